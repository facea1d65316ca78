//! Telling positions apart, up to symmetry.

use rand::RngExt;

use crate::{Move, Rules, random_stream};

/// Zobrist hashing of an input and its legal moves, under every symmetry at once.
///
/// Hashing what the network sees, and not the game's state, is right for any game and asks nothing of its author.
pub struct Fingerprints {
    rules: Rules,
    /// For each input bit and then each move, the key of its image under each symmetry.
    keys: Vec<u64>,
    hashes: Vec<u64>,
}

impl Fingerprints {
    /// The keys for a game.
    pub fn new(rules: &Rules) -> Fingerprints {
        let (layout, symmetries) = (rules.layout(), rules.symmetries());
        let (cells, bits) = (layout.cells(), layout.planes * layout.cells());
        let mut random = random_stream(&[]);
        let base: Vec<u64> = (0..bits + layout.moves).map(|_| random.random()).collect();
        let mut keys = Vec::new();
        for bit in 0..bits {
            keys.extend(symmetries.iter().map(|turn| base[bit / cells * cells + usize::from(turn.cells[bit % cells])]));
        }
        for index in 0..layout.moves {
            keys.extend(symmetries.iter().map(|turn| base[bits + usize::from(turn.moves[index])]));
        }
        Fingerprints { rules: rules.clone(), keys, hashes: vec![0; symmetries.len()] }
    }

    /// The hash of the image under each symmetry. Symmetric positions have the same smallest one.
    pub fn of(&mut self, packed: &[u8], moves: impl Iterator<Item = Move>) -> &[u64] {
        // Knowing the count lets the hashes stay in registers.
        match self.hashes.len() {
            1 => self.hash_in(&mut [0; 1], packed, moves),
            2 => self.hash_in(&mut [0; 2], packed, moves),
            8 => self.hash_in(&mut [0; 8], packed, moves),
            count => self.hash_in(&mut vec![0; count], packed, moves),
        }
        &self.hashes
    }

    #[inline(always)]
    fn hash_in(&mut self, hashes: &mut [u64], packed: &[u8], moves: impl Iterator<Item = Move>) {
        let (layout, count) = (self.rules.layout(), hashes.len());
        let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
        hashes.fill(layout.levels_of(packed).iter().fold(1, mix));
        let mut toggle = |feature: usize| {
            hashes.iter_mut().zip(&self.keys[feature * count..][..count]).for_each(|(hash, key)| *hash ^= key);
        };
        layout.for_each_bit(packed, &mut toggle);
        moves.for_each(|legal| toggle(layout.planes * layout.cells() + legal.index()));
        self.hashes.copy_from_slice(hashes);
    }
}

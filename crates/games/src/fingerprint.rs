//! Telling positions apart, up to symmetry.

use rand::RngExt;

use crate::{Move, Rules, Stacks, random_stream};

/// Hashes an input and its legal moves, under every symmetry at once.
///
/// What is on a cell gives a random word, and the hash is the sum of each word times a random key of its place.
/// Hashing what the network sees, and not the game's state, is right for any game and asks nothing of its author.
pub struct Fingerprints {
    input: Stacks,
    /// For each layer, the word of each stack.
    stack_words: Vec<[u64; 256]>,
    /// For each cell and then each move, the key of its image under each symmetry.
    keys: Vec<u64>,
    cell_words: Vec<u64>,
    hashes: Vec<u64>,
}

impl Fingerprints {
    /// The keys for a game.
    pub fn new(rules: &Rules) -> Fingerprints {
        let (layout, symmetries, mut random) = (rules.layout(), rules.symmetries(), random_stream(&[]));
        let cells = layout.cells();
        let base: Vec<u64> = (0..cells + layout.moves).map(|_| random.random()).collect();
        let mut keys = Vec::new();
        for cell in 0..cells {
            keys.extend(symmetries.iter().map(|turn| base[usize::from(turn.cells[cell])]));
        }
        for index in 0..layout.moves {
            keys.extend(symmetries.iter().map(|turn| base[cells + usize::from(turn.moves[index])]));
        }
        let input = Stacks::new(layout);
        let stack_words = input.layers().map(|_| random.random()).collect();
        let (cell_words, hashes) = (vec![0; cells], vec![0; symmetries.len()]);
        Fingerprints { input, stack_words, keys, cell_words, hashes }
    }

    /// The hash of the image under each symmetry. Symmetric positions have the same smallest one.
    pub fn of(&mut self, packed: &[u8], moves: impl Iterator<Item = Move>) -> &[u64] {
        self.cell_words.fill(0);
        for (stacks, words) in self.input.read(packed).layers().zip(&self.stack_words) {
            self.cell_words.iter_mut().zip(stacks).for_each(|(word, &stack)| *word ^= words[usize::from(stack)]);
        }
        // Knowing the count lets the hashes stay in registers.
        match self.hashes.len() {
            1 => self.hash_in(&mut [0; 1], moves),
            2 => self.hash_in(&mut [0; 2], moves),
            8 => self.hash_in(&mut [0; 8], moves),
            count => self.hash_in(&mut vec![0; count], moves),
        }
        &self.hashes
    }

    /// The input that was hashed last.
    pub fn input(&self) -> &Stacks {
        &self.input
    }

    #[inline(always)]
    fn hash_in(&mut self, hashes: &mut [u64], moves: impl Iterator<Item = Move>) {
        let count = hashes.len();
        let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
        hashes.fill(self.input.level_bytes.iter().fold(1, mix));
        let (cell_keys, move_keys) = self.keys.split_at(self.cell_words.len() * count);
        for (word, keys) in self.cell_words.iter().zip(cell_keys.chunks_exact(count)) {
            hashes.iter_mut().zip(keys).for_each(|(hash, key)| *hash = hash.wrapping_add(word.wrapping_mul(*key)));
        }
        for legal in moves {
            hashes.iter_mut().zip(&move_keys[legal.index() * count..][..count]).for_each(|(hash, key)| *hash ^= key);
        }
        self.hashes.copy_from_slice(hashes);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::Catalog;

    #[test]
    fn two_images_have_one_hash_only_if_they_are_the_same() {
        for game in ["tictactoe", "connect4", "othello", "oware", "chess", "go:size=5", "go:size=9"] {
            let (rules, mut random) = (Catalog::builtin().parse(game).unwrap(), random_stream(&[]));
            let (mut fingerprints, mut position) = (Fingerprints::new(&rules), rules.start());
            let (mut image_of_hash, mut hash_of_image) = (HashMap::new(), HashMap::new());
            for _ in 0..600 {
                let (packed, moves) = (rules.pack(&position), position.moves());
                for (symmetry, &hash) in rules.symmetries().iter().zip(fingerprints.of(&packed, moves.iter().copied()))
                {
                    let mut numbers = vec![0.0; rules.layout().unpacked_len()];
                    rules.layout().unpack(&packed, &symmetry.cells, &mut numbers);
                    let mut moves: Vec<_> = moves.iter().map(|&legal| symmetry.apply(legal)).collect();
                    moves.sort();
                    let image = (Vec::from_iter(numbers.into_iter().map(f32::to_bits)), moves);
                    assert_eq!(*hash_of_image.entry(image.clone()).or_insert(hash), hash, "{game}");
                    assert!(*image_of_hash.entry(hash).or_insert(image.clone()) == image, "{game}");
                }
                match position.random_move(&mut random) {
                    Some(chosen) => position.play(chosen),
                    None => position = rules.start(),
                }
            }
        }
    }
}

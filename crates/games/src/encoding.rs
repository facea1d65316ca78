//! The shape of a game's input and policy, and the packed form of an input.

use crate::Stacks;

/// The sizes that a network for a game must have.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    /// Rows of the board. Cells are numbered row by row from the top left.
    pub height: usize,
    /// Columns of the board.
    pub width: usize,
    /// Planes with one bit a cell.
    pub planes: usize,
    /// Planes that hold one number everywhere, after the others. Each is stored as a byte and scaled by its entry.
    pub levels: Vec<f32>,
    /// How many move indices there are.
    pub moves: usize,
    /// Where on the board the moves are.
    pub policy: PolicyLayout,
    /// The length of the longest possible game.
    pub max_plies: usize,
}

/// How move indices relate to the board, which lets a network share what it learns between places.
#[derive(Clone, Debug, PartialEq)]
pub enum PolicyLayout {
    /// No relation.
    Dense,
    /// Move `i` belongs to column `i`.
    Columns,
    /// Move `i` belongs to cell `i`. Moves past the last cell, such as a pass, belong to the whole board.
    Cells,
    /// Move `i` is of kind `places[i].1` and belongs to cell `places[i].0`, like a chess move's direction and square.
    Placed {
        /// How many kinds of move there are.
        kinds: usize,
        /// The cell and the kind of each move.
        places: Vec<(u16, u16)>,
        /// If moves go from cell to cell: where each ends, and 0, or a number from 1 for a choice that it makes there,
        /// like a promotion. Else empty.
        routes: Vec<(u16, u16)>,
    },
}

impl Layout {
    /// Cells on the board.
    pub fn cells(&self) -> usize {
        self.height * self.width
    }

    /// Whether a network for one layout cannot serve the other.
    pub fn unfits(&self, other: &Layout) -> bool {
        *self != Layout { max_plies: self.max_plies, ..other.clone() }
    }

    /// Planes of both kinds.
    pub fn channels(&self) -> usize {
        self.planes + self.levels.len()
    }

    /// Bytes in a packed input: the bits, plane after plane and lowest bit first, then a byte for each level.
    pub fn packed_len(&self) -> usize {
        self.bit_bytes() + self.levels.len()
    }

    /// Numbers in an unpacked input.
    pub fn unpacked_len(&self) -> usize {
        self.cells() * self.channels()
    }

    fn bit_bytes(&self) -> usize {
        (self.planes * self.cells()).div_ceil(8)
    }

    /// The level bytes of a packed input.
    pub fn levels_of<'a>(&self, packed: &'a [u8]) -> &'a [u8] {
        &packed[self.bit_bytes()..]
    }

    /// Calls `visit` with `plane * cells + cell` for each set bit of a packed input, in rising order.
    pub fn for_each_bit(&self, packed: &[u8], visit: impl FnMut(usize)) {
        (0..self.planes * self.cells()).filter(|bit| packed[bit / 8] >> (bit % 8) & 1 == 1).for_each(visit);
    }

    /// Writes a packed input to `out` as `[height, width, channels]`, moving cell `i` to `cell_images[i]`.
    ///
    /// For many inputs, keep a [`Stacks`].
    pub fn unpack(&self, packed: &[u8], cell_images: &[u16], out: &mut [f32]) {
        Stacks::new(self).read(packed).unpack(cell_images, out);
    }
}

/// A packed input that a game draws on.
pub struct Planes<'a> {
    bytes: &'a mut [u8],
    cells: usize,
    planes: usize,
}

impl<'a> Planes<'a> {
    /// Clears `bytes`, which must be [`Layout::packed_len`] long.
    pub fn new(layout: &Layout, bytes: &'a mut [u8]) -> Self {
        assert_eq!(bytes.len(), layout.packed_len());
        bytes.fill(0);
        Planes { bytes, cells: layout.cells(), planes: layout.planes }
    }

    /// Sets one cell of a plane.
    ///
    /// # Panics
    /// If the layout has no such plane or cell.
    #[inline]
    pub fn set(&mut self, plane: usize, cell: usize) {
        assert!(plane < self.planes && cell < self.cells, "the layout has no cell {cell} of plane {plane}");
        let bit = plane * self.cells + cell;
        self.bytes[bit / 8] |= 1 << (bit % 8);
    }

    /// Sets every cell of a plane.
    pub fn fill(&mut self, plane: usize) {
        (0..self.cells)
            .step_by(64)
            .for_each(|first| self.set_word(plane, first, u64::MAX >> (first + 64).saturating_sub(self.cells)));
    }

    /// Sets cell `first + i` of a plane for each bit `i` of `word`.
    ///
    /// # Panics
    /// If the layout has no such plane or cell.
    #[inline]
    pub fn set_word(&mut self, plane: usize, first: usize, word: u64) {
        let end = first + (u64::BITS - word.leading_zeros()) as usize;
        assert!(plane < self.planes && end <= self.cells, "the layout has no cell {} of plane {plane}", end - 1);
        let bit = plane * self.cells + first;
        let shifted = u128::from(word) << (bit % 64);
        // Always the same whole words, since reading across two recent writes stalls the processor.
        for (bytes, bits) in self.bytes[bit / 64 * 8..].chunks_mut(8).zip([shifted as u64, (shifted >> 64) as u64]) {
            match bytes.first_chunk_mut() {
                Some(whole) => *whole = (u64::from_le_bytes(*whole) | bits).to_le_bytes(),
                None => bytes.iter_mut().zip(bits.to_le_bytes()).for_each(|(byte, bits)| *byte |= bits),
            }
        }
    }

    /// Sets the byte of one of [`Layout::levels`].
    pub fn level(&mut self, index: usize, value: u8) {
        self.bytes[(self.planes * self.cells).div_ceil(8) + index] = value;
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn unpacking_puts_channels_last_and_moves_cells() {
        let layout = Layout {
            height: 1,
            width: 3,
            planes: 2,
            levels: vec![0.5],
            moves: 3,
            policy: PolicyLayout::Cells,
            max_plies: 3,
        };
        let mut packed = vec![0xff; layout.packed_len()];
        let mut planes = Planes::new(&layout, &mut packed);
        planes.set(0, 0);
        planes.set(1, 1);
        planes.level(0, 6);
        assert_eq!(packed, [0b010_001, 6]);

        let mut out = [9.0; 9];
        layout.unpack(&packed, &[2, 1, 0], &mut out);
        assert_eq!(out, [0.0, 0.0, 3.0, 0.0, 1.0, 3.0, 1.0, 0.0, 3.0]);
    }

    #[test]
    fn unpacking_agrees_with_the_bits_at_every_size() {
        let mut random = crate::random_stream(&[]);
        for _ in 0..300 {
            let [width, planes, levels] = [1..130, 0..20, 0..10].map(|range| random.random_range(range));
            let (levels, policy) = (vec![0.5; levels], PolicyLayout::Dense);
            let layout = Layout { height: 1, width, planes, levels, moves: 1, policy, max_plies: 1 };
            let packed: Vec<u8> = (0..layout.packed_len()).map(|_| random.random()).collect();
            let images: Vec<u16> = (0..width as u16).rev().collect();
            let mut cell = vec![0.0; planes];
            cell.extend(layout.levels_of(&packed).iter().map(|&byte| f32::from(byte) / 2.0));
            let (mut expected, mut out) = (cell.repeat(width), vec![9.0; layout.unpacked_len()]);
            layout.for_each_bit(&packed, |bit| expected[(width - 1 - bit % width) * cell.len() + bit / width] = 1.0);
            layout.unpack(&packed, &images, &mut out);
            assert_eq!(out, expected, "{layout:?}");
        }
    }
}

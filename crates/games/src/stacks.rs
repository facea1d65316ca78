//! An input read by cells, where the packed form goes by planes.
//!
//! That takes the same steps for every position. Going from one set bit to the next mispredicts a branch for each word.

use crate::Layout;

/// Whole bytes of bits that a word holds, at whichever bit it starts.
const RUN: usize = 7;

/// An input, in layers of eight channels. A cell's bits in one layer are its stack.
pub struct Stacks {
    cells: usize,
    planes: usize,
    scales: Vec<f32>,
    pub(crate) level_bytes: Vec<u8>,
    /// A number for each channel, and some to spare: 0 for a plane, or its level.
    levels: Vec<f32>,
    /// Each layer's first channel and its stacks. The last may overlap the one before, so that all are whole.
    layers: Vec<(usize, Vec<[[u8; 8]; RUN]>)>,
}

impl Stacks {
    /// An empty input.
    pub fn new(layout: &Layout) -> Stacks {
        let (cells, channels, scales) = (layout.cells(), layout.channels(), layout.levels.clone());
        let layer =
            |first: usize| (first.min(channels.saturating_sub(8)), vec![[[0; 8]; RUN]; cells.div_ceil(8 * RUN)]);
        let (level_bytes, layers) = (vec![0; scales.len()], (0..channels).step_by(8).map(layer).collect());
        Stacks { cells, planes: layout.planes, scales, level_bytes, levels: vec![0.0; channels + 8], layers }
    }

    /// Takes up a packed input.
    pub fn read(&mut self, packed: &[u8]) -> &Stacks {
        let bytes = &packed[(self.planes * self.cells).div_ceil(8)..];
        for (at, (&byte, scale)) in bytes.iter().zip(&self.scales).enumerate() {
            (self.level_bytes[at], self.levels[self.planes + at]) = (byte, f32::from(byte) * scale);
        }
        if self.cells <= 16 {
            self.stack::<2>(packed)
        } else {
            self.stack::<RUN>(packed)
        }
        self
    }

    fn stack<const BYTES: usize>(&mut self, packed: &[u8]) {
        for (first, runs) in &mut self.layers {
            for (number, run) in runs.iter_mut().enumerate() {
                let mut words = [0_u64; BYTES];
                for plane in (*first..self.planes.min(*first + 8)).rev() {
                    let start = plane * self.cells + number * 8 * RUN;
                    let bits = word_at(packed, start / 8) >> (start % 8);
                    for (at, word) in words.iter_mut().enumerate() {
                        *word = *word << 1 | u64::from_le_bytes(BITS_AS_BYTES[usize::from((bits >> (8 * at)) as u8)]);
                    }
                }
                run.iter_mut().zip(words).for_each(|(stacks, word)| *stacks = word.to_le_bytes());
            }
        }
    }

    /// The stacks of each layer, by cell.
    pub(crate) fn layers(&self) -> impl Iterator<Item = &[u8]> {
        self.layers.iter().map(|(_, runs)| &runs.as_flattened().as_flattened()[..self.cells])
    }

    /// Writes the input to `out` as `[height, width, channels]`, moving cell `i` to `cell_images[i]`.
    pub fn unpack(&self, cell_images: &[u16], out: &mut [f32]) {
        let channels = self.planes + self.scales.len();
        for (&(first, _), stacks) in self.layers.iter().zip(self.layers()) {
            let levels: [f32; 8] = *self.levels[first..].first_chunk().expect("eight are to spare");
            let cells = stacks.iter().zip(cell_images).map(|(&stack, &image)| {
                let numbers: [f32; 8] = std::array::from_fn(|at| BITS_AS_NUMBERS[usize::from(stack)][at] + levels[at]);
                (usize::from(image) * channels + first, numbers)
            });
            if channels >= 8 {
                cells.for_each(|(place, numbers)| out[place..place + 8].copy_from_slice(&numbers));
            } else {
                cells.for_each(|(place, numbers)| out[place..place + channels].copy_from_slice(&numbers[..channels]));
            }
        }
    }
}

macro_rules! bits_of_each_byte {
    ($zero:expr, $one:expr) => {{
        let (mut table, mut at) = ([[$zero; 8]; 256], 0);
        while at < 256 * 8 {
            if (at / 8) >> (at % 8) & 1 == 1 {
                table[at / 8][at % 8] = $one;
            }
            at += 1;
        }
        table
    }};
}

static BITS_AS_NUMBERS: [[f32; 8]; 256] = bits_of_each_byte!(0.0, 1.0);
static BITS_AS_BYTES: [[u8; 8]; 256] = bits_of_each_byte!(0, 1);

/// Eight bytes from `start`, with zeros past the end.
#[inline]
fn word_at(bytes: &[u8], start: usize) -> u64 {
    match bytes[start..].first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => bytes[start..].iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

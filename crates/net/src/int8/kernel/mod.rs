//! Convolutions and dense layers in AVX2, over one position at a time, so that all its activations stay in L1.
//!
//! Activations are 7-bit, scaled anew for each position and layer. Weights are scaled for each output channel.

mod vnni;

use std::arch::x86_64::*;

/// Output channels that one pass computes: two vectors of eight.
pub(super) const GROUP: usize = 16;
/// Cells that one pass computes. Their sums, two vectors of weights and two spare ones fill the sixteen registers.
const TILE: usize = 6;
/// Input bytes that one instruction takes.
const STEP: usize = 4;
const TOP: f32 = 127.0;
/// Sums stay in 16 bits for a stretch of input, and saturate there. Weights this small make that rare.
const WEIGHT_RMS: f32 = 22.0;

/// Whether this processor can run the kernels.
pub(super) fn is_supported() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

/// Quantized activations, `[height + 2, width + 2, channels]` with a border of zeros.
pub(super) struct Board {
    bytes: Vec<u8>,
    /// What a byte of 1 stands for.
    unit: f32,
    width: usize,
    channels: usize,
    /// For each cell, where the 3x3 patch around it begins.
    patches: Vec<usize>,
}

impl Board {
    pub fn new(height: usize, width: usize, channels: usize) -> Board {
        let patches = (0..height * width).map(|cell| (cell / width * (width + 2) + cell % width) * channels).collect();
        Board { bytes: vec![0; (height + 2) * (width + 2) * channels + STEP], unit: 0.0, width, channels, patches }
    }

    fn stride(&self) -> usize {
        (self.width + 2) * self.channels
    }

    /// Takes `[cells, channels]`. Negative numbers become zero.
    #[target_feature(enable = "avx2,fma")]
    pub fn fill(&mut self, numbers: &[f32]) {
        let (vectors, tail) = numbers.as_chunks::<32>();
        let mut largest = [_mm256_setzero_ps(); 4];
        for vector in vectors {
            largest.iter_mut().zip(vector.as_chunks().0).for_each(|(top, part)| *top = _mm256_max_ps(*top, load(part)));
        }
        let mut lanes = [0.0; 8];
        store(&mut lanes, _mm256_max_ps(_mm256_max_ps(largest[0], largest[1]), _mm256_max_ps(largest[2], largest[3])));
        self.unit = lanes.iter().chain(tail).fold(1e-20_f32, |top, &x| if x > top { x } else { top }) / TOP;
        let (factor, stride) = (1.0 / self.unit, self.stride());
        let rows = self.bytes[stride + self.channels..].chunks_mut(stride);
        for (row, bytes) in numbers.chunks(self.width * self.channels).zip(rows) {
            let ((vectors, tail), (blocks, rest)) = (row.as_chunks::<32>(), bytes[..row.len()].as_chunks_mut::<32>());
            for (vector, block) in vectors.iter().zip(blocks) {
                let part = |at: usize| {
                    _mm256_cvtps_epi32(_mm256_mul_ps(load(&vector.as_chunks().0[at]), _mm256_set1_ps(factor)))
                };
                let packed =
                    _mm256_packus_epi16(_mm256_packs_epi32(part(0), part(1)), _mm256_packs_epi32(part(2), part(3)));
                let ordered = _mm256_permutevar8x32_epi32(packed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
                // SAFETY: the block is 32 bytes long.
                unsafe { _mm256_storeu_si256(block.as_mut_ptr().cast(), ordered) };
            }
            rest.iter_mut().zip(tail).for_each(|(byte, number)| *byte = (number * factor + 0.5) as u8);
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn load(numbers: &[f32; 8]) -> __m256 {
    // SAFETY: the array is eight numbers long.
    unsafe { _mm256_loadu_ps(numbers.as_ptr()) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn store(numbers: &mut [f32; 8], vector: __m256) {
    // SAFETY: the array is eight numbers long.
    unsafe { _mm256_storeu_ps(numbers.as_mut_ptr(), vector) }
}

/// The weights of one step: four inputs for each channel of a group.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Step([[i8; STEP]; GROUP]);

/// A 3x3 or 1x1 convolution. Its output channels are padded to whole groups.
pub(super) struct Convolution {
    /// Where each stretch of input begins within a patch, and its steps.
    stretches: Vec<(usize, usize)>,
    /// How far into a patch they reach.
    reach: usize,
    weights: Vec<Step>,
    scales: Vec<f32>,
    biases: Vec<f32>,
}

impl Convolution {
    /// `weights` is `[outputs, inputs, size, size]`. `board` may have more channels than that, and `stretch` says
    /// after how many of its bytes the sums are widened.
    pub fn new(weights: &[f32], biases: &[f32], size: usize, board: &Board, stretch: usize) -> Convolution {
        let (channels, outputs, row_bytes) =
            (board.channels, biases.len().next_multiple_of(GROUP), size * board.channels);
        let kernels: Vec<&[f32]> = weights.chunks(weights.len() / biases.len()).collect();
        let scale = |kernel: &&[f32]| {
            let rms = (kernel.iter().map(|weight| weight * weight).sum::<f32>() / kernel.len() as f32).sqrt();
            kernel.iter().fold(rms / WEIGHT_RMS, |scale, weight| scale.max(weight.abs() / TOP)).max(1e-20)
        };
        let (mut scales, mut biases): (Vec<f32>, _) = (kernels.iter().map(scale).collect(), biases.to_vec());
        scales.resize(outputs, 0.0);
        biases.resize(outputs, 0.0);

        let steps = || (0..size).flat_map(move |row| (0..row_bytes).step_by(STEP).map(move |byte| (row, byte)));
        let weight = |output: usize, row: usize, byte: usize| {
            let place = (byte % channels * size + row) * size + byte / channels;
            let weight = kernels.get(output).and_then(|kernel| kernel.get(place)).filter(|_| byte < row_bytes);
            weight.map_or(0, |weight| (weight / scales[output]).round() as i8)
        };
        let pack = |first: usize, (row, byte)| {
            Step(std::array::from_fn(|output| std::array::from_fn(|at| weight(first + output, row, byte + at))))
        };
        let weights =
            (0..outputs).step_by(GROUP).flat_map(|first| steps().map(move |step| pack(first, step))).collect();

        let centre = if size == 1 { board.stride() + channels } else { 0 };
        let describe = |(row, byte): (usize, usize)| {
            (centre + row * board.stride() + byte, stretch.min(row_bytes - byte).div_ceil(STEP))
        };
        let stretches: Vec<_> = steps().filter(|(_, byte)| byte % stretch == 0).map(describe).collect();
        let reach = stretches.iter().map(|(start, steps)| start + steps * STEP).max().unwrap_or(0);
        Convolution { stretches, reach, weights, scales, biases }
    }

    /// Its output channels, padding included.
    pub fn outputs(&self) -> usize {
        self.scales.len()
    }

    /// Where each patch begins. It has `reach` bytes.
    #[inline(always)]
    fn starts<const CELLS: usize>(&self, board: &Board, patches: &[usize]) -> [*const u8; CELLS] {
        std::array::from_fn(|at| board.bytes[patches[at]..][..self.reach].as_ptr())
    }

    /// Writes `[cells, outputs]`. With `RESIDUAL`, it adds the positive part of what was there.
    #[target_feature(enable = "avx2,fma")]
    pub fn apply<const RESIDUAL: bool>(&self, board: &Board, out: &mut [f32]) {
        if vnni::is_supported() {
            // SAFETY: the processor has the features.
            unsafe { self.apply_vnni::<RESIDUAL>(board, out) }
        } else {
            self.apply_avx2::<RESIDUAL>(board, out);
        }
    }

    #[target_feature(enable = "avx2,fma")]
    fn apply_avx2<const RESIDUAL: bool>(&self, board: &Board, out: &mut [f32]) {
        for (group, weights) in self.weights.chunks(self.weights.len() * GROUP / self.outputs()).enumerate() {
            for (patches, out) in board.patches.chunks(TILE).zip(out.chunks_mut(TILE * self.outputs())) {
                let tile = match patches.len() {
                    1 => Self::tile::<1, RESIDUAL>,
                    2 => Self::tile::<2, RESIDUAL>,
                    3 => Self::tile::<3, RESIDUAL>,
                    4 => Self::tile::<4, RESIDUAL>,
                    5 => Self::tile::<5, RESIDUAL>,
                    _ => Self::tile::<TILE, RESIDUAL>,
                };
                tile(self, board, patches, weights, group, out);
            }
        }
    }

    #[target_feature(enable = "avx2,fma")]
    fn tile<const CELLS: usize, const RESIDUAL: bool>(
        &self,
        board: &Board,
        patches: &[usize],
        mut weights: &[Step],
        group: usize,
        out: &mut [f32],
    ) {
        let patches = self.starts::<CELLS>(board, patches);
        let mut wide = [[_mm256_setzero_si256(); 2]; CELLS];
        for &(start, steps) in &self.stretches {
            let mut narrow = [[_mm256_setzero_si256(); 2]; CELLS];
            for (at, step) in weights.split_off(..steps).expect("each step has weights").iter().enumerate() {
                // SAFETY: a step is two aligned vectors, of which any bits are valid.
                let halves: [__m256i; 2] = unsafe { std::mem::transmute(step.0) };
                for cell in 0..CELLS {
                    // SAFETY: each patch is `reach` bytes long, and no stretch goes past that.
                    let inputs = unsafe { patches[cell].add(start + at * STEP).cast::<i32>().read_unaligned() };
                    for half in 0..2 {
                        let products = _mm256_maddubs_epi16(_mm256_set1_epi32(inputs), halves[half]);
                        narrow[cell][half] = _mm256_adds_epi16(narrow[cell][half], products);
                    }
                }
            }
            for (wide, narrow) in wide.as_flattened_mut().iter_mut().zip(narrow.as_flattened()) {
                *wide = _mm256_add_epi32(*wide, _mm256_madd_epi16(*narrow, _mm256_set1_epi16(1)));
            }
            // Keeps these sums in memory, or they would push the narrow ones out of the registers.
            std::hint::black_box(&mut wide);
        }
        let (outputs, unit) = (self.outputs() / 8, _mm256_set1_ps(board.unit));
        for half in 0..2 {
            let channel = 2 * group + half;
            let scale = _mm256_mul_ps(load(&self.scales.as_chunks().0[channel]), unit);
            let bias = load(&self.biases.as_chunks().0[channel]);
            for (cell, wide) in wide.iter().enumerate() {
                let place = &mut out.as_chunks_mut().0[cell * outputs + channel];
                let base =
                    if RESIDUAL { _mm256_add_ps(bias, _mm256_max_ps(_mm256_setzero_ps(), load(place))) } else { bias };
                store(place, _mm256_fmadd_ps(_mm256_cvtepi32_ps(wide[half]), scale, base));
            }
        }
    }
}

/// Outputs that a dense layer computes at once.
const SPAN: usize = 64;

/// A dense layer in `f32`, over the positive part of its inputs.
pub(super) struct Dense {
    /// For each span of outputs: their biases, and then their weights for each input.
    rows: Vec<[f32; SPAN]>,
    inputs: usize,
}

impl Dense {
    /// `weights` is `[outputs, inputs]`.
    pub fn new(weights: &[f32], biases: &[f32]) -> Dense {
        let inputs = weights.len() / biases.len();
        let number = |output: usize, row: usize| match row.checked_sub(1) {
            Some(input) => weights.get(output * inputs + input),
            None => biases.get(output),
        };
        let row = |first, row| std::array::from_fn(|at| number(first + at, row).copied().unwrap_or(0.0));
        let rows = (0..biases.len()).step_by(SPAN).flat_map(|first| (0..=inputs).map(move |at| row(first, at)));
        Dense { rows: rows.collect(), inputs }
    }

    #[target_feature(enable = "avx2,fma")]
    pub fn apply(&self, inputs: &[f32], out: &mut [f32]) {
        for (rows, out) in self.rows.chunks(self.inputs + 1).zip(out.chunks_mut(SPAN)) {
            let mut sums: [__m256; SPAN / 8] = std::array::from_fn(|at| load(&rows[0].as_chunks().0[at]));
            for (row, &input) in rows[1..].iter().zip(inputs) {
                let input = _mm256_max_ps(_mm256_setzero_ps(), _mm256_set1_ps(input));
                for (sum, weights) in sums.iter_mut().zip(row.as_chunks().0) {
                    *sum = _mm256_fmadd_ps(input, load(weights), *sum);
                }
            }
            let mut numbers = [0.0; SPAN];
            numbers.as_chunks_mut().0.iter_mut().zip(sums).for_each(|(place, sum)| store(place, sum));
            out.copy_from_slice(&numbers[..out.len()]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kernel_of_this_processor_computes_the_convolution_exactly() {
        assert!(is_supported());
        // Between them, these end on a tile of every size, and on one group and two.
        for (width, inputs, outputs, size) in (1..=7).flat_map(|width| [(width, 3, 48, 3), (width, 48, 32, 1)]) {
            let (height, reach) = (5, size / 2);
            let number = |at: usize| if at == 0 { TOP } else { (at * 7 % 5) as f32 };
            let numbers: Vec<f32> = (0..height * width * inputs).map(number).collect();
            let weights: Vec<f32> =
                (0..outputs * inputs * size * size).map(|at| [1.0, -1.0][at * at % 11 % 2]).collect();
            let expected = |at: usize| {
                let (row, column, output) = (at / outputs / width, at / outputs % width, at % outputs);
                let product = |tap: usize| {
                    let y = (row + tap / size % size).checked_sub(reach).filter(|&y| y < height)?;
                    let x = (column + tap % size).checked_sub(reach).filter(|&x| x < width)?;
                    let number = numbers[(y * width + x) * inputs + tap / size / size];
                    Some(number * weights[output * inputs * size * size + tap])
                };
                3.0 + (0..inputs * size * size).filter_map(product).sum::<f32>()
            };
            let mut board = Board::new(height, width, inputs);
            let convolution = Convolution::new(&weights, &vec![1.0; outputs], size, &board, 24);
            let [mut narrow, mut best] = [(); 2].map(|()| vec![2.0; height * width * outputs]);
            // SAFETY: the processor has the features.
            unsafe {
                board.fill(&numbers);
                convolution.apply_avx2::<true>(&board, &mut narrow);
                convolution.apply::<true>(&board, &mut best);
            }
            assert_eq!(narrow, best);
            assert!(best.iter().enumerate().all(|(at, sum)| (sum - expected(at)).abs() < 1e-3), "{width} {inputs}");
        }
    }
}

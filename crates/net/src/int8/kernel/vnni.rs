//! The same convolution in AVX-512 VNNI, where one instruction takes a whole step and sums it in 32 bits.

use std::arch::x86_64::*;

use super::{Board, Convolution, GROUP, STEP, Step};

/// Cells that one pass computes, for two groups. That is enough separate sums to hide each one's latency.
const TILE: usize = 7;

pub(super) fn is_supported() -> bool {
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vnni")
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load(numbers: &[f32; GROUP]) -> __m512 {
    // SAFETY: the array is sixteen numbers long.
    unsafe { _mm512_loadu_ps(numbers.as_ptr()) }
}

impl Convolution {
    #[target_feature(enable = "avx512f,avx512vnni")]
    pub(super) fn apply_vnni<const RESIDUAL: bool>(&self, board: &Board, out: &mut [f32]) {
        let groups = self.outputs() / GROUP;
        for first in (0..groups).step_by(2) {
            let pass = if first + 1 < groups { Self::pass::<2, RESIDUAL> } else { Self::pass::<1, RESIDUAL> };
            pass(self, board, first, out);
        }
    }

    #[target_feature(enable = "avx512f,avx512vnni")]
    fn pass<const GROUPS: usize, const RESIDUAL: bool>(&self, board: &Board, first: usize, out: &mut [f32]) {
        for (patches, out) in board.patches.chunks(TILE).zip(out.chunks_mut(TILE * self.outputs())) {
            let tile = match patches.len() {
                1 => Self::wide_tile::<1, GROUPS, RESIDUAL>,
                2 => Self::wide_tile::<2, GROUPS, RESIDUAL>,
                3 => Self::wide_tile::<3, GROUPS, RESIDUAL>,
                4 => Self::wide_tile::<4, GROUPS, RESIDUAL>,
                5 => Self::wide_tile::<5, GROUPS, RESIDUAL>,
                6 => Self::wide_tile::<6, GROUPS, RESIDUAL>,
                _ => Self::wide_tile::<TILE, GROUPS, RESIDUAL>,
            };
            tile(self, board, patches, first, out);
        }
    }

    #[target_feature(enable = "avx512f,avx512vnni")]
    fn wide_tile<const CELLS: usize, const GROUPS: usize, const RESIDUAL: bool>(
        &self,
        board: &Board,
        patches: &[usize],
        first: usize,
        out: &mut [f32],
    ) {
        let groups = self.outputs() / GROUP;
        let length = self.weights.len() / groups;
        let starts = self.starts::<CELLS>(board, patches);
        let (mut sums, mut next) = ([[_mm512_setzero_si512(); GROUPS]; CELLS], first * length);
        for &(start, steps) in &self.stretches {
            for at in 0..steps {
                // A plain loop: a closure that has these features is not inlined into `from_fn`, which lacks them.
                let mut step = [_mm512_setzero_si512(); GROUPS];
                for (group, weights) in step.iter_mut().enumerate() {
                    // SAFETY: a step is one aligned vector, of which any bits are valid.
                    *weights = unsafe { std::mem::transmute::<Step, __m512i>(self.weights[next + group * length]) };
                }
                next += 1;
                for (sums, patch) in sums.iter_mut().zip(starts) {
                    // SAFETY: each patch is `reach` bytes long, and no stretch goes past that.
                    let inputs = unsafe { patch.add(start + at * STEP).cast::<i32>().read_unaligned() };
                    for (sum, weights) in sums.iter_mut().zip(step) {
                        *sum = _mm512_dpbusd_epi32(*sum, _mm512_set1_epi32(inputs), weights);
                    }
                }
            }
        }
        for at in 0..GROUPS {
            let scale = _mm512_mul_ps(load(&self.scales.as_chunks().0[first + at]), _mm512_set1_ps(board.unit));
            let bias = load(&self.biases.as_chunks().0[first + at]);
            for (cell, sums) in sums.iter().enumerate() {
                let place = &mut out.as_chunks_mut().0[cell * groups + first + at];
                let base =
                    if RESIDUAL { _mm512_add_ps(bias, _mm512_max_ps(_mm512_setzero_ps(), load(place))) } else { bias };
                let result = _mm512_fmadd_ps(_mm512_cvtepi32_ps(sums[at]), scale, base);
                // SAFETY: the place is sixteen numbers long.
                unsafe { _mm512_storeu_ps(place.as_mut_ptr(), result) };
            }
        }
    }
}

//! Sets of points, as bits.

use std::{
    array,
    ops::{BitAnd, BitOr, Sub},
};

pub const LARGEST: usize = 19;
pub const MOST_WORDS: usize = (LARGEST * LARGEST).div_ceil(64);

/// A set of points. Small boards are worked on in fewer words, which stay in registers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Points<const WORDS: usize = MOST_WORDS>(pub [u64; WORDS]);

impl<const WORDS: usize> Points<WORDS> {
    pub fn only(point: usize) -> Self {
        Points(array::from_fn(|at| u64::from(at == point / 64) << (point % 64)))
    }

    pub fn resized<const OTHER: usize>(&self) -> Points<OTHER> {
        Points(array::from_fn(|at| self.word(at)))
    }

    pub fn has(&self, point: usize) -> bool {
        self.0[point / 64] >> (point % 64) & 1 == 1
    }

    pub fn add(&mut self, point: usize) {
        self.0[point / 64] |= 1 << (point % 64);
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    pub fn count(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub fn first(self) -> Option<usize> {
        self.0.iter().position(|&word| word != 0).map(|at| 64 * at + self.0[at].trailing_zeros() as usize)
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        let (mut at, mut word) = (0, self.0[0]);
        std::iter::from_fn(move || {
            while word == 0 {
                at += 1;
                word = *self.0.get(at)?;
            }
            let point = 64 * at + word.trailing_zeros() as usize;
            word &= word - 1;
            Some(point)
        })
    }

    /// Each point's number plus `steps`, which is 1 to 63.
    pub fn forward(self, steps: usize) -> Self {
        Points(array::from_fn(|at| self.0[at] << steps | self.word(at.wrapping_sub(1)) >> (64 - steps)))
    }

    /// Each point's number less `steps`, which is 1 to 63.
    pub fn back(self, steps: usize) -> Self {
        Points(array::from_fn(|at| self.0[at] >> steps | self.word(at + 1) << (64 - steps)))
    }

    fn word(&self, at: usize) -> u64 {
        self.0.get(at).copied().unwrap_or(0)
    }
}

impl<const WORDS: usize> Default for Points<WORDS> {
    fn default() -> Self {
        Points([0; WORDS])
    }
}

impl FromIterator<usize> for Points {
    fn from_iter<I: IntoIterator<Item = usize>>(points: I) -> Self {
        let mut set = Points::default();
        points.into_iter().for_each(|point| set.add(point));
        set
    }
}

impl<const WORDS: usize> BitAnd for Points<WORDS> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Points(array::from_fn(|at| self.0[at] & other.0[at]))
    }
}

impl<const WORDS: usize> BitOr for Points<WORDS> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Points(array::from_fn(|at| self.0[at] | other.0[at]))
    }
}

impl<const WORDS: usize> Sub for Points<WORDS> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Points(array::from_fn(|at| self.0[at] & !other.0[at]))
    }
}

//! Draws samples from a window.

use kumite_api::settings::{Sampling, Tiered};
use kumite_games::Random;
use rand::{RngExt, seq::IndexedRandom};

use super::{Example, Window, merge::Merged, pool::Pool};

pub(crate) struct Sampler<'a> {
    sampling: Sampling,
    pool: Pool<'a>,
    merged: Option<Merged<'a>>,
    passes: Passes,
}

impl<'a> Sampler<'a> {
    /// A sampler of the games to train on, and one of those that are held out.
    pub fn pair(window: &'a Window, random: &mut Random) -> (Sampler<'a>, Sampler<'a>) {
        let ([pool, held_out], settings) = (Pool::split(window), &window.settings);
        let [mut merged, merged_held_out] =
            [&pool, &held_out].map(|pool| settings.merge.as_ref().map(|merge| Merged::new(pool, &window.rules, merge)));
        if let (Some(merged), Sampling::Tiered(tiered)) = (&mut merged, &settings.sampling) {
            merged.groups.sort_by(|a, b| b.count.total_cmp(&a.count));
            keep_tiered_subset(&mut merged.groups, tiered, random);
        }
        let (sampling, passes) = (settings.sampling.clone(), Passes::default());
        // Drawn alike, or its metrics could not be compared with those of training.
        let held_out = Sampler { sampling: sampling.clone(), pool: held_out, merged: merged_held_out, passes };
        (Sampler { sampling, pool, merged, passes }, held_out)
    }

    /// The samples of its games, before any are merged.
    pub fn stored(&self) -> u64 {
        self.pool.samples()
    }

    /// The samples of one epoch.
    pub fn len(&self) -> u64 {
        self.merged.as_ref().map_or(self.pool.samples(), |merged| merged.groups.len() as u64)
    }

    /// It must not be empty.
    pub fn draw(&mut self, random: &mut Random) -> Example<'_> {
        let place = self.passes.next(self.len(), random);
        match (&self.merged, &self.sampling) {
            (Some(merged), _) => merged.example(place),
            (None, Sampling::GameFirst(_)) => {
                let (held, entries) = self.pool.games.choose(random).expect("the pool is not empty");
                Example::new(held, random.random_range(entries.clone()))
            }
            // A game keeps the weight of its length, and shares it out anew.
            (None, Sampling::Surprise(surprise)) if random.random_bool(surprise.share) => {
                let (game, even) = self.pool.locate(place);
                let (held, entries) = &self.pool.games[game];
                let surprise = |entry: u32| held.entries[entry as usize].surprise;
                let mut left = random.random::<f32>() * entries.clone().map(surprise).sum::<f32>();
                let mut spend = |&entry: &u32| {
                    left -= surprise(entry);
                    left < 0.0
                };
                Example::new(held, entries.clone().find(&mut spend).unwrap_or(even))
            }
            (None, _) => self.pool.example(place),
        }
    }
}

/// Cuts `ranked`, whose most frequent item is first, down to the subset.
fn keep_tiered_subset<T>(ranked: &mut Vec<T>, settings: &Tiered, random: &mut Random) {
    let (all, size, tiers) = (ranked.len(), settings.samples as usize, settings.tiers as usize);
    if all <= size {
        return;
    }
    for tier in 1..=tiers {
        // What is chosen moves to the front, so the rest of the top j tiers stays just behind it.
        for chosen in (tier - 1) * size / tiers..tier * size / tiers {
            ranked.swap(chosen, random.random_range(chosen..tier * all / tiers));
        }
    }
    ranked.truncate(size);
}

/// Goes through the numbers below a count again and again, in a new order each time, in no memory.
#[derive(Clone, Copy, Default)]
struct Passes {
    drawn: u64,
    keys: [u64; 8],
}

impl Passes {
    /// A Feistel network shuffles a range of whole bits, and is applied until its result is in our range.
    fn next(&mut self, count: u64, random: &mut Random) -> u64 {
        let mut place = self.drawn % count;
        if place == 0 {
            self.keys = random.random();
        }
        self.drawn += 1;
        let half = (count.ilog2() / 2 + 1).max(3);
        let round = |(left, right): (u64, u64), key: &u64| {
            let mixed = (right ^ key).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            (right, left ^ (mixed ^ mixed >> 32).wrapping_mul(key | 1) >> (64 - half))
        };
        loop {
            let (left, right) = self.keys.iter().fold((place >> half, place & ((1 << half) - 1)), round);
            place = left << half | right;
            if place < count {
                return place;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use kumite_games::random_stream;

    use super::*;

    #[test]
    fn a_pass_takes_each_number_once_and_each_is_first_equally_often() {
        let (mut passes, mut random, mut firsts) = (Passes::default(), random_stream(&[]), [0_u32; 10]);
        for _ in 0..5000 {
            let mut pass: Vec<_> = (0..10).map(|_| passes.next(10, &mut random)).collect();
            firsts[pass[0] as usize] += 1;
            pass.sort_unstable();
            assert!(pass.into_iter().eq(0..10));
        }
        assert!(firsts.iter().all(|count| count.abs_diff(500) < 80), "{firsts:?}");
    }

    #[test]
    fn each_tier_draws_from_the_top_without_replacement() {
        let (mut random, mut counts) = (random_stream(&[]), [0.0; 5]);
        for _ in 0..2000 {
            let mut subset: Vec<usize> = (0..100).collect();
            keep_tiered_subset(&mut subset, &Tiered { samples: 25, tiers: 5 }, &mut random);
            assert!(subset.len() == 25 && (0..25).all(|at| !subset[..at].contains(&subset[at])));
            subset.iter().for_each(|rank| counts[rank / 20] += 1.0 / 2000.0);
        }
        // Tier j takes 5 of the 15 j + 5 that are left, so an item escapes it with chance 3 j / (3 j + 1).
        let escapes = |fifth: usize| (fifth + 1..=5).map(|j| 3.0 * j as f64 / (3.0 * j as f64 + 1.0)).product::<f64>();
        assert!((0..5).all(|fifth| (counts[fifth] - 20.0 * (1.0 - escapes(fifth))).abs() < 0.15), "{counts:?}");
        let mut few = vec![1, 2, 3];
        keep_tiered_subset(&mut few, &Tiered { samples: 3, tiers: 5 }, &mut random);
        assert_eq!(few, [1, 2, 3]);
    }
}

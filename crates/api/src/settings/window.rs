//! The settings of iterations and the window.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Plain;

/// An amount of data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Amount {
    /// Counted in samples.
    Samples(#[schemars(range(min = 1, max = 100_000_000))] u32),
    /// Counted in games.
    Games(#[schemars(range(min = 1, max = 100_000_000))] u32),
}

impl Default for Amount {
    fn default() -> Self {
        Amount::Samples(4000)
    }
}

impl Amount {
    /// How many of its unit it is.
    pub fn count(self) -> u64 {
        let (Amount::Samples(count) | Amount::Games(count)) = self;
        count.into()
    }

    /// Of two counts, the one in its unit.
    pub fn pick(self, games: u64, samples: u64) -> u64 {
        if matches!(self, Amount::Games(_)) { games } else { samples }
    }
}

/// Which samples are trained on: the newest, within these limits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Window {
    /// The most iterations that the window spans.
    #[schemars(range(min = 1, max = 1000))]
    pub iterations: u32,
    /// The most samples that it holds, which bounds the trainer's memory. The oldest games leave first.
    #[schemars(range(min = 1, max = 1_000_000_000))]
    pub samples: u32,
    /// If present, the most games that it holds.
    #[schemars(range(min = 1, max = 1_000_000_000))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub games: Option<u32>,
    /// How it grows up to those limits, so that the weak first games leave it early.
    pub growth: Growth,
    /// If present, training waits until the run has made this much.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minimum: Option<Amount>,
    /// If present, samples with the same input, under any symmetry, become one with their mean targets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub merge: Option<Merge>,
    /// How samples are drawn.
    pub sampling: Sampling,
    /// The share of games that are never trained on, and give the held-out metrics.
    #[schemars(range(min = 0, max = 0.5))]
    pub held_out: f64,
}

impl Default for Window {
    fn default() -> Self {
        Window {
            iterations: 500,
            samples: 4_000_000,
            games: None,
            growth: Growth::Samples(GrowthBySamples::default()),
            minimum: None,
            merge: None,
            sampling: Sampling::Uniform(Plain {}),
            held_out: 0.02,
        }
    }
}

/// How the window grows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Growth {
    /// It reaches back, by whole iterations, until it holds `base` + `share` x all samples so far.
    Samples(GrowthBySamples),
    /// It spans `start` iterations, and past those one more for each `every`.
    Iterations(GrowthByIterations),
    /// Only the limits apply.
    Fixed(Plain),
}

/// Growth with the samples made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct GrowthBySamples {
    /// Samples in the window at the start.
    #[schemars(range(min = 0, max = 1_000_000_000))]
    pub base: u32,
    /// The share of all samples that is added.
    #[schemars(range(min = 0, max = 1))]
    pub share: f64,
}

impl Default for GrowthBySamples {
    fn default() -> Self {
        GrowthBySamples { base: 10_000, share: 0.25 }
    }
}

/// Growth with the iterations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct GrowthByIterations {
    /// Iterations in the window at the start.
    #[schemars(range(min = 1, max = 1000))]
    pub start: u32,
    /// Iterations that it takes to grow by one.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub every: u32,
}

impl Default for GrowthByIterations {
    fn default() -> Self {
        GrowthByIterations { start: 5, every: 5 }
    }
}

/// How duplicates are merged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Merge {
    /// A duplicate's weight, in the means and in the count, falls from 1 by this for each iteration of its age.
    #[schemars(range(min = 0, max = 1))]
    pub age_decay: f64,
    /// The weight falls no lower than this.
    #[schemars(range(min = 0.001, max = 1))]
    pub min_weight: f64,
}

impl Default for Merge {
    fn default() -> Self {
        Merge { age_decay: 0.0, min_weight: 0.7 }
    }
}

/// How samples are drawn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Sampling {
    /// Every sample alike, in shuffled passes.
    Uniform(Plain),
    /// A game, and then one of its samples, so that long games gain no weight.
    GameFirst(Plain),
    /// Shuffled passes over a subset that favours frequent positions. It needs `merge`.
    Tiered(Tiered),
    /// More often where search disagreed with the network's prior.
    Surprise(Surprise),
}

/// A subset that favours frequent positions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Tiered {
    /// Samples in each iteration's subset.
    #[schemars(range(min = 1, max = 1_000_000_000))]
    pub samples: u32,
    /// With 5, the j-th fifth of the subset comes from the most frequent j fifths of the window.
    #[schemars(range(min = 1, max = 100))]
    pub tiers: u32,
}

impl Default for Tiered {
    fn default() -> Self {
        Tiered { samples: 200_000, tiers: 5 }
    }
}

/// Surprise weighting.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Surprise {
    /// The share of a game's weight that goes by KL divergence from the prior. The rest is spread evenly.
    #[schemars(range(min = 0, max = 1))]
    pub share: f64,
}

impl Default for Surprise {
    fn default() -> Self {
        Surprise { share: 0.5 }
    }
}

//! The settings of the arena.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Search;

/// How each new model is rated.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Arena {
    /// Games in a match. Each opening is played twice with colours swapped, so the number is even.
    #[schemars(range(min = 2, max = 100_000), extend("multipleOf" = 2))]
    pub games: u32,
    /// Random moves in each opening.
    #[schemars(range(min = 0, max = 1000))]
    pub opening_moves: u32,
    /// The search of both players.
    pub search: Search,
    /// If present, a new model plays in self-play only once it has beaten the champion. If absent, it is promoted
    /// at once, and the arena only rates it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gate: Option<Gate>,
    /// Fixed opponents that each rated model also plays. Their scores are reported, and decide nothing. A second
    /// entry with the same `player` is reported as `PLAYER#2`.
    #[schemars(length(max = 256))]
    pub baselines: Vec<Baseline>,
}

impl Default for Arena {
    fn default() -> Self {
        let search = Search { simulations: 8, ..Search::default() };
        Arena { games: 50, opening_moves: 4, search, gate: None, baselines: Vec::new() }
    }
}

/// The test that a new model must pass.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Gate {
    /// The least score against the champion, with a draw worth half.
    #[schemars(range(min = 0, max = 1))]
    pub threshold: f64,
    /// With 2, a beaten champion stays on as the second, and each candidate plays both.
    #[schemars(range(min = 1, max = 2))]
    pub champions: u32,
    /// Promote the model of iteration 1 whatever it scores.
    pub promote_first: bool,
    /// Promote the models of iterations that are a multiple of this, whatever they score. 0 means none.
    #[schemars(range(min = 0, max = 1_000_000))]
    pub promote_every: u32,
    /// After a rejection, `keep` trains the rejected weights on, and `discard` goes back to the champion's checkpoint.
    pub rejected: Rejected,
}

impl Default for Gate {
    fn default() -> Self {
        Gate { threshold: 0.55, champions: 1, promote_first: false, promote_every: 0, rejected: Rejected::Keep }
    }
}

/// What becomes of a rejected candidate's weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Rejected {
    /// Training goes on from them.
    Keep,
    /// Training goes on from the champion's.
    Discard,
}

/// A fixed opponent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Baseline {
    /// `random`, `greedy`, `rollouts:1000`, `@0` for this run's model of that iteration, or a model as in `startFrom`.
    #[schemars(length(min = 1, max = 256))]
    pub player: String,
    /// Games against it. If absent, as in the arena.
    #[schemars(range(min = 2, max = 100_000), extend("multipleOf" = 2))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub games: Option<u32>,
    /// If present, it is played only in iterations that are a multiple of this.
    #[schemars(range(min = 1, max = 1_000_000))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub every: Option<u32>,
    /// The new model's search in these games, where it differs from `arena.search`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search: Option<Search>,
    /// The baseline's own search, if it is a model, where it differs from the new model's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub opponent_search: Option<Search>,
}

impl Baseline {
    /// The iteration, if it is one of the run's own models.
    pub fn own_model(&self) -> Option<u32> {
        self.player.strip_prefix('@')?.parse().ok()
    }

    /// Whether the model of this iteration plays it.
    pub fn is_due(&self, iteration: u32) -> bool {
        iteration.is_multiple_of(self.every.unwrap_or(1)) && self.own_model() < Some(iteration)
    }
}

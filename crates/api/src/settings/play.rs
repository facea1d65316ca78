//! The settings of search, self-play and the arena.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Precision;

/// How games are played for training data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct SelfPlay {
    /// The search for each move.
    pub search: Search,
    /// Each game starts with up to this many random moves, which yield no samples.
    #[schemars(range(min = 0, max = 1000))]
    pub opening_moves: u32,
    /// Games that each core plays at once. They share each batch of the network.
    #[schemars(range(min = 1, max = 16384))]
    pub concurrent_games: u32,
    /// Evaluations that each core remembers. 0 turns the cache off.
    #[schemars(range(min = 0, max = 16_777_216))]
    pub cache_entries: u32,
    /// Samples that a worker gathers before it uploads a shard.
    #[schemars(range(min = 1, max = 100_000))]
    pub shard_samples: u32,
    /// Self-play pauses while this many iterations' worth of samples wait for the trainer.
    #[schemars(range(min = 1, max = 100))]
    pub max_backlog: f64,
    /// The network's arithmetic in self-play and the arena. `auto` is `bf16` where the device has it.
    pub precision: Precision,
}

impl Default for SelfPlay {
    fn default() -> Self {
        SelfPlay {
            search: Search::default(),
            opening_moves: 8,
            concurrent_games: 200,
            cache_entries: 262_144,
            shard_samples: 2000,
            max_backlog: 2.0,
            precision: Precision::Auto,
        }
    }
}

/// The search for one move.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Search {
    /// Simulations for each move.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub simulations: u32,
    /// How the root spends its simulations. Below the root, both use PUCT.
    pub algorithm: Algorithm,
    /// PUCT's `c`. Higher values follow the prior more, and the values found so far less.
    #[schemars(range(min = 0, max = 100))]
    pub exploration: f64,
    /// How much worse than its parent an unvisited move is taken to be, with values in -1 to 1.
    #[schemars(range(min = 0, max = 2))]
    pub first_play_penalty: f64,
    /// Pass proven wins, losses and draws up the tree, and spend no evaluations on them.
    pub solver: bool,
    /// Keep the subtree of the move played for the next search.
    pub reuse_tree: bool,
}

impl Default for Search {
    fn default() -> Self {
        Search {
            simulations: 24,
            algorithm: Algorithm::Gumbel(Gumbel::default()),
            exploration: 1.5,
            first_play_penalty: 0.2,
            solver: true,
            reuse_tree: true,
        }
    }
}

/// How the root spends its simulations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Algorithm {
    /// Gumbel search: sequential halving among sampled moves. It learns from few simulations.
    Gumbel(Gumbel),
    /// PUCT with root noise, as in AlphaZero. The policy target is the visit counts, so it needs many.
    Puct(Puct),
}

/// Gumbel search.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Gumbel {
    /// Moves that the root considers.
    #[schemars(range(min = 2, max = 1024))]
    pub candidates: u32,
    /// A move's value counts as (50 + the most visits) x this many logits.
    #[schemars(range(min = 0.001, max = 100))]
    pub value_scale: f64,
}

impl Default for Gumbel {
    fn default() -> Self {
        Gumbel { candidates: 4, value_scale: 0.1 }
    }
}

/// PUCT at the root.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Puct {
    /// The concentration of the Dirichlet noise, in self-play. About 10 over the number of legal moves suits.
    #[schemars(range(min = 0.001, max = 100))]
    pub noise_alpha: f64,
    /// The share of the root's prior that the noise replaces, in self-play.
    #[schemars(range(min = 0, max = 1))]
    pub noise_weight: f64,
    /// Early in a self-play game, moves are drawn in proportion to visits to the power of one over this.
    #[schemars(range(min = 0, max = 100))]
    pub temperature: f64,
    /// Plies for which the temperature holds. After them the most visited move is played.
    #[schemars(range(min = 0, max = 65535))]
    pub temperature_moves: u32,
}

impl Default for Puct {
    fn default() -> Self {
        Puct { noise_alpha: 1.0, noise_weight: 0.25, temperature: 1.0, temperature_moves: 20 }
    }
}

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
}

impl Default for Arena {
    fn default() -> Self {
        Arena { games: 50, opening_moves: 4, search: Search { simulations: 8, ..Search::default() }, gate: None }
    }
}

/// The test that a new model must pass.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Gate {
    /// The least score against the champion, with a draw worth half.
    #[schemars(range(min = 0, max = 1))]
    pub threshold: f64,
}

impl Default for Gate {
    fn default() -> Self {
        Gate { threshold: 0.55 }
    }
}

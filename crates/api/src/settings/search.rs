//! The settings of search.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Plain;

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
    /// Show the network each position under a random symmetry. Symmetric images then share no cache entry.
    pub random_symmetry: bool,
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
            random_symmetry: false,
        }
    }
}

/// How the root spends its simulations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Algorithm {
    /// Gumbel search: sequential halving among sampled moves. It learns from few simulations.
    Gumbel(Gumbel),
    /// PUCT with noise, as in AlphaZero. The policy target is the visit counts, so it needs many.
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
        Gumbel { candidates: 4, value_scale: 0.35 }
    }
}

/// PUCT at the root.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Puct {
    /// Dirichlet noise on the priors, in self-play.
    pub noise: Noise,
    /// How the move is picked once the search is done.
    pub choice: Choice,
    /// In self-play, a root move that has a visit gets at least sqrt(this x prior x all visits). Visits that it did
    /// not earn are pruned from the policy target. 0 turns both off.
    #[schemars(range(min = 0, max = 100))]
    pub forced_playouts: f64,
}

/// Dirichlet noise.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Noise {
    /// Its concentration. About 10 over the number of legal moves suits.
    #[schemars(range(min = 0.001, max = 100))]
    pub alpha: f64,
    /// The share of the prior that it replaces.
    #[schemars(range(min = 0, max = 1))]
    pub weight: f64,
    /// Add it at every node, and not only at the root.
    pub everywhere: bool,
}

impl Default for Noise {
    fn default() -> Self {
        Noise { alpha: 1.0, weight: 0.25, everywhere: false }
    }
}

/// How the move is picked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Choice {
    /// Self-play draws it in proportion to visits to the power of one over the temperature. Matches take the most
    /// visited.
    Temperature(Temperature),
    /// The visited move with the highest value plus the logarithm of its visits.
    ValueAndVisits(Plain),
}

impl Default for Choice {
    fn default() -> Self {
        Choice::Temperature(Temperature::default())
    }
}

/// The temperature over a game.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Temperature {
    /// At the first move.
    #[schemars(range(min = 0, max = 100))]
    pub start: f64,
    /// If present, it goes in a straight line to this over `moves`. If absent, it stays level.
    #[schemars(range(min = 0, max = 100))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<f64>,
    /// The plies that the opening lasts.
    #[schemars(range(min = 0, max = 65535))]
    pub moves: u32,
    /// For the rest of the game. 0 takes the most visited move.
    #[schemars(range(min = 0, max = 100))]
    pub afterwards: f64,
}

impl Default for Temperature {
    fn default() -> Self {
        Temperature { start: 1.0, end: None, moves: 20, afterwards: 0.0 }
    }
}

impl Temperature {
    /// Its value after so many plies.
    pub fn at(&self, ply: usize) -> f64 {
        match ply as f64 / f64::from(self.moves) {
            share @ ..1.0 => self.start + (self.end.unwrap_or(self.start) - self.start) * share,
            _ => self.afterwards,
        }
    }
}

//! The settings that decide what a run learns. They are stored with the run.
//!
//! A stored run gets the `Default` of any field that was added after it began. So a new field's `Default` must keep
//! the old behaviour; a better value belongs in the defaults of each game.

mod network;
mod play;
mod training;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub use network::{Network, Normalization, Precision, ResNet};
pub use play::{Algorithm, Arena, Gate, Gumbel, Puct, Search, SelfPlay};
pub use training::{
    AdamW, Constant, Growth, Iteration, Linear, Lookahead, Optimizer, Schedule, Sgd, Training, ValueTarget, Window,
};

/// The part of a spec that decides what is learnt, with nothing left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
#[expect(missing_docs, reason = "the fields are those of TrainingRunSpec")]
pub struct Settings {
    pub game: Game,
    pub network: Network,
    pub seed: u32,
    pub self_play: SelfPlay,
    pub iteration: Iteration,
    pub window: Window,
    pub training: Training,
    pub arena: Arena,
}

/// The game to learn.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Game {
    /// A game that the `kumite` program knows, such as `connect4` or `tictactoe`.
    #[schemars(length(min = 1, max = 63))]
    pub name: String,
    /// The game's own options.
    #[serde(default)]
    #[schemars(schema_with = "crate::schema::free_form")]
    pub options: Map<String, Value>,
}

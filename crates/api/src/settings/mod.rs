//! The settings that decide what a run learns. They are stored with the run.
//!
//! A stored run gets the `Default` of any field that was added after it began. So a new field's `Default` must keep
//! the old behaviour; a better value belongs in the defaults of each game.

mod arena;
mod conflicts;
mod network;
mod optimizer;
mod search;
mod self_play;
mod sizing;
mod training;
mod window;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub use arena::*;
pub use network::*;
pub use optimizer::*;
pub use search::*;
pub use self_play::*;
pub use sizing::*;
pub use training::*;
pub use window::*;

/// The part of a spec that decides what is learnt, with nothing left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
#[expect(missing_docs, reason = "the fields are those of TrainingRunSpec")]
pub struct Settings {
    pub game: Game,
    pub network: Network,
    pub seed: u32,
    pub start_from: Option<StartFrom>,
    pub dataset: Option<String>,
    pub self_play: SelfPlay,
    pub iteration: Amount,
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

/// The weights that a run starts with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct StartFrom {
    /// A run (its champion), `RUN@12`, a model file or a checkpoint: a name beside this run in its store, a path, or
    /// an `s3://` URL. Its network is the default of `spec.network`.
    #[schemars(length(min = 1, max = 1024))]
    pub model: String,
    /// Also take the checkpoint's optimizer state, iteration and clock. The window starts empty.
    #[serde(default)]
    pub resume: bool,
    /// With `resume`, whether the defaults are the checkpoint's settings, or else the game's.
    #[serde(default = "yes")]
    pub keep_settings: bool,
}

fn yes() -> bool {
    true
}

/// An alternative that has no settings of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Plain {}

//! What can happen to a run. These types are a stored format.

use std::ops::Range;

use kumite_api::{Requested, Settings};
use serde::{Deserialize, Serialize};

use crate::{MatchResult, Swept};

/// Shard numbers, from `start` up to but not including `end`.
pub type Shards = Range<u64>;

/// One change to a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub enum Event {
    /// Model 0 exists, and the settings are resolved.
    Initialized(Box<Genesis>),
    /// An executor runs the clock from here on, with these settings.
    Started {
        /// Who it is.
        session: String,
        /// What its manifest says.
        requested: Requested,
        /// The same, over the run's defaults.
        settings: Box<Settings>,
    },
    /// The clock stands still.
    Paused,
    /// An iteration took its shards.
    Begun(Intake),
    /// The trainer made that iteration's model.
    Trained {
        /// The model, which has a checkpoint of the same name.
        model: Model,
        /// How training went.
        report: TrainingReport,
        /// Shards of the window that could not be used.
        #[serde(rename = "setAside")]
        set_aside: Vec<SetAside>,
    },
    /// The arena played an iteration's model.
    Rated {
        /// The iteration.
        iteration: u32,
        /// The games, from that model's side.
        result: MatchResult,
    },
    /// Retention got this far.
    Swept(Swept),
}

/// What the init step found out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Genesis {
    /// A random name that tells this run's shards from all others.
    pub id: String,
    /// The version of the game's encoding.
    pub encoding: u32,
    /// The defaults for the game, as they were at the time.
    pub defaults: Settings,
    /// What the manifest said.
    pub requested: Requested,
    /// The same, over the defaults.
    pub settings: Settings,
    /// Model 0.
    pub model: Model,
}

/// Names a model's files.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Model {
    /// The iteration that made it.
    pub iteration: u32,
    /// A random name for the attempt, so that two attempts never write the same object.
    pub attempt: String,
}

/// The new data of an iteration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Intake {
    /// The iteration, from 1.
    pub iteration: u32,
    /// The shards that are new to it.
    pub shards: Shards,
    /// The games in them.
    pub games: u64,
    /// The samples in them.
    pub samples: u64,
    /// The time that workers spent on them, added up.
    pub worker_seconds: f64,
    /// How much of the run is over, from 0 to 1. A run with no limit stays at 0.
    pub progress: f64,
    /// Those of the shards that cannot be used.
    pub set_aside: Vec<SetAside>,
}

/// A shard that is damaged, missing or another run's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SetAside {
    /// Its number.
    pub shard: u64,
    /// What is wrong with it.
    pub reason: String,
}

/// How an iteration's training went.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TrainingReport {
    /// Optimizer steps.
    pub steps: u64,
    /// Samples in the window.
    pub window_samples: u64,
    /// The mean KL divergence of the policy from its target.
    pub policy_loss: f64,
    /// The mean KL divergence of win, draw and loss from their target.
    pub value_loss: f64,
    /// The learning rate of the last step.
    pub learning_rate: f64,
    /// The time that the steps took.
    pub seconds: f64,
}

//! What can happen to a run. These types are a stored format.

use std::{collections::BTreeMap, ops::Range};

use kumite_api::{Requested, Retention, Settings, Stop};
use serde::{Deserialize, Serialize};

use crate::{MatchResult, Swept, Tally};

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
        /// When the run is complete.
        stop: Stop,
        /// What is kept of its past.
        retention: Retention,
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
        report: Box<TrainingReport>,
        /// Online, the shards that it took as they arrived: the end of their numbers, and what they hold.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        arrivals: Option<(u64, Tally)>,
        /// Shards of the window that could not be used.
        #[serde(rename = "setAside")]
        set_aside: Vec<SetAside>,
    },
    /// The arena played an iteration's model.
    Rated {
        /// The iteration.
        iteration: u32,
        /// The games, from that model's side.
        #[serde(flatten)]
        outcomes: Outcomes,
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
    /// The first model. Its iteration is 0, unless the run resumes from a checkpoint.
    pub model: Model,
    /// The time that such a checkpoint's run had taken.
    pub seconds: f64,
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
    /// What they hold.
    #[serde(flatten)]
    pub tally: Tally,
    /// How much of the run is over as it begins, from 0 to 1, if the run has a limit.
    pub progress: Option<f64>,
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
    /// The means over the steps.
    pub training: Metrics,
    /// The same for the finished model, on games that it has not seen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub held_out: Option<Metrics>,
    /// The learning rate of the last step.
    pub learning_rate: f64,
    /// The time that the steps took.
    pub seconds: f64,
}

/// How well a network fits some samples. The best move is the policy target's top one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Metrics {
    /// How many samples.
    pub samples: u64,
    /// The policy loss, as `training.policyLoss` defines it.
    pub policy_loss: f64,
    /// The value loss, as `training.valueLoss` defines it.
    pub value_loss: f64,
    /// The policy's cross-entropy less its target's entropy.
    pub reducible_policy_loss: f64,
    /// One over the best move's probability: about how many visits search needs to find it.
    pub search_policy_loss: f64,
    /// How often the network's top move is the best.
    pub policy_accuracy: f64,
    /// How often the likeliest of win, draw and loss is the target's.
    pub value_accuracy: f64,
    /// How often the best move has a probability of at least each of [`Metrics::THRESHOLDS`].
    pub thresholded_accuracies: [f64; 4],
    /// The loss of each extra head.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub heads: BTreeMap<String, f64>,
}

impl Metrics {
    /// In percent.
    pub const THRESHOLDS: [u8; 4] = [1, 2, 5, 10];

    /// The part of the policy and value loss that training could remove.
    pub fn total_loss(&self) -> f64 {
        self.reducible_policy_loss + self.value_loss
    }
}

/// A model's matches in the arena.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Outcomes {
    /// The match that rates it.
    pub result: MatchResult,
    /// The one against the second champion, if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub against_second: Option<MatchResult>,
    /// Those against baselines, each after the baseline's name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub baselines: Vec<(String, MatchResult)>,
}

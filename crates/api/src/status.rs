//! What the operator reports about a run.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The state of a run. All of it can be rebuilt from the store and the run's pods.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct TrainingRunStatus {
    /// A summary of the conditions.
    pub phase: Phase,
    /// Finished iterations.
    pub iteration: u32,
    /// The iteration whose model plays in self-play.
    pub champion: u32,
    /// The rating of the newest rated champion. Model 0 has 0.
    pub elo: i64,
    /// Half the width of that rating's 95% interval.
    pub elo_margin: i64,
    /// Games that iterations have taken.
    pub games: u64,
    /// Samples that iterations have taken.
    pub samples: u64,
    /// When `spec.stop` will be reached, at the present pace.
    pub estimated_completion_time: Option<Time>,
    /// Self-play pods.
    pub replicas: u32,
    /// The label selector of the self-play pods.
    pub selector: String,
    /// The run's URL, as `kumite status` takes it.
    pub location: String,
    /// The spec under which the run failed. Any other spec tries again.
    pub failed_revision: Option<String>,
    /// The generation that this status describes.
    pub observed_generation: i64,
    /// The details.
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

/// A summary of a run's conditions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Phase {
    /// Model 0 is being made.
    #[default]
    Initializing,
    /// The next iteration waits for samples.
    SelfPlay,
    /// A model is being trained.
    Training,
    /// A model is being judged, and the next iteration waits for the verdict.
    Arena,
    /// The store cannot be used, or a pod cannot start. The run goes on by itself once that is mended.
    Blocked,
    /// `spec.suspend` is set.
    Suspended,
    /// `spec.stop` is reached.
    Complete,
    /// The run waits for an edit of its spec.
    Failed,
}

//! The custom resource.

#![expect(clippy::duplicated_attributes, reason = "it takes two columns of one type for a repeat")]

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    Duration, Pod, Retention, Storage,
    settings::{self, Amount, Game, Network, Sizing, StartFrom, Window},
    status::TrainingRunStatus,
};

/// A self-play training run.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(group = "kumite.dev", version = "v1alpha1", kind = "TrainingRun", namespaced, status = "TrainingRunStatus")]
#[kube(doc = "An AlphaZero-style self-play training run.", category = "kumite", shortname = "trun")]
#[kube(scale(
    spec_replicas_path = ".spec.selfPlay.replicas",
    status_replicas_path = ".status.replicas",
    label_selector_path = ".status.selector"
))]
#[kube(printcolumn(name = "Game", type_ = "string", json_path = ".spec.game.name"))]
#[kube(printcolumn(name = "Phase", type_ = "string", json_path = ".status.phase"))]
#[kube(printcolumn(name = "Iteration", type_ = "integer", json_path = ".status.iteration"))]
#[kube(printcolumn(name = "Elo", type_ = "integer", json_path = ".status.elo"))]
#[kube(printcolumn(name = "Replicas", type_ = "integer", json_path = ".status.replicas"))]
#[kube(printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"))]
#[kube(printcolumn(name = "Location", type_ = "string", json_path = ".status.location", priority = 1))]
#[serde(rename_all = "camelCase")]
pub struct TrainingRunSpec {
    /// The game to learn. Immutable.
    pub game: Game,
    /// The network: one of `resnet`, `mlp` and `attention`. Immutable.
    #[serde(default)]
    pub network: Network,
    /// Seeds the first weights, the order of samples and the arena's openings. Self-play games differ on every run.
    #[serde(default)]
    #[schemars(range(min = 0, max = 4_294_967_295_u32))]
    pub seed: u32,
    /// If present, the run starts with these weights, to fine-tune them or to roll back. Immutable.
    pub start_from: Option<StartFrom>,
    /// If present, the run trains on what `kumite import` put here, with no self-play: a name beside this run in its
    /// store, a path, or an `s3://` URL. Immutable.
    #[schemars(length(min = 1, max = 1024))]
    pub dataset: Option<String>,
    /// While true, the run holds no pods and its clock stands still.
    #[serde(default)]
    pub suspend: bool,
    /// When the run is complete: at the first of these limits, or never. Raise them to go on.
    #[serde(default)]
    pub stop: Stop,
    /// Where the run is stored on a cluster. If absent, in the chart's default store.
    pub storage: Option<Storage>,
    /// What is kept of the run's past.
    #[serde(default)]
    pub retention: Retention,
    /// When to give up on a step.
    #[serde(default)]
    pub jobs: Jobs,
    /// The pods of every role, init too.
    #[serde(default)]
    pub pod: Pod,
    /// How games are played for training data.
    #[serde(default)]
    pub self_play: SelfPlay,
    /// The new data that an iteration needs, in `samples` or in `games`. It takes all that is waiting, so it may get more.
    #[serde(default)]
    pub iteration: Amount,
    /// Which samples are trained on: the newest, within these limits.
    #[serde(default)]
    pub window: Window,
    /// How the network learns from the window.
    #[serde(default)]
    pub training: WithPod<settings::Training>,
    /// How each new model is rated.
    #[serde(default)]
    pub arena: WithPod<settings::Arena>,
}

/// When a run is complete.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Stop {
    /// After so many iterations in all.
    #[schemars(range(min = 1, max = 9_999_999))]
    pub iterations: Option<u32>,
    /// After so much time in all, such as `12h`. Time spent suspended, failed or complete does not count.
    pub after: Option<Duration>,
}

impl Stop {
    /// Whether a run that has taken this long is out of time.
    pub fn is_late(self, seconds: f64) -> bool {
        self.after.is_some_and(|limit| seconds >= limit.seconds() as f64)
    }
}

/// When to give up on a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Jobs {
    /// How often a failed step is tried again before the run fails. A preempted or deleted pod is no failure.
    #[schemars(range(min = 0, max = 100))]
    pub retries: u32,
    /// A step's pod that runs for longer is stopped, and counts as failed. Waiting for a node does not count.
    pub deadline: Duration,
}

impl Default for Jobs {
    fn default() -> Self {
        Jobs { retries: 3, deadline: Duration::from_seconds(6 * 3600) }
    }
}

/// Self-play's settings, with its pods.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct SelfPlay {
    /// Self-play pods. `kubectl scale`, an HPA or KEDA may set it.
    #[schemars(range(min = 0, max = 10_000))]
    pub replicas: u32,
    /// If present, the operator picks the number of pods that just keeps the trainer busy.
    pub autoscale: Option<Autoscale>,
    /// Overrides `spec.pod` for this role.
    pub pod: Pod,
    /// What is stored with the run.
    #[serde(flatten)]
    pub settings: settings::SelfPlay,
}

impl Default for SelfPlay {
    fn default() -> Self {
        SelfPlay { replicas: 1, autoscale: None, pod: Pod::default(), settings: settings::SelfPlay::default() }
    }
}

/// The range in which the operator picks the number of self-play pods.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Autoscale {
    /// The fewest pods.
    #[serde(default = "one")]
    #[schemars(range(min = 1, max = 10_000))]
    pub min: u32,
    /// The most pods.
    #[schemars(range(min = 1, max = 10_000))]
    pub max: u32,
}

fn one() -> u32 {
    1
}

/// A step's settings, with its pod.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct WithPod<T> {
    /// Overrides `spec.pod` for this role.
    #[serde(default)]
    pub pod: Pod,
    /// What is stored with the run.
    #[serde(flatten)]
    pub settings: T,
}

/// The kinds of work in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Role {
    /// Making model 0.
    Init,
    /// Playing games for training data.
    SelfPlay,
    /// Making the next model.
    Train,
    /// Rating it.
    Arena,
}

impl Role {
    /// Every role.
    pub const ALL: [Role; 4] = [Role::Init, Role::SelfPlay, Role::Train, Role::Arena];

    /// The role's name in commands, labels and the names of Jobs.
    pub fn name(self) -> &'static str {
        match self {
            Role::Init => "init",
            Role::SelfPlay => "self-play",
            Role::Train => "train",
            Role::Arena => "arena",
        }
    }
}

impl TrainingRunSpec {
    pub(crate) fn own_pod(&self, role: Role) -> Option<&Pod> {
        match role {
            Role::Init => None,
            Role::SelfPlay => Some(&self.self_play.pod),
            Role::Train => Some(&self.training.pod),
            Role::Arena => Some(&self.arena.pod),
        }
    }

    /// The pod of a role, without its patches.
    pub fn pod_for(&self, role: Role) -> Pod {
        self.pod.overridden_by(self.own_pod(role).unwrap_or(&Pod::default()))
    }

    /// What the defaults are sized for. A large network pays only if it both plays and learns on GPUs.
    pub fn sizing(&self, on_gpu: impl Fn(Role) -> bool) -> Sizing {
        let plays_fast = self.dataset.is_some() || on_gpu(Role::SelfPlay);
        if plays_fast && on_gpu(Role::Train) { Sizing::Gpu } else { Sizing::Cpu }
    }

    /// The sizing that its pods give it.
    pub fn sizing_on_cluster(&self) -> Sizing {
        self.sizing(|role| self.pod_for(role).is_on_gpu())
    }

    /// The patches of a role's pod, in the order in which they apply.
    pub fn patches_for(&self, role: Role) -> impl Iterator<Item = &Map<String, Value>> {
        [Some(&self.pod), self.own_pod(role)].into_iter().flatten().map(|pod| &pod.patch)
    }
}

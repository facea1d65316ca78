//! The settings of the trainer.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{AdamW, Linear, Optimizer, Precision, Schedule};

/// How the network learns from the window.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Training {
    /// Samples in each step.
    #[schemars(range(min = 2, max = 65536))]
    pub batch_size: u32,
    /// Each batch goes through in this many equal parts, whose gradients are averaged. It saves memory.
    #[schemars(range(min = 1, max = 1024))]
    pub batch_splits: u32,
    /// What sets the steps of an iteration.
    pub steps: Steps,
    /// The optimizer. Its state carries over from one iteration to the next.
    pub optimizer: Optimizer,
    /// How the learning rate changes over the run.
    pub schedule: Schedule,
    /// Steps over which the learning rate rises from zero, when the optimizer is new.
    #[schemars(range(min = 0, max = 10_000_000))]
    pub warmup_steps: u32,
    /// Gradients with a larger norm are scaled down to it. 0 turns clipping off.
    #[schemars(range(min = 0, max = 1_000_000))]
    pub max_gradient_norm: f64,
    /// The share of hidden units that each sample leaves out: in dense layers, and after each part of an encoder layer.
    #[schemars(range(min = 0, max = 0.9))]
    pub dropout: f64,
    /// Play with an average of recent weights.
    pub averaging: Averaging,
    /// What the policy head learns: search's whole policy, or only its top move.
    pub policy_target: PolicyTarget,
    /// The policy loss that is reported. The two differ by the target's entropy, and train alike.
    pub policy_loss: PolicyLoss,
    /// The weight of the policy loss.
    #[schemars(range(min = 0, max = 100))]
    pub policy_weight: f64,
    /// What the value head learns.
    pub value_target: ValueTarget,
    /// The KL divergence of win, draw and loss, or the squared error of the chance to win less the chance to lose.
    pub value_loss: ValueLoss,
    /// The weight of the value loss.
    #[schemars(range(min = 0, max = 100))]
    pub value_weight: f64,
    /// The loss weights of extra heads, which only training computes. A head with 0 does not exist.
    pub heads: Heads,
    /// Show each sample under a random symmetry of the game.
    pub symmetries: bool,
    /// The network's arithmetic in training, which cannot be `int8`. `auto` is `bf16` where the device has it. Weights
    /// and losses stay `f32`.
    pub precision: Precision,
}

impl Default for Training {
    fn default() -> Self {
        Training {
            batch_size: 128,
            batch_splits: 1,
            steps: Steps::Reuse(1.5),
            optimizer: Optimizer::Adamw(AdamW::default()),
            schedule: Schedule::Linear(Linear::default()),
            warmup_steps: 30,
            max_gradient_norm: 5.0,
            dropout: 0.0,
            averaging: Averaging::default(),
            policy_target: PolicyTarget::Soft,
            policy_loss: PolicyLoss::Kl,
            policy_weight: 1.0,
            value_target: ValueTarget::Lookahead(Lookahead::default()),
            value_loss: ValueLoss::Kl,
            value_weight: 2.0,
            heads: Heads::default(),
            symmetries: true,
            precision: Precision::Auto,
        }
    }
}

impl Training {
    /// The games for each step, if training is online.
    pub fn games_per_step(&self) -> Option<u64> {
        if let Steps::Online(online) = &self.steps { Some(online.games_per_step.into()) } else { None }
    }
}

/// What sets the steps of an iteration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Steps {
    /// Samples trained on for each new one.
    Reuse(#[schemars(range(min = 0.001, max = 1000))] f64),
    /// Passes over the window, or over its subset if sampling is tiered.
    Epochs(#[schemars(range(min = 1, max = 1000))] u32),
    /// The trainer steps as games finish, and its weights reach games in progress. An iteration is then an epoch of
    /// `iteration.games`.
    Online(Online),
}

/// Training as games finish.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Online {
    /// Finished games for each step.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub games_per_step: u32,
}

impl Default for Online {
    fn default() -> Self {
        Online { games_per_step: 16 }
    }
}

/// Weight averaging.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Averaging {
    /// Steps between two snapshots. An iteration that has none ends with one. 0 turns averaging off.
    #[schemars(range(min = 0, max = 1_000_000))]
    pub every: u32,
    /// The average counts as at most this many snapshots against a new one.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub snapshots: u32,
}

impl Default for Averaging {
    fn default() -> Self {
        Averaging { every: 0, snapshots: 10 }
    }
}

/// What the policy head learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum PolicyTarget {
    /// Search's policy.
    Soft,
    /// Its top move.
    OneHot,
}

/// How the policy loss is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum PolicyLoss {
    /// The KL divergence.
    Kl,
    /// The cross-entropy.
    CrossEntropy,
}

/// The value head's loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum ValueLoss {
    /// The KL divergence of win, draw and loss.
    Kl,
    /// The squared error of the value.
    SquaredError,
}

/// The loss weights of extra heads.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Heads {
    /// For each move, the position's value if that move proves best.
    #[schemars(range(min = 0, max = 100))]
    pub policy_value: f64,
    /// The policy target to the power of 1/4.
    #[schemars(range(min = 0, max = 100))]
    pub soft_policy: f64,
    /// The policy of the next move.
    #[schemars(range(min = 0, max = 100))]
    pub reply: f64,
    /// Search's value over about the next six moves.
    #[schemars(range(min = 0, max = 100))]
    pub short_value: f64,
    /// The plies until the game ends.
    #[schemars(range(min = 0, max = 100))]
    pub moves_left: f64,
    /// Who holds each cell at the end, in games such as Go and Othello.
    #[schemars(range(min = 0, max = 100))]
    pub ownership: f64,
    /// The lead at the end, in games that count points.
    #[schemars(range(min = 0, max = 100))]
    pub score: f64,
}

/// What the value head learns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum ValueTarget {
    /// A mix of a position's search value and the next position's target. The game's result ends the chain.
    Lookahead(Lookahead),
    /// A mix of a position's search value and the game's result.
    Mixed(Mixed),
}

/// A mix of a position's search value and the game's result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Mixed {
    /// The share of the search value at the first move.
    #[schemars(range(min = 0, max = 1))]
    pub start: f64,
    /// The share of the search value at the end of the game. From `start` it goes in a straight line.
    #[schemars(range(min = 0, max = 1))]
    pub end: f64,
    /// `start` and `end` rise from 0 over this share of the run.
    #[schemars(range(min = 0, max = 1))]
    pub ramp: f64,
}

impl Default for Mixed {
    fn default() -> Self {
        Mixed { start: 0.3, end: 0.3, ramp: 0.0 }
    }
}

/// A mix of a position's search value and the next position's target.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Lookahead {
    /// The share of the position's own search value. With 0 the target is the game's result alone.
    #[schemars(range(min = 0, max = 1))]
    pub search_weight: f64,
}

impl Default for Lookahead {
    fn default() -> Self {
        Lookahead { search_weight: 0.2 }
    }
}

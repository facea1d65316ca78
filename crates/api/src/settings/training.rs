//! The settings of iterations, the window and the trainer.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Precision;

/// When an iteration begins.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Iteration {
    /// New samples that an iteration needs. It takes all that are waiting, so it may get more.
    #[schemars(range(min = 1, max = 100_000_000))]
    pub samples: u32,
}

impl Default for Iteration {
    fn default() -> Self {
        Iteration { samples: 4000 }
    }
}

/// Which samples are trained on: those of the newest whole iterations, and always of the very newest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Window {
    /// The most iterations that the window spans.
    #[schemars(range(min = 1, max = 1000))]
    pub iterations: u32,
    /// The most samples that it holds, which bounds the trainer's memory.
    #[schemars(range(min = 1, max = 1_000_000_000))]
    pub samples: u32,
    /// Within those limits, it reaches back until it holds `base` + `share` x all samples so far.
    pub growth: Growth,
}

impl Default for Window {
    fn default() -> Self {
        Window { iterations: 500, samples: 4_000_000, growth: Growth::default() }
    }
}

/// How the window grows with the run, so that the weak first games leave it early.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Growth {
    /// Samples in the window at the start.
    #[schemars(range(min = 0, max = 1_000_000_000))]
    pub base: u32,
    /// The share of all samples that is added. With 1, only the limits apply.
    #[schemars(range(min = 0, max = 1))]
    pub share: f64,
}

impl Default for Growth {
    fn default() -> Self {
        Growth { base: 10_000, share: 0.4 }
    }
}

/// How the network learns from the window.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Training {
    /// Samples in each step.
    #[schemars(range(min = 2, max = 65536))]
    pub batch_size: u32,
    /// Samples trained on for each new one. This sets the steps of an iteration.
    #[schemars(range(min = 0.001, max = 1000))]
    pub reuse: f64,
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
    /// What the value head learns.
    pub value_target: ValueTarget,
    /// The weight of the value loss. The policy loss has weight 1.
    #[schemars(range(min = 0, max = 100))]
    pub value_weight: f64,
    /// Show each sample under a random symmetry of the game.
    pub symmetries: bool,
    /// The network's arithmetic in training. `auto` is `bf16` where the device has it. Weights stay `f32`.
    pub precision: Precision,
}

impl Default for Training {
    fn default() -> Self {
        Training {
            batch_size: 128,
            reuse: 3.0,
            optimizer: Optimizer::Adamw(AdamW::default()),
            schedule: Schedule::Linear(Linear::default()),
            warmup_steps: 30,
            max_gradient_norm: 5.0,
            value_target: ValueTarget::Lookahead(Lookahead::default()),
            value_weight: 2.0,
            symmetries: true,
            precision: Precision::Auto,
        }
    }
}

/// The optimizer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Optimizer {
    /// Adam with decoupled weight decay.
    Adamw(AdamW),
    /// Stochastic gradient descent with momentum.
    Sgd(Sgd),
}

/// Adam with decoupled weight decay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct AdamW {
    /// The learning rate, before the schedule scales it.
    #[schemars(range(min = 0, max = 1000))]
    pub learning_rate: f64,
    /// The decay of the mean gradient.
    #[schemars(range(min = 0, max = 0.9999))]
    pub beta1: f64,
    /// The decay of the mean squared gradient.
    #[schemars(range(min = 0, max = 0.999999))]
    pub beta2: f64,
    /// Each step shrinks the weights by this times the learning rate. Biases and norms are exempt.
    #[schemars(range(min = 0, max = 10))]
    pub weight_decay: f64,
}

impl Default for AdamW {
    fn default() -> Self {
        AdamW { learning_rate: 0.003, beta1: 0.9, beta2: 0.99, weight_decay: 0.02 }
    }
}

/// Stochastic gradient descent with momentum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Sgd {
    /// The learning rate, before the schedule scales it.
    #[schemars(range(min = 0, max = 1000))]
    pub learning_rate: f64,
    /// The share of the last update that the next one keeps.
    #[schemars(range(min = 0, max = 0.9999))]
    pub momentum: f64,
    /// This times the weights is added to their gradient. Biases and norms are exempt.
    #[schemars(range(min = 0, max = 10))]
    pub weight_decay: f64,
}

impl Default for Sgd {
    fn default() -> Self {
        Sgd { learning_rate: 0.03, momentum: 0.9, weight_decay: 0.0001 }
    }
}

/// How the learning rate changes over the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Schedule {
    /// Level, then falling in a straight line until `stop`. A run with no `stop` stays level.
    Linear(Linear),
    /// Level throughout.
    Constant(Constant),
}

/// Level, then falling in a straight line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Linear {
    /// The share of the run for which the rate is level.
    #[schemars(range(min = 0, max = 0.99))]
    pub hold: f64,
    /// The share of the rate that is left at the end.
    #[schemars(range(min = 0, max = 1))]
    pub end: f64,
}

impl Default for Linear {
    fn default() -> Self {
        Linear { hold: 0.5, end: 0.02 }
    }
}

/// Level throughout.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Constant {}

/// What the value head learns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum ValueTarget {
    /// A mix of a position's search value and the next position's target. The game's result ends the chain.
    Lookahead(Lookahead),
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
        Lookahead { search_weight: 0.5 }
    }
}

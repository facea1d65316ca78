//! The settings of optimizers and their learning rate.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Plain;

/// The optimizer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Optimizer {
    /// Adam with decoupled weight decay.
    Adamw(AdamW),
    /// Adam, with an L2 penalty in the gradient.
    Adam(Adam),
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
        AdamW { learning_rate: 0.005, beta1: 0.9, beta2: 0.99, weight_decay: 0.04 }
    }
}

/// Adam, with an L2 penalty in the gradient.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Adam {
    /// The learning rate, before the schedule scales it.
    #[schemars(range(min = 0, max = 1000))]
    pub learning_rate: f64,
    /// The decay of the mean gradient.
    #[schemars(range(min = 0, max = 0.9999))]
    pub beta1: f64,
    /// The decay of the mean squared gradient.
    #[schemars(range(min = 0, max = 0.999999))]
    pub beta2: f64,
    /// This times the weights is added to their gradient. Biases and norms are exempt.
    #[schemars(range(min = 0, max = 10))]
    pub l2: f64,
}

impl Default for Adam {
    fn default() -> Self {
        Adam { learning_rate: 0.001, beta1: 0.9, beta2: 0.999, l2: 0.0 }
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
    pub l2: f64,
}

impl Default for Sgd {
    fn default() -> Self {
        Sgd { learning_rate: 0.03, momentum: 0.9, l2: 0.0001 }
    }
}

/// How the learning rate changes over the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Schedule {
    /// Level, then falling in a straight line until `stop`. A run with no `stop` stays level.
    Linear(Linear),
    /// Level throughout.
    Constant(Plain),
    /// Rising and then falling in straight lines, within each epoch, or each iteration if there are no epochs.
    OneCycle(OneCycle),
    /// Smaller by the same factor in each iteration.
    Exponential(Exponential),
    /// Level between given iterations. Each entry holds until a later one begins, and before any the factor is 1.
    Stepped(#[schemars(length(min = 1, max = 100))] Vec<RateStep>),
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
        Linear { hold: 0.3, end: 0.02 }
    }
}

/// The 1cycle schedule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct OneCycle {
    /// The share of the peak at both ends of a cycle.
    #[schemars(range(min = 0, max = 1))]
    pub floor: f64,
    /// The peak is multiplied by this after each iteration.
    #[schemars(range(min = 0.001, max = 1))]
    pub decay: f64,
}

impl Default for OneCycle {
    fn default() -> Self {
        OneCycle { floor: 0.1, decay: 1.0 }
    }
}

/// Exponential decay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Exponential {
    /// The rate is multiplied by this after each iteration.
    #[schemars(range(min = 0.001, max = 1))]
    pub decay: f64,
}

impl Default for Exponential {
    fn default() -> Self {
        Exponential { decay: 0.99 }
    }
}

/// One level of a stepped schedule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RateStep {
    /// The first iteration at this level. The run's first is 1.
    #[schemars(range(min = 1, max = 9_999_999))]
    pub from: u32,
    /// What the learning rate is multiplied by.
    #[schemars(range(min = 0, max = 1000))]
    pub factor: f64,
}

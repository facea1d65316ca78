//! Optimizers and their learning rate. tch's own cannot be saved, so every new pod would start them afresh.

use std::collections::BTreeMap;

use kumite_api::settings::{self, Schedule, Training};
use tch::Tensor;

const ADAM_EPSILON: f64 = 1e-8;

/// The names of the vectors that an optimizer keeps.
pub(crate) fn moment_names(settings: &settings::Optimizer) -> &'static [&'static str] {
    match settings {
        settings::Optimizer::Adamw(_) => &["exp_avg", "exp_avg_sq"],
        settings::Optimizer::Sgd(_) => &["momentum"],
    }
}

/// The rate of an optimizer's step number `step`, from 1, when `progress` of the run is over.
pub(crate) fn learning_rate(training: &Training, progress: f64, step: u64) -> f64 {
    let peak = match &training.optimizer {
        settings::Optimizer::Adamw(adam) => adam.learning_rate,
        settings::Optimizer::Sgd(sgd) => sgd.learning_rate,
    };
    let factor = match &training.schedule {
        Schedule::Constant(_) => 1.0,
        Schedule::Linear(linear) => {
            1.0 - (1.0 - linear.end) * ((progress - linear.hold) / (1.0 - linear.hold)).max(0.0)
        }
    };
    peak * factor * (step as f64 / f64::from(training.warmup_steps.max(1))).min(1.0)
}

pub(crate) struct Optimizer {
    pub settings: settings::Optimizer,
    pub moments: BTreeMap<String, Tensor>,
    /// Steps since the moments were zero.
    pub steps: u64,
    /// 1 for each weight that decays, and 0 for the rest.
    pub decays: Tensor,
}

impl Optimizer {
    /// Changes `weights` in place. Gradients must be off.
    pub fn step(&mut self, weights: &mut Tensor, gradient: &Tensor, rate: f64) {
        self.steps += 1;
        let moment = |name: &str| self.moments[name].shallow_clone();
        match &self.settings {
            settings::Optimizer::Adamw(adam) => {
                let mean = moment("exp_avg").lerp_(gradient, 1.0 - adam.beta1);
                let square = moment("exp_avg_sq").lerp_(&gradient.square(), 1.0 - adam.beta2);
                let unbiased = |beta: f64| 1.0 - beta.powf(self.steps as f64);
                let spread = (square / unbiased(adam.beta2)).sqrt_() + ADAM_EPSILON;
                *weights *= &self.decays * (-rate * adam.weight_decay) + 1.0;
                *weights -= mean / spread * (rate / unbiased(adam.beta1));
            }
            settings::Optimizer::Sgd(sgd) => {
                let mut velocity = moment("momentum");
                velocity *= sgd.momentum;
                velocity += gradient + &self.decays * &*weights * sgd.weight_decay;
                *weights -= velocity * rate;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use kumite_api::settings::{AdamW, Constant, Linear, Sgd};
    use tch::nn::{self, OptimizerConfig};

    use super::*;

    /// Minimises a sum of fourth powers with ours and with libtorch's, and returns how far apart they end.
    fn distance(settings: settings::Optimizer, reference: impl OptimizerConfig) -> f64 {
        let start = Tensor::from_slice(&[1.0_f32, -0.5, 0.25]);
        let store = nn::VarStore::new(tch::Device::Cpu);
        let theirs = store.root().var_copy("weights", &start);
        let mut reference = reference.build(&store, 0.05).unwrap();
        let moments = moment_names(&settings).iter().map(|&name| (name.to_owned(), start.zeros_like())).collect();
        let (mut optimizer, mut ours) =
            (Optimizer { settings, moments, steps: 0, decays: start.ones_like() }, start.copy());
        for _ in 0..10 {
            reference.backward_step(&theirs.pow_tensor_scalar(4).sum(None));
            let gradient = ours.pow_tensor_scalar(3) * 4;
            optimizer.step(&mut ours, &gradient, 0.05);
        }
        (ours - theirs).abs().max().double_value(&[])
    }

    #[test]
    fn both_optimizers_agree_with_libtorchs() {
        let adam = AdamW { learning_rate: 0.0, beta1: 0.8, beta2: 0.95, weight_decay: 0.3 };
        assert!(distance(settings::Optimizer::Adamw(adam), nn::adamw(0.8, 0.95, 0.3)) < 1e-5);
        let sgd = Sgd { learning_rate: 0.0, momentum: 0.7, weight_decay: 0.3 };
        assert!(distance(settings::Optimizer::Sgd(sgd), nn::sgd(0.7, 0.0, 0.3, false)) < 1e-5);
    }

    #[test]
    fn the_rate_warms_up_holds_and_falls() {
        let optimizer = settings::Optimizer::Sgd(Sgd { learning_rate: 2.0, ..Sgd::default() });
        let schedule = Schedule::Linear(Linear { hold: 0.5, end: 0.25 });
        let mut training = Training { optimizer, schedule, warmup_steps: 4, ..Training::default() };
        let rates = [(0.0, 1), (0.0, 4), (0.5, 99), (0.75, 99), (1.0, 99)];
        assert_eq!(rates.map(|(progress, step)| learning_rate(&training, progress, step)), [0.5, 2.0, 2.0, 1.25, 0.5]);
        training.schedule = Schedule::Constant(Constant {});
        assert_eq!(learning_rate(&training, 1.0, 99), 2.0);
    }
}

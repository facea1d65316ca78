//! Optimizers. tch's own cannot be saved, so every new pod would start them afresh.

use std::collections::BTreeMap;

use kumite_api::settings;
use tch::Tensor;

const ADAM_EPSILON: f64 = 1e-8;

/// The names of the vectors that an optimizer keeps.
pub(crate) fn moment_names(settings: &settings::Optimizer) -> &'static [&'static str] {
    match settings {
        settings::Optimizer::Adamw(_) | settings::Optimizer::Adam(_) => &["exp_avg", "exp_avg_sq"],
        settings::Optimizer::Sgd(_) => &["momentum"],
    }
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
        let adam = |gradient: &Tensor, beta1: f64, beta2: f64| {
            let mean = moment("exp_avg").lerp_(gradient, 1.0 - beta1);
            let square = moment("exp_avg_sq").lerp_(&gradient.square(), 1.0 - beta2);
            let unbiased = |beta: f64| 1.0 - beta.powf(self.steps as f64);
            mean / ((square / unbiased(beta2)).sqrt_() + ADAM_EPSILON) * (rate / unbiased(beta1))
        };
        let decay = |factor: f64| &self.decays * &*weights * factor;
        let change = match &self.settings {
            settings::Optimizer::Adamw(own) => adam(gradient, own.beta1, own.beta2) + decay(rate * own.weight_decay),
            settings::Optimizer::Adam(own) => adam(&(gradient + decay(own.l2)), own.beta1, own.beta2),
            settings::Optimizer::Sgd(own) => {
                moment("momentum").g_mul_scalar_(own.momentum).g_add_(&(gradient + decay(own.l2))) * rate
            }
        };
        *weights -= change;
    }
}

#[cfg(test)]
mod tests {
    use kumite_api::settings::{Adam, AdamW, Sgd};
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
    fn each_optimizer_agrees_with_libtorchs() {
        let adam = AdamW { learning_rate: 0.0, beta1: 0.8, beta2: 0.95, weight_decay: 0.3 };
        assert!(distance(settings::Optimizer::Adamw(adam), nn::adamw(0.8, 0.95, 0.3)) < 1e-5);
        let adam = Adam { learning_rate: 0.0, beta1: 0.8, beta2: 0.95, l2: 0.3 };
        assert!(distance(settings::Optimizer::Adam(adam), nn::adam(0.8, 0.95, 0.3)) < 1e-5);
        let sgd = Sgd { learning_rate: 0.0, momentum: 0.7, l2: 0.3 };
        assert!(distance(settings::Optimizer::Sgd(sgd), nn::sgd(0.7, 0.0, 0.3, false)) < 1e-5);
    }
}

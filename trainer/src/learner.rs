//! A checkpoint on its device, taking steps.

use kumite_api::settings::Training;
use kumite_net::{Compute, Model, Role};
use tch::{Device, Kind, TchError, Tensor};

use crate::{
    batch::Batch,
    checkpoint::Checkpoint,
    optimizer::{Optimizer, learning_rate, moment_names},
};

/// Far enough below any logit to get no probability, and finite, so that zero times it is zero.
const MASKED: f64 = -1e9;

pub(crate) struct Learner<'a> {
    model: &'a Model,
    settings: &'a Training,
    device: Device,
    kind: Kind,
    weights: Tensor,
    statistics: Tensor,
    optimizer: Optimizer,
    /// The sums of the policy and value losses. They stay on the device, since reading them makes it wait.
    losses: Tensor,
}

impl<'a> Learner<'a> {
    pub fn new(checkpoint: &'a Checkpoint, settings: &'a Training, compute: Compute) -> Result<Learner<'a>, TchError> {
        let (model, device) = (&checkpoint.model, compute.device(0));
        let upload = |numbers: &[f32]| Tensor::f_from_slice(numbers)?.f_to_device(device);
        let trained = model.parameters().iter().filter(|parameter| parameter.is_trained());
        let decays: Vec<f32> =
            trained.flat_map(|part| vec![f32::from(matches!(part.role, Role::Weight(_))); part.size()]).collect();
        let decays = upload(&decays)?;
        let names = moment_names(&settings.optimizer);
        // A change of optimizer starts its state afresh.
        let carried_over = names.iter().all(|&name| checkpoint.moments.contains_key(name));
        let moment = |name: &str| if carried_over { upload(&checkpoint.moments[name]) } else { decays.f_zeros_like() };
        let moments =
            names.iter().map(|&name| Ok((name.to_owned(), moment(name)?))).collect::<Result<_, TchError>>()?;
        let steps = if carried_over { checkpoint.notes.optimizer_steps } else { 0 };
        Ok(Learner {
            model,
            settings,
            device,
            kind: compute.kind(settings.precision),
            weights: upload(&model.weights)?.set_requires_grad(true),
            statistics: upload(&model.statistics)?,
            optimizer: Optimizer { settings: settings.optimizer.clone(), moments, steps, decays },
            losses: upload(&[0.0, 0.0])?,
        })
    }

    /// Takes one step, and returns its learning rate.
    pub fn step(&mut self, batch: &Batch, progress: f64) -> Result<f64, TchError> {
        let layout = self.model.rules.layout();
        let shape = [-1, layout.height as i64, layout.width as i64, layout.channels() as i64];
        let inputs = Tensor::f_from_slice(&batch.inputs)?.f_to_device(self.device)?.view(shape).to_kind(self.kind);
        let targets =
            Tensor::f_from_slice(&batch.targets)?.f_to_device(self.device)?.view([-1, layout.moves as i64 + 3]);
        let outputs = self.model.forward(&self.weights, &self.statistics, &inputs).to_kind(Kind::Float);
        let [policy, value] = losses(&outputs, &targets);
        let total = &policy + &value * self.settings.value_weight;
        let mut gradient = Tensor::f_run_backward(&[total], &[&self.weights], false, false)?.remove(0);

        let _no_gradients = tch::no_grad_guard();
        self.losses += Tensor::stack(&[policy, value], 0);
        if self.settings.max_gradient_norm > 0.0 {
            gradient /= (gradient.norm() / self.settings.max_gradient_norm).clamp_min(1.0);
        }
        let rate = learning_rate(self.settings, progress, self.optimizer.steps + 1);
        self.optimizer.step(&mut self.weights, &gradient, rate);
        Ok(rate)
    }

    /// The sums of the policy and value losses so far.
    pub fn loss_sums(&self) -> Result<[f64; 2], TchError> {
        Ok([self.losses.f_double_value(&[0])?, self.losses.f_double_value(&[1])?])
    }

    /// The trained model and the optimizer's state. The other notes are the caller's to fill in.
    pub fn finish(self) -> Result<Checkpoint, TchError> {
        let download = |tensor: &Tensor| Vec::<f32>::try_from(&tensor.f_detach()?.f_to_device(Device::Cpu)?);
        let mut model = self.model.clone();
        (model.weights, model.statistics) = (download(&self.weights)?, download(&self.statistics)?);
        let moments = self.optimizer.moments.iter().map(|(name, moment)| Ok((name.clone(), download(moment)?)));
        let moments = moments.collect::<Result<_, TchError>>()?;
        let notes = crate::checkpoint::Notes { optimizer_steps: self.optimizer.steps, ..Default::default() };
        Ok(Checkpoint { model, moments, notes })
    }
}

/// The mean KL divergences of policy and value. Illegal moves are masked before the softmax.
fn losses(outputs: &Tensor, targets: &Tensor) -> [Tensor; 2] {
    let moves = outputs.size()[1] - 3;
    let (outputs, targets) = (outputs.masked_fill(&targets.lt(0.0), MASKED), targets.clamp_min(0.0));
    [(0, moves), (moves, 3)].map(|(start, length)| {
        let (logits, wanted) = (outputs.narrow(1, start, length), targets.narrow(1, start, length));
        (wanted.xlogy(&wanted) - &wanted * logits.log_softmax(1, None)).sum(None) / outputs.size()[0]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_losses_match_a_worked_example_whatever_an_illegal_logit_is() {
        let targets = Tensor::from_slice(&[0.75_f32, -1.0, 0.25, 1.0, 0.0, 0.0]).view([1, 6]);
        let outputs = Tensor::from_slice(&[0.0_f32, 50.0, 0.0, 2.0_f32.ln(), 0.0, 0.0]).view([1, 6]);
        let [policy, value] = losses(&outputs, &targets).map(|loss| loss.double_value(&[]));
        assert!((policy - (0.75 * 1.5_f64.ln() + 0.25 * 0.5_f64.ln())).abs() < 1e-6);
        assert!((value - 2.0_f64.ln()).abs() < 1e-6);
    }
}

//! A checkpoint on its device, taking steps.

use std::collections::BTreeMap;

use kumite_api::settings::Training;
use kumite_net::{Compute, Model, Role};
use kumite_plan::Metrics;
use tch::{Device, Kind, TchError, Tensor};

use crate::{
    batch::Batch,
    checkpoint::{Average, Checkpoint},
    losses::{Losses, losses, metrics},
    optimizer::{Optimizer, moment_names},
    sparsity,
};

/// A model's numbers on a device.
pub(crate) struct Loaded {
    model: Model,
    device: Device,
    kind: Kind,
    weights: Tensor,
    statistics: Tensor,
    /// The sum of [`Losses::sums`], and the samples that it is over.
    sums: Option<(Tensor, u64)>,
}

fn download<T: tch::kind::Element + Copy>(tensor: &Tensor) -> Result<Vec<T>, TchError> {
    Vec::try_from(&tensor.f_detach()?.f_to_device(Device::Cpu)?)
}

impl Loaded {
    pub fn new(model: Model, settings: &Training, compute: Compute) -> Result<Loaded, TchError> {
        let (device, kind) = (compute.device(0), compute.kind(settings.precision));
        let upload = |numbers: &[f32]| Tensor::f_from_slice(numbers)?.f_to_device(device);
        let (weights, statistics) = (upload(&model.weights)?, upload(&model.statistics)?);
        Ok(Loaded { model, device, kind, weights, statistics, sums: None })
    }

    fn upload(&self, numbers: &[f32]) -> Result<Tensor, TchError> {
        Tensor::f_from_slice(numbers)?.f_to_device(self.device)
    }

    /// Runs one of `parts` equal parts of a batch, adds it to the metrics, and returns its summed loss.
    pub fn run(
        &mut self,
        batch: &Batch,
        [part, parts]: [usize; 2],
        dropout: f64,
        settings: &Training,
    ) -> Result<Tensor, TchError> {
        let (layout, widths) = (self.model.rules.layout(), batch.widths());
        let upload = |numbers: &[f32]| self.upload(&numbers[part * numbers.len() / parts..][..numbers.len() / parts]);
        let shape = [-1, layout.height as i64, layout.width as i64, layout.channels() as i64];
        let inputs = upload(&batch.inputs)?.view(shape).to_kind(self.kind);
        let targets = upload(&batch.targets)?.view([-1, widths.iter().sum()]).split_with_sizes(widths, 1);
        let outputs = self.model.forward(&self.weights, &self.statistics, &inputs, dropout);
        let (Losses { total, sums }, rows) = (losses(&outputs, &targets, settings), inputs.size()[0] as u64);
        self.sums = Some(match self.sums.take() {
            Some((before, samples)) => (before + sums, samples + rows),
            None => (sums, rows),
        });
        Ok(total)
    }

    /// The metrics of all that it has run, unless one is not finite.
    pub fn metrics(&self, settings: &Training) -> Result<Option<Metrics>, TchError> {
        let Some((sums, samples)) = &self.sums else { return Ok(Some(Metrics::default())) };
        let sums: Vec<f64> = download(sums)?;
        Ok(sums.iter().all(|sum| sum.is_finite()).then(|| metrics(&sums, *samples, settings)))
    }
}

pub(crate) struct Learner<'a> {
    settings: &'a Training,
    pub loaded: Loaded,
    pub optimizer: Optimizer,
    /// The least that each weight may be, if any is bounded.
    floors: Option<Tensor>,
    mask: Option<Tensor>,
    /// Whether the mask is to be chosen after the next step.
    prunes: bool,
    average: Option<Average>,
}

impl<'a> Learner<'a> {
    pub fn new(checkpoint: &Checkpoint, settings: &'a Training, compute: Compute) -> Result<Learner<'a>, TchError> {
        let model = &checkpoint.model;
        let mut loaded = Loaded::new(model.clone(), settings, compute)?;
        loaded.weights = loaded.weights.set_requires_grad(true);
        let by_role = |number: fn(Role) -> f32| -> Vec<f32> {
            model.spans(true).flat_map(|(part, span)| span.map(move |_| number(part.role))).collect()
        };
        let decays = loaded.upload(&by_role(|role| matches!(role, Role::Weight(_) | Role::Sparse(_)).into()))?;
        let floors = by_role(|role| if role == Role::Gate { 0.0 } else { f32::NEG_INFINITY });
        let names = moment_names(&settings.optimizer);
        // A change of optimizer starts its state afresh.
        let carried_over = names.iter().all(|&name| checkpoint.moments.contains_key(name));
        let moment =
            |name: &str| if carried_over { loaded.upload(&checkpoint.moments[name]) } else { decays.f_zeros_like() };
        let moments =
            names.iter().map(|&name| Ok((name.to_owned(), moment(name)?))).collect::<Result<_, TchError>>()?;
        let steps = if carried_over { checkpoint.notes.optimizer_steps } else { 0 };
        let prunes = sparsity::is_pending(model, &model.weights);
        let mask = sparsity::mask(model, &model.weights).filter(|_| !prunes);
        Ok(Learner {
            settings,
            optimizer: Optimizer { settings: settings.optimizer.clone(), moments, steps, decays },
            floors: floors.contains(&0.0).then(|| loaded.upload(&floors)).transpose()?,
            mask: mask.map(|mask| loaded.upload(&mask)).transpose()?,
            prunes,
            average: checkpoint.average.clone().filter(|_| settings.averaging.every > 0),
            loaded,
        })
    }

    /// The mean gradient of a batch. `done` hears what share of it has gone through.
    pub fn gradient(&mut self, batch: &Batch, done: impl Fn(f64)) -> Result<Tensor, TchError> {
        let (settings, parts, mut sum) = (self.settings, self.settings.batch_splits as usize, None::<Tensor>);
        for part in 0..parts {
            let loss =
                self.loaded.run(batch, [part, parts], settings.dropout, settings)? / f64::from(settings.batch_size);
            let gradient = Tensor::f_run_backward(&[loss], &[&self.loaded.weights], false, false)?.remove(0);
            sum = Some(sum.into_iter().fold(gradient, |gradient, sum| sum + gradient));
            done((part + 1) as f64 / parts as f64);
        }
        Ok(sum.expect("a batch has a part"))
    }

    pub fn descend(&mut self, mut gradient: Tensor, rate: f64) -> Result<(), TchError> {
        let _no_gradients = tch::no_grad_guard();
        self.mask.as_ref().inspect(|&mask| gradient *= mask);
        if self.settings.max_gradient_norm > 0.0 {
            gradient /= (gradient.norm() / self.settings.max_gradient_norm).clamp_min(1.0);
        }
        self.optimizer.step(&mut self.loaded.weights, &gradient, rate);
        if std::mem::take(&mut self.prunes) {
            let mask = sparsity::mask(&self.loaded.model, &download(&self.loaded.weights)?);
            self.mask = mask.map(|mask| self.loaded.upload(&mask)).transpose()?;
        }
        self.mask.as_ref().inspect(|&mask| self.loaded.weights *= mask);
        self.floors.as_ref().inspect(|&floors| _ = self.loaded.weights.clamp_min_tensor_(floors));
        if self.optimizer.steps.is_multiple_of(self.settings.averaging.every.into()) { self.snapshot() } else { Ok(()) }
    }

    fn snapshot(&mut self) -> Result<(), TchError> {
        let (weights, statistics) = (download(&self.loaded.weights)?, download(&self.loaded.statistics)?);
        self.average.get_or_insert_default().add(&weights, &statistics, self.settings.averaging.snapshots);
        Ok(())
    }

    /// Ends an iteration of so many steps. If none took a snapshot, its model would be the last one again.
    pub fn conclude(&mut self, steps: u64) -> Result<(), TchError> {
        let since_snapshot = self.optimizer.steps.checked_rem(self.settings.averaging.every.into());
        if steps > 0 && since_snapshot >= Some(steps) { self.snapshot() } else { Ok(()) }
    }

    /// The model and the optimizer's state as they are now. The other notes are the caller's to fill in.
    pub fn checkpoint(&self) -> Result<Checkpoint, TchError> {
        let mut model = self.loaded.model.clone();
        (model.weights, model.statistics) = (download(&self.loaded.weights)?, download(&self.loaded.statistics)?);
        let moments = self.optimizer.moments.iter().map(|(name, moment)| Ok((name.clone(), download(moment)?)));
        let moments = moments.collect::<Result<BTreeMap<_, _>, TchError>>()?;
        let notes = crate::Notes { optimizer_steps: self.optimizer.steps, ..Default::default() };
        Ok(Checkpoint { model, moments, average: self.average.clone(), notes })
    }
}

#[cfg(test)]
mod tests {
    use kumite_api::Settings;
    use kumite_games::random_stream;
    use kumite_net::Head;
    use serde_json::{Value, json};

    use super::*;
    use crate::window::{
        Sampler,
        tests::{game, rules, window},
    };

    /// A checkpoint with every extra head, and a batch in which some samples lack some targets.
    fn prepare(network: &Value, splits: u32) -> (Checkpoint, Training, Batch) {
        let heads = ["policyValue", "softPolicy", "reply", "shortValue", "movesLeft", "ownership", "score"];
        let heads: Value = heads.into_iter().map(|head| (head, 1)).collect();
        // In bf16, which some processors would get, rounding depends on the size of a split.
        let training = json!({"batchSize": 8, "batchSplits": splits, "heads": heads, "precision": "f32"});
        let settings = json!({"network": network, "training": training});
        let (rules, mut random) = (rules("go:size=5"), random_stream(&[]));
        let unfinished = kumite_store::shard::GameRecord { result: None, ..game(&rules, "A1 B1 C1", 0) };
        let window = window(&rules, settings.clone(), &[vec![game(&rules, "C3 B2 D4 pass pass", 1), unfinished]]);
        let Settings { network, training, .. } = serde_json::from_value(settings).unwrap();
        let heads: Vec<_> = Head::weighted(&training.heads).into_iter().map(|(head, _)| head).collect();
        let model = Model::new(&rules, &network, 0).with_heads(&heads, 0);
        let mut batch = Batch::new(&model);
        batch.refill(&mut Sampler::pair(&window, &mut random).0, 8, true, &mut random);
        (Checkpoint::of(model), training, batch)
    }

    fn cpu() -> Compute {
        kumite_net::use_threads(1);
        Compute::select(kumite_api::Device::Cpu).unwrap()
    }

    #[test]
    fn split_and_unsplit_batches_give_the_same_gradients() {
        let attention =
            json!({"attention": {"layers": 1, "width": 16, "smolgen": {}, "logitGating": "addAndMultiply"}});
        for network in [json!({"resnet": {"blocks": 1, "poolingEvery": 1}}), json!({"mlp": {}}), attention] {
            let [(whole, one), (split, four)] = [1, 4].map(|splits| {
                let ((checkpoint, training, batch), heard) =
                    (prepare(&network, splits), std::cell::RefCell::new(vec![]));
                let mut learner = Learner::new(&checkpoint, &training, cpu()).unwrap();
                let gradient = learner.gradient(&batch, |share| heard.borrow_mut().push(share)).unwrap();
                let numbers: Vec<f32> = download(&gradient).unwrap();
                // Softmax ignores what shifts all of its logits alike, so only biases may have no gradient.
                for (part, span) in checkpoint.model.spans(true).filter(|(part, _)| !part.name.ends_with("bias")) {
                    assert!(numbers[span].iter().any(|&number| number != 0.0), "{} learns nothing", part.name);
                }
                (gradient, heard.into_inner())
            });
            assert!(((&whole - split).norm() / whole.norm()).double_value(&[]) < 1e-5, "{network}");
            assert_eq!((one, four), (vec![1.0], vec![0.25, 0.5, 0.75, 1.0]));
        }
    }

    #[test]
    fn the_sparse_pattern_and_the_gates_hold_through_training_and_a_resume() {
        let (mut checkpoint, training, batch) =
            prepare(&json!({"attention": {"layers": 1, "width": 16, "sparse": true}}), 1);
        assert!(sparsity::is_pending(&checkpoint.model, &checkpoint.model.weights));
        let mut zeros = Vec::new();
        for _ in 0..2 {
            let mut learner = Learner::new(&checkpoint, &training, cpu()).unwrap();
            for _ in 0..4 {
                let gradient = learner.gradient(&batch, |_| ()).unwrap();
                learner.descend(gradient, 0.4).unwrap();
            }
            checkpoint = learner.checkpoint().unwrap();
            let (model, weights) = (&checkpoint.model, &checkpoint.model.weights);
            let of_role = |wanted: fn(Role) -> bool| -> Vec<f32> {
                model
                    .spans(true)
                    .filter(|(part, _)| wanted(part.role))
                    .flat_map(|(_, span)| &weights[span])
                    .copied()
                    .collect()
            };
            let (sparse, gates) = (of_role(|role| matches!(role, Role::Sparse(_))), of_role(|role| role == Role::Gate));
            assert!(sparse.len() == 4 * 16 * 16 + 2 * 16 * 64);
            assert!(sparse.chunks(4).all(|group| group.iter().filter(|&&weight| weight == 0.0).count() == 2));
            assert!(gates.contains(&0.0) && gates.iter().all(|&gate| gate >= 0.0));
            zeros.push(sparse.iter().map(|&weight| weight == 0.0).collect::<Vec<_>>());
        }
        assert!(zeros[0] == zeros[1]);
    }
}

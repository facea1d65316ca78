//! One iteration's steps, from a checkpoint to the next.

use std::{
    cell::RefCell,
    time::{Duration, Instant},
};

use anyhow::Result;
use kumite_games::{Random, random_stream};
use kumite_net::{Compute, Model, Supervisor, use_threads};
use kumite_plan::{Intake, Metrics, State, TrainingReport};
use rand::RngExt;

use crate::{
    batch::Batch,
    checkpoint::Checkpoint,
    crowding::Crowding,
    learner::{Learner, Loaded},
    schedule::{Moment, learning_rate},
    window::Sampler,
};

/// How often the loss is read to see whether it is finite. Reading it makes a GPU wait.
const STEPS_BETWEEN_CHECKS: u64 = 64;
/// With less of a batch than this, in samples or in multiplications, a thread spends more time waiting for the others
/// than it saves.
const SAMPLES_FOR_A_THREAD: usize = 16;
const WORK_FOR_A_THREAD: usize = 40_000_000;
/// Held-out samples to measure: one for so many that were trained on, and no fewer than this if there are as many.
const TRAINED_FOR_EACH_HELD_OUT: u64 = 32;
const FEWEST_HELD_OUT: u64 = 256;

fn useful_threads(model: &Model, batch_size: u32) -> usize {
    let is_dense = matches!(model.network, kumite_api::settings::Network::Mlp(_));
    let work = batch_size as usize * model.weights.len() * if is_dense { 1 } else { model.rules.layout().cells() };
    (batch_size as usize / SAMPLES_FOR_A_THREAD).min(work / WORK_FOR_A_THREAD).max(1)
}

/// Training gave numbers that are not finite. Trying again with the same settings would do the same.
#[derive(Debug, thiserror::Error)]
#[error("training diverged in iteration {0}, so its model was not published; lower the optimizer's learningRate")]
pub struct Diverged(u32);

pub(crate) struct Session<'a> {
    state: &'a State,
    intake: &'a Intake,
    supervisor: &'a dyn Supervisor,
    compute: Compute,
    most_threads: usize,
    learner: Learner<'a>,
    batch: Batch,
    pub random: Random,
    /// The steps so far, and the rate of the last.
    pub steps: u64,
    rate: f64,
    time: Duration,
}

impl<'a> Session<'a> {
    pub fn new(
        before: &Checkpoint,
        state: &'a State,
        intake: &'a Intake,
        compute: Compute,
        supervisor: &'a dyn Supervisor,
    ) -> Result<Session<'a>> {
        let settings = &state.settings.training;
        let part = settings.batch_size / settings.batch_splits;
        let most_threads = if compute.is_gpu() { 1 } else { useful_threads(&before.model, part) };
        use_threads(1);
        let mut random = random_stream(&[state.settings.seed.into(), intake.iteration.into()]);
        // Only dropout draws from libtorch's generator.
        tch::manual_seed(random.random_range(0..i64::MAX));
        let (learner, batch) = (Learner::new(before, settings, compute)?, Batch::new(&before.model));
        let time = Duration::ZERO;
        Ok(Session {
            state,
            intake,
            supervisor,
            compute,
            most_threads,
            learner,
            batch,
            random,
            steps: 0,
            rate: 0.0,
            time,
        })
    }

    fn diverged(&self) -> Diverged {
        Diverged(self.intake.iteration)
    }

    fn take_cores(&self) {
        // It lasts from one iteration to the next, as libtorch's threads do.
        thread_local!(static CROWDING: RefCell<Crowding> = Crowding::new().into());
        let wanted = self.supervisor.cores().min(self.most_threads);
        use_threads(CROWDING.with_borrow_mut(|crowding| crowding.allow(wanted)));
    }

    /// Takes the next of `total` steps, which make up so many cycles of the learning rate.
    pub fn step(&mut self, sampler: &mut Sampler<'_>, total: u64, cycles: u32) -> Result<()> {
        let (settings, iteration, started) = (&self.state.settings.training, self.intake.iteration, Instant::now());
        self.take_cores();
        self.batch.refill(sampler, settings.batch_size as usize, settings.symmetries, &mut self.random);
        let (done, supervisor) = (self.steps as f64, self.supervisor);
        let gradient = self.learner.gradient(&self.batch, |share| supervisor.progress(done + share, total))?;
        let share = (done + 0.5) / total.max(self.steps + 1) as f64;
        let by_iterations = self.state.progress(f64::from(iteration - 1) + share, 0.0);
        let progress = by_iterations.into_iter().chain(self.intake.progress).fold(0.0, f64::max);
        let moment = Moment { progress, iteration, cycle: (share * f64::from(cycles)).fract() };
        self.rate = learning_rate(settings, moment, self.learner.optimizer.steps + 1);
        self.learner.descend(gradient, self.rate)?;
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_BETWEEN_CHECKS) {
            self.learner.loaded.metrics(settings)?.ok_or(self.diverged())?;
        }
        self.time += started.elapsed();
        Ok(())
    }

    /// The checkpoint as it is now, if it is fit to play.
    pub fn checkpoint(&self) -> Result<Checkpoint> {
        let (mut now, settings) = (self.learner.checkpoint()?, &self.state.settings.training);
        now.model.iteration = self.intake.iteration;
        let mut is_finite = now.moments.values().flatten().all(|number| number.is_finite()) && now.model.is_finite();
        // Finite weights can still overflow, so the model must also get through part of a batch as play would.
        if self.steps > 0 && is_finite {
            let mut player = Loaded::new(now.published().folded(), settings, self.compute)?;
            _ = player.run(&self.batch, [0, settings.batch_splits as usize], 0.0, settings)?;
            is_finite = player.metrics(settings)?.is_some();
        }
        Ok(Some(now).filter(|_| is_finite).ok_or(self.diverged())?)
    }

    fn measure(&mut self, model: &Model, held_out: &mut Sampler<'_>, trained: u64) -> Result<Option<Metrics>> {
        let settings = &self.state.settings.training;
        let mut player = Loaded::new(model.folded(), settings, self.compute)?;
        let mut left = held_out.len().min((trained / TRAINED_FOR_EACH_HELD_OUT).max(FEWEST_HELD_OUT));
        while left > 0 {
            let size = left.min((settings.batch_size / settings.batch_splits).into());
            self.batch.refill(held_out, size as usize, settings.symmetries, &mut self.random);
            _ = player.run(&self.batch, [0, 1], 0.0, settings)?;
            left -= size;
        }
        Ok(Some(player.metrics(settings)?.ok_or(self.diverged())?).filter(|metrics| metrics.samples > 0))
    }

    pub fn finish(mut self, window_samples: u64, held_out: &mut Sampler<'_>) -> Result<(Checkpoint, TrainingReport)> {
        self.take_cores();
        let training = self.learner.loaded.metrics(&self.state.settings.training)?.ok_or(self.diverged())?;
        self.learner.conclude(self.steps)?;
        let after = self.checkpoint()?;
        let held_out = self.measure(&after.published(), held_out, training.samples)?;
        let (steps, learning_rate, seconds) = (self.steps, self.rate, self.time.as_secs_f64());
        Ok((after, TrainingReport { steps, window_samples, training, held_out, learning_rate, seconds }))
    }
}

#[cfg(test)]
mod tests {
    use kumite_games::Catalog;

    use super::*;

    #[test]
    fn a_small_step_gets_one_thread() {
        let model = |game| Model::new(&Catalog::builtin().parse(game).unwrap(), &Default::default(), 0);
        let (small, large) = (model("tictactoe"), model("connect4"));
        assert_eq!([useful_threads(&small, 128), useful_threads(&large, 16), useful_threads(&large, 128)], [1, 1, 8]);
    }
}

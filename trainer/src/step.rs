//! The training step of an iteration.

use std::time::Instant;

use anyhow::Result;
use kumite_games::{Catalog, random_stream};
use kumite_net::{Compute, Inference, Model, Supervisor, use_threads};
use kumite_plan::{Event, Intake, State, TrainingReport};
use kumite_search::Network;
use kumite_store::{Run, unique_name};

use crate::{batch::Batch, checkpoint::Checkpoint, learner::Learner, window::Window};

/// How often the loss is read to see whether it is finite. Reading it makes a GPU wait.
const STEPS_BETWEEN_CHECKS: u64 = 64;
/// With less of a batch than this, in samples or in multiplications, a thread spends more time waiting for the others
/// than it saves. On a busy machine it waits far longer still.
const SAMPLES_FOR_A_THREAD: usize = 16;
const WORK_FOR_A_THREAD: usize = 40_000_000;

fn useful_threads(model: &Model, batch_size: u32) -> usize {
    let work = batch_size as usize * model.weights.len() * model.rules.layout().cells();
    (batch_size as usize / SAMPLES_FOR_A_THREAD).min(work / WORK_FOR_A_THREAD).max(1)
}

/// Training gave numbers that are not finite. Trying again with the same settings would do the same.
#[derive(Debug, thiserror::Error)]
#[error("training diverged in iteration {0}, so its model was not published; lower the optimizer's learningRate")]
pub struct Diverged(u32);

/// Trains a run's iterations. Kept from one to the next, it fetches only the new shards.
pub struct Trainer {
    run: Run,
    catalog: Catalog,
    compute: Compute,
    window: Window,
}

impl Trainer {
    /// A trainer with an empty window.
    pub fn new(run: Run, catalog: Catalog, compute: Compute) -> Trainer {
        Trainer { run, catalog, compute, window: Window::default() }
    }

    /// Makes and commits the model of `iteration`, if that is still to do. It computes on the calling thread.
    pub async fn train(&mut self, iteration: u32, supervisor: &dyn Supervisor) -> Result<()> {
        let head = self.run.require_head().await?;
        let state = &head.state;
        let Some(intake) = state.open.as_ref().filter(|intake| intake.iteration == iteration) else { return Ok(()) };
        let before = Checkpoint::load(self.run.objects(), &self.catalog, &state.latest).await?;
        let set_aside = self.window.follow(&self.run, state, before.model.rules.layout()).await?;

        let (mut after, report) = self.fit(&before, state, intake, supervisor)?;
        after.model.iteration = iteration;
        (after.notes.progress, after.notes.settings) = (intake.progress, state.settings.clone());
        after.notes.history = [before.notes.history, vec![report.clone()]].concat();

        let model = kumite_plan::Model { iteration, attempt: unique_name() };
        after.save(self.run.objects(), &model).await?;
        _ = self.run.commit(&Event::Trained { model, report, set_aside }).await?;
        Ok(())
    }

    fn fit(
        &self,
        before: &Checkpoint,
        state: &State,
        intake: &Intake,
        supervisor: &dyn Supervisor,
    ) -> Result<(Checkpoint, TrainingReport)> {
        let (settings, rules, started) = (&state.settings.training, &before.model.rules, Instant::now());
        let wanted = (intake.samples as f64 * settings.reuse / f64::from(settings.batch_size)).ceil() as u64;
        // With every shard of the window damaged, the iteration passes its model on as it is.
        let steps = if self.window.samples() == 0 { 0 } else { wanted };
        let mut random = random_stream(&[state.settings.seed.into(), intake.iteration.into()]);
        let most_threads = if self.compute.is_gpu() { 1 } else { useful_threads(&before.model, settings.batch_size) };
        let take_cores = || use_threads(supervisor.cores().min(most_threads));
        take_cores();
        let mut learner = Learner::new(before, settings, self.compute)?;
        let (mut batch, mut learning_rate) = (Batch::default(), 0.0);
        for step in 1..=steps {
            take_cores();
            batch.refill(rules, &self.window, settings.batch_size, settings.symmetries, &mut random);
            learning_rate = learner.step(&batch, intake.progress)?;
            supervisor.progress(step, steps);
            if step % STEPS_BETWEEN_CHECKS == 0 && !learner.loss_sums()?.iter().all(|sum| sum.is_finite()) {
                break;
            }
        }
        let [policy_loss, value_loss] = learner.loss_sums()?.map(|sum| sum / steps.max(1) as f64);
        let after = learner.finish()?;

        // Finite weights can still overflow, so the model must also play the last batch as self-play would.
        let mut outputs = Vec::new();
        if steps > 0 {
            Inference::new(&after.model, self.compute, 0, state.settings.self_play.precision)?
                .forward(&batch.inputs, &mut outputs)?;
        }
        let numbers_are_finite = after.moments.values().flatten().chain(&outputs).all(|number| number.is_finite());
        if !(numbers_are_finite && after.model.is_finite() && (policy_loss + value_loss).is_finite()) {
            return Err(Diverged(intake.iteration).into());
        }
        let (window_samples, seconds) = (self.window.samples(), started.elapsed().as_secs_f64());
        Ok((after, TrainingReport { steps, window_samples, policy_loss, value_loss, learning_rate, seconds }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_step_gets_one_thread() {
        let model = |game| Model::new(&Catalog::builtin().parse(game).unwrap(), &Default::default(), 0);
        let (small, large) = (model("tictactoe"), model("connect4"));
        assert_eq!([useful_threads(&small, 128), useful_threads(&large, 16), useful_threads(&large, 128)], [1, 1, 8]);
    }
}

//! The training step of an iteration.

use anyhow::Result;
use jiff::Timestamp;
use kumite_api::{Problems, settings::Steps};
use kumite_games::Catalog;
use kumite_net::{Compute, Supervisor};
use kumite_plan::Event;
use kumite_store::{Run, unique_name};

use crate::{
    Notes,
    checkpoint::Checkpoint,
    init::{check_fit, open_dataset},
    online::follow_games,
    session::Session,
    window::{Sampler, Window},
};

/// Trains a run's iterations. Kept from one to the next, it fetches only the new shards.
pub struct Trainer {
    run: Run,
    catalog: Catalog,
    compute: Compute,
    window: Option<Window>,
}

impl Trainer {
    /// A trainer with an empty window.
    pub fn new(run: Run, catalog: Catalog, compute: Compute) -> Trainer {
        Trainer { run, catalog, compute, window: None }
    }

    /// Makes and commits the model of `iteration`, if that is still to do. It computes on the calling thread.
    pub async fn train(&mut self, iteration: u32, supervisor: &dyn Supervisor) -> Result<()> {
        let (run, head) = (&self.run, self.run.require_head().await?);
        let (state, settings, training) = (&head.state, &head.state.settings, &head.state.settings.training);
        let Some(intake) = state.open.as_ref().filter(|intake| intake.iteration == iteration) else { return Ok(()) };
        let before = Checkpoint::load(run.objects(), &self.catalog, &state.parent).await?.with_heads(settings);
        let rules = &before.model.rules;
        check_fit(rules, settings)?;
        let window = self.window.get_or_insert_with(|| Window::new(rules, settings, intake.progress));
        window.adopt(settings, intake.progress);
        let mut set_aside = match &settings.dataset {
            Some(name) => {
                let is_by_epochs = matches!(training.steps, Steps::Epochs(_));
                let stride =
                    u64::from(settings.window.samples).min(if is_by_epochs { u64::MAX } else { intake.tally.samples });
                window.follow_dataset(&open_dataset(run, name, rules).await?, u64::from(iteration - 1) * stride).await?
            }
            None => window.follow(run, state).await?,
        };

        let mut session = Session::new(&before, state, intake, self.compute, supervisor)?;
        let arrivals = match training.steps {
            Steps::Online(_) => Some(follow_games(run, state, window, &mut session, supervisor, &mut set_aside).await?),
            _ => None,
        };
        let (mut sampler, mut held_out) = Sampler::pair(window, &mut session.random);
        if settings.dataset.is_some() && sampler.len() == 0 {
            let cause = set_aside.first().map_or("all are held out", |first| &first.reason);
            return Err(Problems::one("spec.dataset", format!("no shard has samples to train on: {cause}")).into());
        }
        let batches = |samples: f64| (samples / f64::from(training.batch_size)).ceil() as u64;
        let (steps, cycles) = match training.steps {
            // With every shard of the window damaged, the iteration passes its model on as it is.
            _ if sampler.len() == 0 => (0, 1),
            Steps::Reuse(reuse) => (batches(intake.tally.samples as f64 * reuse), 1),
            Steps::Epochs(epochs) => (batches(sampler.len() as f64 * f64::from(epochs)), epochs),
            Steps::Online(_) => (0, 1),
        };
        (0..steps).try_for_each(|_| session.step(&mut sampler, steps, cycles))?;
        let (mut after, report) = session.finish(sampler.stored() + held_out.stored(), &mut held_out)?;

        after.notes = Notes {
            name: run.objects().location().name(),
            settings: settings.clone(),
            stop: state.stop,
            seconds: state.clock.at(Timestamp::now()),
            history: before.notes.history,
            ..after.notes
        };
        after.notes.remember(iteration, report.training.policy_loss as f32, report.training.value_loss as f32);
        let model = kumite_plan::Model { iteration, attempt: unique_name() };
        after.save(run.objects(), &model).await?;
        _ = run.commit(&Event::Trained { model, report: Box::new(report), arrivals, set_aside }).await?;
        Ok(())
    }
}

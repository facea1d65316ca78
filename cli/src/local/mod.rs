//! Carries out the plan with threads, as the operator does with pods.

mod cores;
mod display;

use std::{
    collections::HashSet,
    sync::{Arc, mpsc},
    time::Duration,
};

use anyhow::Result;
use kumite_api::{Manifest, Requested, Role, TrainingRunSpec, settings::Sizing};
use kumite_games::Catalog;
use kumite_net::Compute;
use kumite_plan::{Stage, Step};
use kumite_store::{Disposal, Driver, Objects, Run, Settled, unique_name};
use kumite_trainer::Trainer;
use kumite_worker::self_play;
use tokio::{
    runtime::Handle,
    sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel},
    task::JoinSet,
};

use crate::signals::Interrupts;
use cores::{Cores, Lease};
use display::Display;

/// How often the clock and other writers are looked at. Our own work wakes the loop at once.
const POLL: Duration = Duration::from_millis(500);
const PATIENCE_AT_EXIT: Duration = Duration::from_secs(30);

/// The devices of each role.
#[derive(Clone, Copy)]
pub struct Computes {
    pub self_play: Compute,
    pub train: Compute,
    pub arena: Compute,
}

impl Computes {
    pub fn sizing(self, spec: &TrainingRunSpec) -> Sizing {
        spec.sizing(|role| if role == Role::Train { self.train } else { self.self_play }.is_gpu())
    }
}

pub enum Ending {
    Complete,
    /// By a signal, with the exit status for it.
    Interrupted(i32),
}

pub struct Executor {
    manifest: Manifest,
    store: Objects,
    driver: Driver,
    catalog: Catalog,
    computes: Computes,
    display: Display,
    cores: Arc<Cores>,
    /// Holds the self-play worker, while there is one.
    self_play: JoinSet<Result<()>>,
    /// The threads of trainer and arena.
    lanes: [mpsc::Sender<(Step, Lease)>; 2],
    busy: HashSet<Role>,
    finished: UnboundedReceiver<(Step, Result<()>)>,
    disposal: Option<Disposal>,
}

/// The init step.
pub async fn initialize(run: &Run, catalog: &Catalog, requested: &Requested, sizing: Sizing) -> Result<()> {
    let check = async |rules: &_, settings: &_| kumite_worker::check_baselines(run, catalog, rules, settings).await;
    kumite_trainer::initialize(run, catalog, requested, sizing, check).await
}

/// Passes a step's failure on, unless another writer has done the step meanwhile and retention has taken its inputs.
pub async fn unless_overtaken(run: &Run, step: Step, outcome: Result<()>) -> Result<()> {
    if outcome.is_err() && !Step::due(Some(&run.require_head().await?.state)).contains(&step) {
        return Ok(());
    }
    outcome
}

/// Starts a thread that does one step at a time. A lasting thread keeps its window, and libtorch its helpers.
fn lane(
    run: &Run,
    done: &UnboundedSender<(Step, Result<()>)>,
    mut work: impl AsyncFnMut(u32, &Lease) -> Result<()> + Send + 'static,
) -> mpsc::Sender<(Step, Lease)> {
    let (sender, orders) = mpsc::channel::<(Step, Lease)>();
    let (run, done, runtime) = (run.clone(), done.clone(), Handle::current());
    std::thread::spawn(move || {
        for (step, lease) in orders {
            let outcome =
                runtime.block_on(async { unless_overtaken(&run, step, work(step.iteration(), &lease).await).await });
            drop(lease);
            _ = done.send((step, outcome));
        }
    });
    sender
}

impl Executor {
    pub fn new(manifest: Manifest, store: Objects, run: Run, catalog: &Catalog, computes: Computes) -> Executor {
        let (done, finished) = unbounded_channel();
        let mut trainer = Trainer::new(run.clone(), catalog.clone(), computes.train);
        let (rated, games) = (run.clone(), catalog.clone());
        let lanes = [
            lane(&run, &done, async move |iteration, lease| trainer.train(iteration, lease).await),
            lane(&run, &done, async move |iteration, lease| {
                kumite_worker::rate(&rated, &games, computes.arena, iteration, lease).await
            }),
        ];
        Executor {
            manifest,
            store,
            driver: Driver::new(run, &unique_name()),
            catalog: catalog.clone(),
            computes,
            display: Display::new(),
            cores: Arc::new(Cores::new(computes.self_play.players(), computes.train.is_gpu())),
            self_play: JoinSet::new(),
            lanes,
            busy: HashSet::new(),
            finished,
            disposal: None,
        }
    }

    pub async fn run(mut self, mut interrupts: Interrupts) -> Result<Ending> {
        let ending = tokio::select! {
            driven = self.drive() => driven.map(|()| Ending::Complete),
            status = interrupts.next() => Ok(Ending::Interrupted(status)),
        };
        self.display.finish();
        // Steps need no goodbye: one that has not committed is done again.
        let wound_down = tokio::select! {
            wound_down = tokio::time::timeout(PATIENCE_AT_EXIT, self.wind_down()) => wound_down.ok(),
            _ = interrupts.next() => None,
        };
        if wound_down.is_none() {
            tracing::warn!("the store has not taken the last few games");
        }
        let ending = ending?;
        wound_down.transpose().map(|_| ending)
    }

    /// Uploads the finished games, and stops the clock.
    async fn wind_down(&mut self) -> Result<()> {
        self.stop_self_play().await?;
        self.driver.settle(&self.manifest, true).await?;
        Ok(())
    }

    async fn drive(&mut self) -> Result<()> {
        // The first plan may already commit something that is worth showing.
        if let Some(head) = self.driver.run.head().await? {
            self.display.follow(&self.driver.run, &head, self.computes.self_play).await?;
        }
        loop {
            let settled = self.driver.settle(&self.manifest, false).await?;
            let Some(head) = &settled.head else {
                let sizing = self.computes.sizing(&self.manifest.spec);
                initialize(&self.driver.run, &self.catalog, &self.manifest.requested, sizing).await?;
                continue;
            };
            self.display.follow(&self.driver.run, head, self.computes.self_play).await?;
            self.start_work(&settled).await?;
            let swept = self.sweep(&settled).await?;
            match settled.plan.stage {
                _ if swept => continue,
                // The arena goes on for a moment after its record, to write the run's charts.
                Stage::Complete if self.busy.is_empty() => return Ok(()),
                _ => {}
            }
            let floor = self.cores.floor();
            self.display.show_backlog(floor.backlog(), head.state.settings.iteration, floor.is_paused());
            tokio::select! {
                Some((step, outcome)) = self.finished.recv() => {
                    self.busy.remove(&step.role());
                    outcome?;
                }
                Some(ended) = self.self_play.join_next() => ended??,
                () = floor.next_upload() => {}
                () = tokio::time::sleep(POLL) => {}
            }
        }
    }

    async fn start_work(&mut self, settled: &Settled) -> Result<()> {
        if !settled.plan.self_play {
            self.stop_self_play().await?;
        } else if self.self_play.is_empty() {
            let (run, catalog, compute) = (self.driver.run.clone(), self.catalog.clone(), self.computes.self_play);
            let floor = self.cores.open_floor();
            self.self_play.spawn(async move { self_play::serve(&run, &catalog, compute, &floor).await });
        }
        for &step in settled.plan.steps.iter().filter(|step| self.busy.insert(step.role())) {
            let is_awaited =
                step.role() == Role::Arena && settled.head.as_ref().is_some_and(|head| head.state.awaits_verdict());
            let lease = self.cores.lease(step.role(), is_awaited, self.display.bar(step));
            _ = self.lanes[usize::from(step.role() == Role::Arena)].send((step, lease));
            // A new step means a new champion, or a backlog that has just been taken.
            self.cores.floor().refresh();
        }
        Ok(())
    }

    async fn stop_self_play(&mut self) -> Result<()> {
        self.cores.close_floor();
        self.self_play.join_next().await.transpose()?.unwrap_or(Ok(()))
    }

    /// Returns whether anything was retired.
    async fn sweep(&mut self, settled: &Settled) -> Result<bool> {
        let run = &self.driver.run;
        if self.disposal.is_none() {
            let retention = &self.manifest.spec.retention;
            let report = run.objects().persist(|| run.prepare_retention(&self.store, retention)).await?;
            if !report.healthy {
                self.display.warn(&report.message);
            }
            self.disposal = Some(report.disposal);
        }
        let (Some(sweep), Some(disposal)) = (&settled.plan.sweep, self.disposal) else { return Ok(false) };
        // Retention that fails only keeps data longer, which is no reason to stop training.
        Ok(run.sweep(sweep, disposal).await.unwrap_or_else(|error| {
            self.display.warn(&format!("nothing more is retired: {error}"));
            self.disposal = Some(Disposal::Keep);
            false
        }))
    }
}

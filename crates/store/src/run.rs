//! One stored run.

use std::sync::Arc;

use jiff::Timestamp;
use kumite_api::{Manifest, Requested, Retention, Stop};
use kumite_plan::{Event, Intent, Model, Plan, Stale, State, Tally, WaitingShard, plan};

use crate::{
    Objects, Put, Record, Result, StoreError, envelope,
    journal::Journal,
    keys,
    shard::Shard,
    shard_log::{self, Backlog},
};

/// A run in a store. Clones share what has been read so far.
#[derive(Clone)]
pub struct Run {
    objects: Objects,
    journal: Arc<Journal>,
    backlog: Arc<Backlog>,
}

impl Run {
    /// The run that these objects hold, or will hold.
    pub fn new(objects: Objects) -> Run {
        Run { journal: Arc::new(Journal::new(objects.clone())), backlog: Arc::default(), objects }
    }

    /// Its objects.
    pub fn objects(&self) -> &Objects {
        &self.objects
    }

    /// The newest record, unless the run has not been initialized. It costs two requests at most.
    pub async fn head(&self) -> Result<Option<Arc<Record>>> {
        self.journal.head().await
    }

    /// The newest record of a run that must exist.
    pub async fn require_head(&self) -> Result<Arc<Record>> {
        let missing = || StoreError::Refused(format!("there is no run at {}", self.objects.location()));
        self.head().await?.ok_or_else(missing)
    }

    /// A record that must exist.
    pub async fn record(&self, sequence: u64) -> Result<Record> {
        self.journal.read(sequence).await
    }

    /// Appends an event, unless another writer has made it stale.
    pub async fn commit(&self, event: &Event) -> Result<Result<Arc<Record>, Stale>> {
        self.journal.commit(event).await
    }

    /// The model of an iteration, if it has been trained.
    pub async fn model_of(&self, iteration: u32) -> Result<Option<Model>> {
        let head = self.require_head().await?;
        let (mut low, mut high, mut latest) = (0, head.sequence, head.state.latest.clone());
        while latest.iteration > iteration && low < high {
            let middle = low.midpoint(high);
            match self.record(middle).await?.state.latest {
                earlier if earlier.iteration < iteration => low = middle + 1,
                later => (high, latest) = (middle, later),
            }
        }
        Ok(Some(latest).filter(|model| model.iteration == iteration))
    }

    /// The shards that no iteration has taken.
    pub async fn waiting(&self, state: &State) -> Result<Vec<WaitingShard>> {
        self.backlog.read(&self.objects, state).await
    }

    /// A shard, or what is wrong with it.
    pub async fn shard(&self, state: &State, number: u64) -> Result<Result<Shard, String>> {
        let Some(bytes) = self.objects.get(&keys::shard(number)).await? else { return Ok(Err("is missing".into())) };
        Ok(Shard::decode(&bytes).and_then(|shard| shard_log::check_origin(&shard.header, state).map(|()| shard)))
    }

    /// Fails if the store ignores the condition of a put, since two writers could then corrupt a run.
    pub async fn probe(&self) -> Result<()> {
        for _ in 0..2 {
            if self.objects.create(keys::PROBE, &envelope::seal(&crate::unique_name())).await? == Put::Taken {
                return Ok(());
            }
        }
        let location = self.objects.location();
        Err(StoreError::Refused(format!("the store of {location} ignores If-None-Match, which Kumite needs")))
    }
}

/// An executor's hold on a run. It commits the events that the plan asks for.
pub struct Driver {
    /// The run.
    pub run: Run,
    session: String,
    announced: Option<(Requested, Stop, Retention)>,
}

/// A run with nothing left to commit for now.
pub struct Settled {
    /// Its newest record.
    pub head: Option<Arc<Record>>,
    /// What waits for an iteration.
    pub waiting: Tally,
    /// What should be running.
    pub plan: Plan,
}

impl Settled {
    /// The run's state, unless it has not been initialized.
    pub fn state(&self) -> Option<&State> {
        self.head.as_ref().map(|head| &head.state)
    }
}

impl Driver {
    /// `session` names the executor. The time between two sessions does not count towards `stop.after`.
    pub fn new(run: Run, session: &str) -> Driver {
        Driver { run, session: session.to_owned(), announced: None }
    }

    /// Stops the clock, if this executor started it. For when there is no valid manifest to plan with.
    pub async fn pause(&self) -> Result<()> {
        if self.run.head().await?.is_some_and(|head| head.state.session == self.session) {
            _ = self.run.commit(&Event::Paused).await?;
        }
        Ok(())
    }

    /// Observes, plans and commits, until the plan asks for nothing but work. `halted` acts like `spec.suspend`.
    pub async fn settle(&mut self, manifest: &Manifest, halted: bool) -> Result<Settled> {
        loop {
            let head = self.run.head().await?;
            let state = head.as_ref().map(|head| &head.state);
            let waiting = match state {
                Some(state) if state.clock.running_since.is_some() => self.run.waiting(state).await?,
                _ => Vec::new(),
            };
            let wanted = (manifest.requested.clone(), manifest.spec.stop, manifest.spec.retention.clone());
            if state.is_some_and(|state| state.session == self.session && state.follows(manifest)) {
                self.announced = Some(wanted.clone());
            }
            let announced = self.announced.as_ref() == Some(&wanted);
            let intent = Intent { manifest, session: &self.session, announced, halted };
            let plan = plan(intent, state, &waiting, Timestamp::now())?;
            let Some(event) = &plan.commit else {
                return Ok(Settled { waiting: WaitingShard::total(&waiting), head, plan });
            };
            // A stale event means that another writer moved the run on, and the next plan starts from there.
            if self.run.commit(event).await?.is_ok() && matches!(event, Event::Started { .. }) {
                self.announced = Some(wanted);
            }
        }
    }
}

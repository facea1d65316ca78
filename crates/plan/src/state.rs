//! All that the loop needs to know of a run's past. Its size does not grow with the run. It is a stored format.

use jiff::Timestamp;
use kumite_api::{Manifest, Requested, Retention, Settings, Stop};
use serde::{Deserialize, Serialize};

use crate::{
    Candidate, Cursor, Event, Genesis, Glance, Intake, Judgement, Model, Pace, Rated, Rating, SetAside, Shards, Swept,
    window::Span,
};

const MOST_SET_ASIDE: usize = 100;

/// A run, after some number of events.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct State {
    /// See [`Genesis::id`].
    pub id: String,
    /// See [`Genesis::encoding`].
    pub encoding: u32,
    /// See [`Genesis::defaults`].
    pub defaults: Settings,
    /// What the manifest said when it last changed.
    pub requested: Requested,
    /// The settings in force.
    pub settings: Settings,
    /// When the run is complete.
    pub stop: Stop,
    /// What is kept of its past.
    pub retention: Retention,
    /// The executor that started the clock.
    pub session: String,
    /// The time spent.
    pub clock: Clock,
    /// Games that iterations have taken.
    pub games: u64,
    /// Samples that iterations have taken.
    pub samples: u64,
    /// The first shard that no iteration has taken.
    pub next_shard: u64,
    /// The shards of the newest iteration's window.
    pub window: Shards,
    /// No shard below this will be read again. It only rises.
    pub watermark: u64,
    /// Each iteration from the watermark on.
    pub(crate) spans: Vec<Span>,
    /// The iteration that waits for its trainer.
    pub open: Option<Intake>,
    /// The clock's reading when the newest iteration began.
    begun_at: f64,
    /// The same, when the newest model was made.
    pub(crate) trained_at: f64,
    /// The newest model.
    pub latest: Model,
    /// The model from which training goes on: the newest, unless the gate has discarded that.
    pub parent: Model,
    /// The model that plays in self-play.
    pub champion: Model,
    /// The champion before it, if the gate keeps two.
    pub second_champion: Option<Model>,
    /// The newest models, newest first, if self-play has opponents among them.
    pub recent: Vec<Model>,
    /// The rating of the newest champion that has one.
    pub rating: Rating,
    /// Whom promoted models are rated against. Keeping one opponent for long stops errors from piling up.
    pub(crate) anchor: Rated,
    /// Whether the next model to be rated becomes the anchor. Taking the model that outgrew it would take its luck too.
    pub(crate) anchor_outgrown: bool,
    /// Models that wait for the arena, oldest first.
    pub candidates: Vec<Candidate>,
    /// The arena's last word.
    pub judgement: Option<Judgement>,
    /// Models in a row that the gate has rejected.
    pub(crate) rejections: u32,
    /// The last few iterations, oldest first.
    pub trend: Vec<Glance>,
    /// Measured speeds.
    pub pace: Option<Pace>,
    /// Unusable shards at or above the watermark.
    pub set_aside: Vec<SetAside>,
    /// Unusable shards over the whole run.
    pub set_aside_count: u64,
    /// How far retention has got.
    pub swept: Swept,
}

/// The time that a run has been going, without its pauses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Clock {
    /// The seconds counted so far.
    pub seconds: f64,
    /// When they were counted, if the clock is running.
    pub running_since: Option<Timestamp>,
}

impl Clock {
    /// The reading in seconds.
    pub fn at(self, now: Timestamp) -> f64 {
        // Machines disagree on the time, so `now` may lie before the last event.
        self.seconds + self.running_since.map_or(0.0, |since| now.duration_since(since).as_secs_f64().max(0.0))
    }

    fn counted_to(self, now: Timestamp) -> Clock {
        Clock { seconds: self.at(now), running_since: self.running_since.map(|since| since.max(now)) }
    }
}

/// The event does not fit the state, because another writer got there first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stale;

pub(crate) fn fits(condition: bool) -> Result<(), Stale> {
    if condition { Ok(()) } else { Err(Stale) }
}

impl State {
    /// The state after `event`, which happened at `now`.
    pub fn apply(before: Option<&State>, event: &Event, now: Timestamp) -> Result<State, Stale> {
        let mut state = match (before, event) {
            (None, Event::Initialized(genesis)) => return Ok(State::new(genesis.as_ref().clone())),
            (None, _) => return Err(Stale),
            (Some(before), _) => State { clock: before.clock.counted_to(now), ..before.clone() },
        };
        match event {
            Event::Initialized(_) => return Err(Stale),
            Event::Started { session, requested, settings, stop, retention } => {
                fits(settings.check_continues(&state.settings).is_ok())?;
                if *session != state.session {
                    // The last executor may have died at any time since its last event.
                    state.clock.seconds = before.map_or(0.0, |before| before.clock.seconds);
                }
                state.clock.running_since = Some(now);
                (state.session, state.requested) = (session.clone(), requested.clone());
                (state.settings, state.stop, state.retention) = (settings.as_ref().clone(), *stop, retention.clone());
            }
            Event::Paused => fits(state.clock.running_since.take().is_some())?,
            Event::Begun(intake) => state.begin(intake)?,
            Event::Trained { model, report, arrivals, set_aside } => {
                let mut intake = state.open.take().filter(|open| open.iteration == model.iteration).ok_or(Stale)?;
                if let Some((end, tally)) = arrivals {
                    state.take_in(*end, tally);
                    intake.shards.end = *end;
                    intake.tally += *tally;
                }
                let (report, gate) = (report.as_ref().clone(), state.settings.arena.gate.clone());
                state.finish_training(Candidate { model: model.clone(), intake, report, gate }, set_aside);
            }
            Event::Rated { iteration, outcomes } => state.judge(*iteration, outcomes)?,
            Event::Swept(swept) => {
                let reach = |swept: &Swept| [swept.shards, swept.checkpoints.below.into(), swept.models.below.into()];
                fits(
                    *swept != state.swept && reach(swept).iter().zip(reach(&state.swept)).all(|(new, old)| *new >= old),
                )?;
                state.swept = swept.clone();
            }
        }
        Ok(state)
    }

    fn new(Genesis { id, encoding, defaults, requested, settings, model, seconds }: Genesis) -> State {
        let first = Cursor { below: model.iteration, held: Vec::new() };
        State {
            id,
            encoding,
            defaults,
            requested,
            settings,
            session: String::new(),
            stop: Stop::default(),
            retention: Retention::default(),
            clock: Clock { seconds, running_since: None },
            games: 0,
            samples: 0,
            next_shard: 0,
            window: 0..0,
            watermark: 0,
            spans: Vec::new(),
            open: None,
            begun_at: seconds,
            trained_at: seconds,
            parent: model.clone(),
            second_champion: None,
            recent: Vec::new(),
            rejections: 0,
            trend: Vec::new(),
            latest: model.clone(),
            champion: model.clone(),
            rating: Rating::default(),
            anchor: Rated { model, rating: Rating::default() },
            anchor_outgrown: false,
            candidates: Vec::new(),
            judgement: None,
            pace: None,
            set_aside: Vec::new(),
            set_aside_count: 0,
            swept: Swept { shards: 0, checkpoints: first.clone(), models: first },
        }
    }

    /// Whether the run goes by what this manifest says.
    pub fn follows(&self, Manifest { requested, spec, .. }: &Manifest) -> bool {
        (requested, spec.stop, &spec.retention) == (&self.requested, self.stop, &self.retention)
    }

    /// Iterations that have begun.
    pub fn begun(&self) -> u32 {
        self.latest.iteration + u32::from(self.open.is_some())
    }

    /// How much of the run is over after so many iterations and seconds, if it has a limit.
    pub fn progress(&self, iterations: f64, seconds: f64) -> Option<f64> {
        let by_iterations = self.stop.iterations.map(|limit| iterations / f64::from(limit.max(1)));
        let by_time = self.stop.after.map(|limit| seconds / limit.seconds().max(1) as f64);
        by_iterations.into_iter().chain(by_time).reduce(f64::max).map(|progress| progress.min(1.0))
    }

    /// Whether no more iterations may begin under `stop`, after so many seconds.
    pub fn is_over(&self, stop: Stop, seconds: f64) -> bool {
        stop.iterations.is_some_and(|limit| self.begun() >= limit) || stop.is_late(seconds)
    }

    fn begin(&mut self, intake: &Intake) -> Result<(), Stale> {
        fits(self.open.is_none() && !self.awaits_verdict())?;
        fits(intake.iteration == self.latest.iteration + 1 && intake.shards.start == self.next_shard)?;
        self.spans.push((intake.shards.start, 0, 0));
        self.take_in(intake.shards.end, &intake.tally);
        self.place_window(intake.iteration);
        self.begun_at = self.clock.seconds;
        self.note_unusable(&intake.set_aside);
        self.open = Some(Intake { set_aside: Vec::new(), ..intake.clone() });
        Ok(())
    }

    fn finish_training(&mut self, candidate: Candidate, set_aside: &[SetAside]) {
        self.note_unusable(set_aside);
        self.raise_watermark();
        self.set_aside.retain(|unusable| unusable.shard >= self.watermark);
        self.note_trend(&candidate);
        self.enter(candidate);
    }

    /// Called when the next iteration could begin.
    pub(crate) fn measure_pace(&mut self, Candidate { intake, report, .. }: &Candidate) {
        let unit = self.settings.iteration;
        let (taken, quota) = (intake.tally.count(unit) as f64, unit.count() as f64);
        // Steps take time by the sample. Starting pods, loading and the gate take the same for any number. Online,
        // the rest of the time is spent waiting for games.
        let overhead = match self.settings.training.games_per_step() {
            Some(_) => 0.0,
            None => (self.clock.seconds - self.begun_at - report.seconds).max(0.0),
        };
        let newest = Pace {
            replica_rate: taken / intake.tally.worker_seconds,
            trainer_rate: quota / (overhead + report.seconds * quota / taken),
        };
        if newest.replica_rate.is_normal() && newest.trainer_rate.is_normal() {
            self.pace = Some(self.pace.map_or(newest, |pace| pace.followed_by(newest)));
        }
    }

    fn note_unusable(&mut self, shards: &[SetAside]) {
        for unusable in shards {
            if self.set_aside.len() < MOST_SET_ASIDE && self.set_aside.iter().all(|known| known.shard != unusable.shard)
            {
                self.set_aside.push(unusable.clone());
                self.set_aside_count += 1;
            }
        }
    }
}

//! All that the loop needs to know of a run's past. Its size does not grow with the run. It is a stored format.

use std::fmt;

use jiff::Timestamp;
use kumite_api::{Requested, Settings};
use serde::{Deserialize, Serialize};

use crate::{Event, Genesis, Intake, MatchResult, Model, Pace, Rating, SetAside, Shards, Swept, TrainingReport};

/// Iterations whose shards outlive the window, for the sake of steps that are still reading them.
const GRACE: usize = 2;
/// Promoted models that may wait for the arena. Past that some go unrated, so that rating never holds up training.
const MOST_CANDIDATES: usize = 4;
const MOST_SET_ASIDE: usize = 100;
/// A score above which the arena's opponent has become too weak to measure against.
const OUTGROWN: f64 = 0.7;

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
    /// The first shard and the sample count of each iteration from the watermark on.
    spans: Vec<(u64, u64)>,
    /// The iteration that waits for its trainer.
    pub open: Option<Intake>,
    /// The clock's reading when the newest iteration began.
    begun_at: f64,
    /// The newest model, from which training goes on.
    pub latest: Model,
    /// The model that plays in self-play.
    pub champion: Model,
    /// The rating of the newest champion that has one.
    pub rating: Rating,
    /// Whom promoted models are rated against. Keeping one opponent for long stops errors from piling up.
    anchor: Rated,
    /// Whether the next model to be rated becomes the anchor. Taking the model that outgrew it would take its luck too.
    anchor_outgrown: bool,
    /// Models that wait for the arena, oldest first.
    pub candidates: Vec<Candidate>,
    /// The arena's last word.
    pub judgement: Option<Judgement>,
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

/// A model with its rating.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rated {
    /// The model.
    pub model: Model,
    /// Its rating.
    pub rating: Rating,
}

/// A model that waits for the arena.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Candidate {
    /// The model.
    pub model: Model,
    /// The data that was new to it.
    pub intake: Intake,
    /// How it was trained.
    pub report: TrainingReport,
    /// The score that it needs against the champion. With none, it has been promoted already.
    pub threshold: Option<f64>,
}

/// What the arena made of a model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Judgement {
    /// The model's iteration.
    pub iteration: u32,
    /// The opponent's iteration.
    pub opponent: u32,
    /// The games.
    pub result: MatchResult,
    /// The model's rating.
    pub rating: Rating,
    /// Whether it became champion.
    pub verdict: Verdict,
}

/// Whether a model became champion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Verdict {
    /// It did.
    Promoted,
    /// It failed the gate.
    Rejected,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Verdict::Promoted { "promoted" } else { "rejected" })
    }
}

/// The event does not fit the state, because another writer got there first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stale;

fn fits(condition: bool) -> Result<(), Stale> {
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
            Event::Started { session, requested, settings } => {
                fits(settings.check_continues(&state.settings).is_ok())?;
                if *session != state.session {
                    // The last executor may have died at any time since its last event.
                    state.clock.seconds = before.map_or(0.0, |before| before.clock.seconds);
                }
                state.clock.running_since = Some(now);
                (state.session, state.requested) = (session.clone(), requested.clone());
                state.settings = settings.as_ref().clone();
            }
            Event::Paused => fits(state.clock.running_since.take().is_some())?,
            Event::Begun(intake) => state.begin(intake)?,
            Event::Trained { model, report, set_aside } => state.finish_training(model, report, set_aside)?,
            Event::Rated { iteration, result } => state.judge(*iteration, result)?,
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

    fn new(Genesis { id, encoding, defaults, requested, settings, model }: Genesis) -> State {
        State {
            id,
            encoding,
            defaults,
            requested,
            settings,
            session: String::new(),
            clock: Clock::default(),
            games: 0,
            samples: 0,
            next_shard: 0,
            window: 0..0,
            watermark: 0,
            spans: Vec::new(),
            open: None,
            begun_at: 0.0,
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
            swept: Swept::default(),
        }
    }

    /// Iterations that have begun.
    pub fn begun(&self) -> u32 {
        self.latest.iteration + u32::from(self.open.is_some())
    }

    /// Iterations that are trained and past the arena.
    pub fn finished(&self) -> u32 {
        self.candidates.first().map_or(self.latest.iteration, |candidate| candidate.model.iteration - 1)
    }

    /// Whether the next iteration must wait for a verdict.
    pub fn awaits_verdict(&self) -> bool {
        self.candidates.iter().any(|candidate| candidate.threshold.is_some())
    }

    /// Whom the oldest candidate plays.
    pub fn opponent(&self) -> Rated {
        match self.candidates.first().and_then(|candidate| candidate.threshold) {
            Some(_) => Rated { model: self.champion.clone(), rating: self.rating },
            None => self.anchor.clone(),
        }
    }

    /// Whether some step may yet read this iteration's model or checkpoint.
    pub fn uses(&self, iteration: u32) -> bool {
        let candidates = self.candidates.iter().map(|candidate| &candidate.model);
        candidates.chain([&self.latest, &self.champion, &self.anchor.model]).any(|model| model.iteration == iteration)
    }

    fn begin(&mut self, intake: &Intake) -> Result<(), Stale> {
        fits(self.open.is_none() && !self.awaits_verdict())?;
        fits(intake.iteration == self.latest.iteration + 1 && intake.shards.start == self.next_shard)?;
        self.games += intake.games;
        self.samples += intake.samples;
        self.next_shard = intake.shards.end;
        self.spans.push((intake.shards.start, intake.samples));
        self.window = self.spans[self.spans.len() - self.window_length()].0..self.next_shard;
        self.begun_at = self.clock.seconds;
        self.note_unusable(&intake.set_aside);
        self.open = Some(Intake { set_aside: Vec::new(), ..intake.clone() });
        Ok(())
    }

    /// How many of the newest iterations the window spans.
    fn window_length(&self) -> usize {
        let window = &self.settings.window;
        let wanted = f64::from(window.growth.base) + window.growth.share * self.samples as f64;
        let mut held = 0;
        let fitting = self.spans.iter().rev().take(window.iterations as usize).take_while(|&&(_, samples)| {
            let short = (held as f64) < wanted;
            held += samples;
            short && held <= u64::from(window.samples)
        });
        fitting.count().max(1)
    }

    fn finish_training(&mut self, model: &Model, report: &TrainingReport, set_aside: &[SetAside]) -> Result<(), Stale> {
        let intake = self.open.take().filter(|intake| intake.iteration == model.iteration).ok_or(Stale)?;
        self.note_unusable(set_aside);
        let before_window = self.spans.iter().take_while(|(first, _)| *first < self.window.start).count();
        self.spans.drain(..before_window.saturating_sub(GRACE));
        self.watermark = self.spans[0].0;
        self.set_aside.retain(|unusable| unusable.shard >= self.watermark);

        let threshold = self.settings.arena.gate.as_ref().map(|gate| gate.threshold);
        let candidate = Candidate { model: model.clone(), intake, report: report.clone(), threshold };
        self.latest = model.clone();
        if threshold.is_none() {
            self.champion = model.clone();
            self.measure_pace(&candidate);
        }
        self.candidates.push(candidate);
        if self.candidates.len() > MOST_CANDIDATES {
            // The first may be in the arena right now.
            self.candidates.remove(1);
        }
        Ok(())
    }

    fn judge(&mut self, iteration: u32, result: &MatchResult) -> Result<(), Stale> {
        fits(self.candidates.first().is_some_and(|candidate| candidate.model.iteration == iteration))?;
        let opponent = self.opponent();
        let candidate = self.candidates.remove(0);
        let rating = opponent.rating.plus(result.elo());
        let promoted = candidate.threshold.is_none_or(|threshold| result.score() >= threshold);
        if candidate.threshold.is_some() {
            self.measure_pace(&candidate);
        }
        if promoted {
            self.rating = rating;
            if candidate.threshold.is_some() {
                self.champion = candidate.model.clone();
            }
            if candidate.threshold.is_some() || self.anchor_outgrown {
                (self.anchor, self.anchor_outgrown) = (Rated { model: candidate.model, rating }, false);
            } else {
                self.anchor_outgrown = result.score() > OUTGROWN;
            }
        }
        let verdict = if promoted { Verdict::Promoted } else { Verdict::Rejected };
        let opponent = opponent.model.iteration;
        self.judgement = Some(Judgement { iteration, opponent, result: result.clone(), rating, verdict });
        Ok(())
    }

    /// Called when the next iteration could begin.
    fn measure_pace(&mut self, Candidate { intake, report, .. }: &Candidate) {
        let (samples, quota) = (intake.samples as f64, f64::from(self.settings.iteration.samples));
        // Steps take time by the sample. Starting pods, loading and the gate take the same for any number.
        let overhead = (self.clock.seconds - self.begun_at - report.seconds).max(0.0);
        let newest = Pace {
            replica_rate: samples / intake.worker_seconds,
            trainer_rate: quota / (overhead + report.seconds * quota / samples),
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

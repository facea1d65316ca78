//! What should happen next.

use jiff::Timestamp;
use kumite_api::{Manifest, Problems, Role, Settings, Stop};

use crate::{Event, Intake, SetAside, State, Sweep};

/// What an executor wants of a run.
#[derive(Clone, Copy, Debug)]
pub struct Intent<'a> {
    /// The manifest.
    pub manifest: &'a Manifest,
    /// Who the executor is.
    pub session: &'a str,
    /// Whether it has stored these settings before. If another executor has replaced them since, it lets them be.
    pub announced: bool,
    /// Whether it holds the run back for a reason of its own, as `suspend` does.
    pub halted: bool,
}

/// A shard that no iteration has taken.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct WaitingShard {
    /// Its number.
    pub number: u64,
    /// The games in it.
    pub games: u64,
    /// The samples in it.
    pub samples: u64,
    /// The time that its worker spent on it.
    pub seconds: f64,
    /// What is wrong with it, if it cannot be used. It then counts for nothing.
    pub flaw: Option<String>,
}

/// Work that ends in one record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step {
    /// Make model 0.
    Init,
    /// Make this iteration's model.
    Train(u32),
    /// Rate this iteration's model.
    Arena(u32),
}

impl Step {
    /// The kind of work.
    pub fn role(self) -> Role {
        match self {
            Step::Init => Role::Init,
            Step::Train(_) => Role::Train,
            Step::Arena(_) => Role::Arena,
        }
    }

    /// The iteration that it belongs to.
    pub fn iteration(self) -> u32 {
        match self {
            Step::Init => 0,
            Step::Train(iteration) | Step::Arena(iteration) => iteration,
        }
    }

    /// The steps whose records are still missing.
    pub fn due(state: Option<&State>) -> Vec<Step> {
        let Some(state) = state else { return vec![Step::Init] };
        let train = state.open.as_ref().map(|intake| Step::Train(intake.iteration));
        let arena = state.candidates.first().map(|candidate| Step::Arena(candidate.model.iteration));
        train.into_iter().chain(arena).collect()
    }
}

/// What a run is waiting for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// This step.
    Step(Step),
    /// Samples for the next iteration.
    SelfPlay,
    /// To be resumed.
    Suspended,
    /// Nothing.
    Complete,
}

/// What should happen next.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// An event to commit first. The plan must then be made again.
    pub commit: Option<Event>,
    /// What the run is waiting for.
    pub stage: Stage,
    /// The steps that should be running.
    pub steps: Vec<Step>,
    /// Whether self-play should be running.
    pub self_play: bool,
    /// Objects to retire.
    pub sweep: Option<Sweep>,
}

/// Whether self-play should pause, with so many samples waiting.
pub fn backlog_is_full(settings: &Settings, waiting_samples: u64) -> bool {
    waiting_samples as f64 >= settings.self_play.max_backlog * f64::from(settings.iteration.samples)
}

/// Decides what happens next. It fails if the manifest is for another game or network than the stored run.
pub fn plan(intent: Intent, state: Option<&State>, waiting: &[WaitingShard], now: Timestamp) -> Result<Plan, Problems> {
    let spec = &intent.manifest.spec;
    let held = spec.suspend || intent.halted;
    let idle = |stage| Plan { commit: None, stage, steps: Vec::new(), self_play: false, sweep: None };
    let Some(state) = state else {
        return Ok(if held {
            idle(Stage::Suspended)
        } else {
            Plan { steps: vec![Step::Init], ..idle(Stage::Step(Step::Init)) }
        });
    };
    let requested = &intent.manifest.requested;
    let unchanged = *requested == state.requested;
    let settings = if unchanged { state.settings.clone() } else { requested.resolve(&state.defaults)? };
    settings.check_continues(&state.settings)?;

    let (ours, running) = (state.session == intent.session, state.clock.running_since.is_some());
    let adopting = !ours && !intent.announced;
    // A clock that a dead executor left running counts only up to its last event.
    let seconds = if adopting { state.clock.seconds } else { state.clock.at(now) };
    let over = spec.stop.iterations.is_some_and(|limit| state.begun() >= limit)
        || spec.stop.after.is_some_and(|limit| seconds >= limit.seconds() as f64);
    let steps = Step::due(Some(state));
    let sweep = Sweep::due(state, &spec.retention);
    let complete = over && steps.is_empty();
    if complete || held {
        let stage = if complete { Stage::Complete } else { Stage::Suspended };
        let commit = (running && (ours || complete && !adopting)).then_some(Event::Paused);
        return Ok(Plan { commit, sweep, ..idle(stage) });
    }

    let commit = if !running || adopting || !unchanged && (ours || !intent.announced) {
        let (session, requested) = (intent.session.to_owned(), requested.clone());
        Some(Event::Started { session, requested, settings: Box::new(settings) })
    } else {
        intake(state, waiting, progress(spec.stop, state, seconds)).filter(|_| !over).map(Event::Begun)
    };
    let awaited = steps.iter().find(|step| matches!(step, Step::Train(_)) || state.awaits_verdict() || over);
    let stage = awaited.map_or(Stage::SelfPlay, |&step| Stage::Step(step));
    Ok(Plan { commit, stage, steps, self_play: !over, sweep })
}

/// How much of the run is over in the middle of the next iteration.
fn progress(stop: Stop, state: &State, seconds: f64) -> f64 {
    let by_iterations = stop.iterations.map_or(0.0, |limit| (f64::from(state.begun()) + 0.5) / f64::from(limit));
    let by_time = stop.after.map_or(0.0, |limit| seconds / limit.seconds().max(1) as f64);
    by_iterations.max(by_time).min(1.0)
}

/// The next iteration's data, if it can begin: everything that is waiting.
fn intake(state: &State, waiting: &[WaitingShard], progress: f64) -> Option<Intake> {
    let samples = waiting.iter().map(|shard| shard.samples).sum();
    if state.open.is_some() || state.awaits_verdict() || samples < u64::from(state.settings.iteration.samples) {
        return None;
    }
    let flaw = |shard: &WaitingShard| Some(SetAside { shard: shard.number, reason: shard.flaw.clone()? });
    Some(Intake {
        iteration: state.begun() + 1,
        shards: state.next_shard..waiting.last()?.number + 1,
        games: waiting.iter().map(|shard| shard.games).sum(),
        samples,
        worker_seconds: waiting.iter().map(|shard| shard.seconds).sum(),
        progress,
        set_aside: waiting.iter().filter_map(flaw).collect(),
    })
}

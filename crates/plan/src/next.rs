//! What should happen next.

use jiff::Timestamp;
use kumite_api::{Manifest, Problems, Role};

use crate::{Event, Intake, SetAside, State, Sweep, Tally};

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
    /// What it holds.
    pub tally: Tally,
    /// What is wrong with it, if it cannot be used. It then counts for nothing.
    pub flaw: Option<String>,
}

impl WaitingShard {
    /// What some shards hold together.
    pub fn total(shards: &[WaitingShard]) -> Tally {
        shards.iter().map(|shard| shard.tally).sum()
    }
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
    /// Whether the trainer is online, and cannot finish unless self-play runs beside it.
    pub trainer_needs_games: bool,
    /// Objects to retire.
    pub sweep: Option<Sweep>,
}

/// Decides what happens next. It fails if the manifest does not fit the stored run, or its settings conflict.
pub fn plan(intent: Intent, state: Option<&State>, waiting: &[WaitingShard], now: Timestamp) -> Result<Plan, Problems> {
    let spec = &intent.manifest.spec;
    let held = spec.suspend || intent.halted;
    let idle = |stage| Plan {
        commit: None,
        stage,
        steps: Vec::new(),
        self_play: false,
        trainer_needs_games: false,
        sweep: None,
    };
    let Some(state) = state else {
        intent.manifest.check_stop()?;
        return Ok(if held {
            idle(Stage::Suspended)
        } else {
            Plan { steps: vec![Step::Init], ..idle(Stage::Step(Step::Init)) }
        });
    };
    let requested = &intent.manifest.requested;
    let unchanged = state.follows(intent.manifest);
    let settings = if unchanged { state.settings.clone() } else { requested.resolve(&state.defaults)? };
    settings.check_stop(spec.stop)?;
    settings.check_continues(&state.settings)?;

    let (ours, running) = (state.session == intent.session, state.clock.running_since.is_some());
    let adopting = !ours && !intent.announced;
    // A clock that a dead executor left running counts only up to its last event.
    let seconds = if adopting { state.clock.seconds } else { state.clock.at(now) };
    let over = state.is_over(spec.stop, seconds);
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
        Some(Event::Started {
            session,
            requested,
            settings: Box::new(settings),
            stop: spec.stop,
            retention: spec.retention.clone(),
        })
    } else {
        intake(state, waiting, seconds).filter(|_| !over).map(Event::Begun)
    };
    let awaited = steps.iter().find(|step| matches!(step, Step::Train(_)) || state.awaits_verdict() || over);
    let stage = awaited.map_or(Stage::SelfPlay, |&step| Stage::Step(step));
    let is_online = state.settings.training.games_per_step().is_some() && state.open.is_some();
    let trainer_needs_games =
        is_online && !state.demand().is_met(&WaitingShard::total(waiting)) && !spec.stop.is_late(seconds);
    let self_play = (!over || trainer_needs_games) && state.settings.dataset.is_none();
    Ok(Plan { commit, stage, steps, self_play, trainer_needs_games, sweep })
}

/// The next iteration's data, if it can begin.
fn intake(state: &State, waiting: &[WaitingShard], seconds: f64) -> Option<Intake> {
    if state.open.is_some() || state.awaits_verdict() {
        return None;
    }
    let (demand, total, settings) = (state.demand(), WaitingShard::total(waiting), &state.settings);
    let (taken, tally) = match (settings.training.games_per_step(), demand.first_fill(&total)) {
        _ if settings.dataset.is_some() => (&[][..], Tally { samples: demand.quota.count(), ..Tally::default() }),
        (None, _) => demand.is_met(&total).then_some((waiting, total))?,
        // An online trainer takes its shards as they come. Only those that fill the window earn no steps.
        (Some(_), Some(is_filled)) => is_filled.then_some((waiting, total))?,
        (Some(games), None) => (total.games >= games).then_some((&[][..], Tally::default()))?,
    };
    let flaw = |shard: &WaitingShard| Some(SetAside { shard: shard.number, reason: shard.flaw.clone()? });
    Some(Intake {
        iteration: state.begun() + 1,
        shards: state.next_shard..taken.last().map_or(state.next_shard, |last| last.number + 1),
        tally,
        progress: state.progress(state.begun().into(), seconds),
        set_aside: taken.iter().filter_map(flaw).collect(),
    })
}

//! From what a pass found to the run's status and events. No I/O.

use std::sync::Arc;

use jiff::Timestamp;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use kumite_api::status::{Phase, TrainingRunStatus};
use kumite_plan::{Finding, Judgement, Outcomes, Stage, State, Step, Verdict};
use kumite_store::{Record, RetentionReport, StoreError};

const LONGEST_MESSAGE: usize = 2000;

/// Something that is wrong: a word for programs, and a sentence for people.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trouble {
    pub reason: String,
    pub message: String,
}

impl Trouble {
    pub fn new(reason: &str, message: impl Into<String>) -> Trouble {
        Trouble { reason: reason.into(), message: message.into() }
    }
}

impl From<StoreError> for Trouble {
    fn from(error: StoreError) -> Trouble {
        let reason = match error {
            StoreError::Unavailable(_) => "Unreachable",
            StoreError::NoSuchBucket(_) => "NoSuchBucket",
            StoreError::Denied(_) => "AccessDenied",
            StoreError::Refused(_) => "Refused",
            StoreError::Damaged { .. } => "Damaged",
            StoreError::Mismatch(ref problems) if problems.to_string().contains("the stored run has") => {
                STORED_RUN_DIFFERS
            }
            StoreError::Mismatch(_) => INVALID_SPEC,
        };
        Trouble::new(reason, error.to_string())
    }
}

pub const INVALID_SPEC: &str = "InvalidSpec";
pub const STORED_RUN_DIFFERS: &str = "StoredRunDiffers";

/// An event to send.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub warning: bool,
    pub reason: String,
    pub text: String,
}

impl Note {
    pub fn normal(reason: &str, text: String) -> Note {
        Note { warning: false, reason: reason.into(), text }
    }

    pub fn warning(reason: &str, text: String) -> Note {
        Note { warning: true, ..Note::normal(reason, text) }
    }
}

/// What a step does, to follow a verb such as "started".
pub fn describe(step: Step) -> String {
    match step {
        Step::Init => "initializing the run".into(),
        Step::Train(iteration) => format!("training model {iteration}"),
        Step::Arena(iteration) => format!("rating model {iteration}"),
    }
}

pub fn shortened(text: &str, most_bytes: usize) -> String {
    text[..text.floor_char_boundary(most_bytes)].to_owned()
}

/// What one pass found. Where it could not look, the status stays as it was.
#[derive(Default)]
pub struct Findings {
    pub suspended: bool,
    pub failure: Option<Trouble>,
    /// The revision under which a step failed for good.
    pub failed_revision: Option<String>,
    pub location: Option<String>,
    pub storage: Option<Result<(), Trouble>>,
    pub head: Option<Arc<Record>>,
    pub stage: Option<Stage>,
    pub retention: Option<RetentionReport>,
    /// The first pod that is stalled, and whether the run is waiting for it.
    pub stall: Option<(Trouble, bool)>,
    pub replicas: u32,
    pub selector: String,
}

struct Writer {
    status: TrainingRunStatus,
    notes: Vec<Note>,
    now: Timestamp,
}

impl Writer {
    /// Sets a condition, and returns whether it now says something new.
    fn set(&mut self, kind: &str, holds: bool, reason: &str, message: &str) -> bool {
        let mut condition = Condition {
            type_: kind.into(),
            status: if holds { "True" } else { "False" }.into(),
            reason: reason.into(),
            message: shortened(message, LONGEST_MESSAGE),
            observed_generation: Some(self.status.observed_generation),
            last_transition_time: Time(self.now),
        };
        let Some(old) = self.status.conditions.iter_mut().find(|old| old.type_ == kind) else {
            self.status.conditions.push(condition);
            return true;
        };
        if old.status == condition.status {
            condition.last_transition_time = old.last_transition_time.clone();
        }
        let is_new = (&old.status, &old.reason) != (&condition.status, &condition.reason);
        *old = condition;
        is_new
    }

    /// Sets a condition that is true when all is well. Each new trouble is also a warning.
    fn set_health(&mut self, kind: &str, trouble: Option<&Trouble>, reason: &str, message: &str) {
        match trouble {
            None => _ = self.set(kind, true, reason, message),
            Some(Trouble { reason, message }) => {
                if self.set(kind, false, reason, message) {
                    self.notes.push(Note::warning(reason, message.clone()));
                }
            }
        }
    }

    /// Sets a condition that names a way of standing still. Entering it is also an event.
    fn set_halt(&mut self, kind: &str, note: Option<Note>) {
        match note {
            None => _ = self.set(kind, false, &format!("Not{kind}"), ""),
            Some(note) => {
                if self.set(kind, true, &note.reason, &note.text) {
                    self.notes.push(note);
                }
            }
        }
    }

    /// Each finding is an event when it first appears.
    fn diagnose(&mut self, state: &State) {
        let (findings, conditions) = (state.findings(), &self.status.conditions);
        let before = conditions.iter().find(|condition| condition.type_ == "Learning").map(|old| old.message.clone());
        let mut lines = Vec::new();
        for Finding { kind, evidence, advice } in &findings {
            if before.as_ref().is_none_or(|before| !before.contains(kind)) {
                self.notes.push(Note::warning(kind, format!("{evidence} {advice}")));
            }
            lines.push(format!("{kind}: {evidence} {advice}"));
        }
        match findings.first() {
            Some(first) => self.set("Learning", false, first.kind, &lines.join("\n")),
            None => self.set("Learning", true, "NoFindings", "Nothing is known to hold the run back."),
        };
        // From the newest record, so that it changes only when the run does.
        let counted = state.clock.running_since.and_then(|since| Some((since, state.seconds_left(since)?)));
        let end = counted
            .and_then(|(since, left)| Timestamp::from_second(since.as_second().saturating_add(left as i64)).ok());
        self.status.estimated_completion_time = end.map(Time);
    }

    fn follow_store(&mut self, state: &State) {
        let is_news = |judgement: &&Judgement| judgement.iteration > self.status.iteration;
        if let Some(Judgement { iteration, opponent, outcomes: Outcomes { result, .. }, rating, verdict }) =
            state.judgement.as_ref().filter(is_news)
        {
            let text = format!(
                "Model {iteration} scored {:.0}% against model {opponent} ({} won, {} drawn, {} lost), \
                 for Elo {:+.0} +/- {:.0}, and is {verdict}.",
                100.0 * result.score(),
                result.wins,
                result.draws,
                result.losses,
                rating.elo,
                rating.margin,
            );
            self.notes.push(Note::normal(if *verdict == Verdict::Rejected { "Rejected" } else { "Promoted" }, text));
        }
        let status = &mut self.status;
        (status.iteration, status.champion) = (state.finished(), state.champion.iteration);
        (status.elo, status.elo_margin) = (state.rating.elo.round() as i64, state.rating.margin.round() as i64);
        (status.games, status.samples) = (state.games, state.samples);

        self.diagnose(state);

        let count = state.set_aside_count;
        let Some(newest) = state.set_aside.last() else {
            self.set(
                "ShardsIntact",
                true,
                "Intact",
                &format!("The window is whole. Shards set aside before it: {count}."),
            );
            return;
        };
        let message = format!(
            "Shard {} {}. Training goes on without it. Shards set aside: {count}.",
            newest.shard, newest.reason
        );
        if self.status.conditions.iter().all(|condition| condition.message != message) {
            self.notes.push(Note::warning("ShardSetAside", message.clone()));
        }
        self.set("ShardsIntact", false, "ShardSetAside", &message);
    }
}

/// The new status, and the events to send once it is written.
pub fn status(
    before: &TrainingRunStatus,
    generation: i64,
    found: Findings,
    now: Timestamp,
) -> (TrainingRunStatus, Vec<Note>) {
    let status = TrainingRunStatus {
        observed_generation: generation,
        failed_revision: found.failed_revision.clone(),
        location: found.location.clone().unwrap_or_else(|| before.location.clone()),
        replicas: found.replicas,
        selector: found.selector.clone(),
        ..before.clone()
    };
    // The API server keeps whole seconds, and what is read back must equal what was written.
    let mut writer = Writer { status, notes: Vec::new(), now: Timestamp::from_second(now.as_second()).unwrap_or(now) };
    if let Some(head) = &found.head {
        writer.follow_store(&head.state);
    }
    if let Some(storage) = &found.storage {
        writer.set_health("StorageReady", storage.as_ref().err(), "Reachable", "The store answers.");
    }
    if let Some(RetentionReport { healthy, reason, message, .. }) = &found.retention {
        writer.set_health(
            "RetentionHealthy",
            (!healthy).then(|| Trouble::new(reason, message)).as_ref(),
            reason,
            message,
        );
    }
    writer.set_health("PodsHealthy", found.stall.as_ref().map(|(trouble, _)| trouble), "Healthy", "No pod is stalled.");

    // A run that was complete stays so while its store is out, unless its spec has changed.
    let stays_complete = before.phase == Phase::Complete && before.observed_generation == generation;
    let complete = found.stage.map_or(stays_complete, |stage| stage == Stage::Complete);
    let (phase, Trouble { reason, message }) = summary(&found, complete, writer.status.iteration);
    writer.status.phase = phase;
    let halt = |wanted| {
        (phase == wanted).then(|| Note {
            warning: phase == Phase::Failed,
            reason: reason.clone(),
            text: message.clone(),
        })
    };
    writer.set_halt("Suspended", halt(Phase::Suspended));
    writer.set_halt("Complete", halt(Phase::Complete));
    writer.set_halt("Failed", halt(Phase::Failed));
    let moving = matches!(phase, Phase::Initializing | Phase::SelfPlay | Phase::Training | Phase::Arena);
    writer.set("Progressing", moving, &reason, &message);
    if moving && matches!(before.phase, Phase::Blocked | Phase::Suspended | Phase::Complete | Phase::Failed) {
        writer.notes.push(Note::normal("Resumed", "The run goes on.".into()));
    }
    (writer.status, writer.notes)
}

/// The phase, with its reason and message.
fn summary(found: &Findings, complete: bool, iterations: u32) -> (Phase, Trouble) {
    let awaited_stall = found.stall.clone().filter(|(_, awaited)| *awaited).map(|(trouble, _)| trouble);
    let block = found.storage.clone().and_then(Result::err).or(awaited_stall);
    let working = |phase, reason, step| (phase, Trouble::new(reason, format!("Now {}.", describe(step))));
    match (&found.failure, block, found.stage) {
        (Some(failure), ..) => (Phase::Failed, failure.clone()),
        _ if complete => (
            Phase::Complete,
            Trouble::new("StopReached", format!("The run is complete, after {iterations} iterations.")),
        ),
        _ if found.suspended => {
            (Phase::Suspended, Trouble::new("Suspended", "The run is suspended, and holds no pods."))
        }
        (_, Some(block), _) => (Phase::Blocked, block),
        (_, _, Some(Stage::Step(step @ Step::Init))) => working(Phase::Initializing, "Initializing", step),
        (_, _, Some(Stage::Step(step @ Step::Train(_)))) => working(Phase::Training, "Training", step),
        (_, _, Some(Stage::Step(step @ Step::Arena(_)))) => working(Phase::Arena, "Arena", step),
        _ => (Phase::SelfPlay, Trouble::new("SelfPlay", "Now playing games for the next iteration.")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outage() -> Findings {
        Findings { storage: Some(Err(Trouble::new("Unreachable", "connection refused"))), ..Findings::default() }
    }

    #[test]
    fn the_same_findings_change_nothing_and_send_nothing() {
        let (first, notes) = status(&TrainingRunStatus::default(), 1, outage(), Timestamp::now());
        assert_eq!(
            (first.phase, notes),
            (Phase::Blocked, vec![Note::warning("Unreachable", "connection refused".into())])
        );
        let stored = serde_json::from_value(serde_json::to_value(&first).unwrap()).unwrap();
        assert_eq!(status(&stored, 1, outage(), Timestamp::MAX), (stored, vec![]));
    }

    #[test]
    fn an_outage_neither_undoes_completion_nor_hides_suspension() {
        let complete = Findings { stage: Some(Stage::Complete), ..Findings::default() };
        let (complete, _) = status(&TrainingRunStatus::default(), 1, complete, Timestamp::UNIX_EPOCH);
        let phase = |generation, found| status(&complete, generation, found, Timestamp::UNIX_EPOCH).0.phase;
        assert_eq!([phase(1, outage()), phase(2, outage())], [Phase::Complete, Phase::Blocked]);
        assert_eq!(phase(2, Findings { suspended: true, ..outage() }), Phase::Suspended);
    }
}

//! Champions and their challengers: who plays whom, and what comes of it.

use std::fmt;

use kumite_api::settings::{Gate, Rejected};
use serde::{Deserialize, Serialize};

use crate::{Intake, MatchResult, Model, Outcomes, Rating, Stale, State, TrainingReport, state::fits};

/// Promoted models that may wait for the arena. Past that some go unrated, so that rating never holds up training.
const MOST_CANDIDATES: usize = 4;
/// A score above which the arena's opponent has become too weak to measure against, unless luck explains it.
const OUTGROWN: f64 = 0.7;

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
    /// The test that it must pass. With none, it has been promoted already.
    pub gate: Option<Gate>,
}

/// What the arena made of a model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Judgement {
    /// The model's iteration.
    pub iteration: u32,
    /// The opponent's iteration.
    pub opponent: u32,
    /// The games.
    #[serde(flatten)]
    pub outcomes: Outcomes,
    /// The model's rating.
    pub rating: Rating,
    /// Whether it became champion.
    pub verdict: Verdict,
}

/// Whether a model became champion, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Verdict {
    /// It passed the gate, or there is none.
    Promoted,
    /// It failed, and is the run's first.
    PromotedFirst,
    /// It failed, and its iteration is one of those that are always promoted.
    PromotedOnSchedule,
    /// It failed.
    Rejected,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Promoted => "promoted",
            Verdict::PromotedFirst => "promoted as the first",
            Verdict::PromotedOnSchedule => "promoted on schedule",
            Verdict::Rejected => "rejected",
        })
    }
}

impl Verdict {
    fn of(gate: Option<&Gate>, iteration: u32, score: f64) -> Verdict {
        match gate.filter(|gate| score < gate.threshold) {
            None => Verdict::Promoted,
            Some(gate) if gate.promote_first && iteration == 1 => Verdict::PromotedFirst,
            Some(gate) if iteration.is_multiple_of(gate.promote_every) => Verdict::PromotedOnSchedule,
            Some(_) => Verdict::Rejected,
        }
    }
}

/// The shares of self-play's games, when the champion has other opponents than itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mix {
    /// The champion against itself.
    pub mirror: f64,
    /// The champion against the second champion.
    pub champions: f64,
    /// Whichever of those has the larger share, against a recent model.
    pub recent: f64,
}

impl State {
    /// Iterations that are trained and past the arena.
    pub fn finished(&self) -> u32 {
        self.candidates.first().map_or(self.latest.iteration, |candidate| candidate.model.iteration - 1)
    }

    /// Whether the next iteration must wait for a verdict.
    pub fn awaits_verdict(&self) -> bool {
        self.candidates.iter().any(|candidate| candidate.gate.is_some())
    }

    /// Whom the oldest candidate plays.
    pub fn opponent(&self) -> Rated {
        match self.candidates.first().and_then(|candidate| candidate.gate.as_ref()) {
            Some(_) => Rated { model: self.champion.clone(), rating: self.rating },
            None => self.anchor.clone(),
        }
    }

    /// The shares of self-play's games, unless all are of the champion against itself.
    pub fn mix(&self) -> Option<Mix> {
        let settings = self.settings.self_play.opponents.as_ref().filter(|_| self.second_champion.is_some())?;
        let outcomes = &self.judgement.as_ref()?.outcomes;
        let first = outcomes.result.score();
        let second = outcomes.against_second.as_ref().map_or(first, |result| result.score());
        let lean = if first + second > 0.0 { second / (first + second) } else { 0.5 };
        let rest = 1.0 - settings.recent_share;
        let mirror = (rest * lean).max(settings.min_mirror_share);
        Some(Mix { mirror, champions: rest - mirror, recent: settings.recent_share })
    }

    /// Whether some step may yet read this iteration's model or checkpoint.
    pub fn uses(&self, iteration: u32) -> bool {
        let candidates = self.candidates.iter().map(|candidate| &candidate.model);
        let others = [&self.latest, &self.parent, &self.champion, &self.anchor.model];
        let mut models = candidates.chain(others).chain(&self.second_champion).chain(&self.recent);
        models.any(|model| model.iteration == iteration)
            || self.settings.arena.baselines.iter().any(|baseline| baseline.own_model() == Some(iteration))
    }

    pub(crate) fn enter(&mut self, candidate: Candidate) {
        (self.latest, self.parent) = (candidate.model.clone(), candidate.model.clone());
        self.recent.insert(0, candidate.model.clone());
        self.recent.truncate(self.settings.self_play.opponents.as_ref().map_or(0, |mix| mix.recent_models as usize));
        if candidate.gate.is_none() {
            (self.champion, self.second_champion) = (candidate.model.clone(), None);
            self.measure_pace(&candidate);
        }
        self.candidates.push(candidate);
        if self.candidates.len() > MOST_CANDIDATES {
            // The first may be in the arena right now. One that a seldom baseline waits for is the last to go.
            let baselines = &self.settings.arena.baselines;
            let due = |&at: &usize| {
                baselines.iter().filter(|baseline| baseline.is_due(self.candidates[at].model.iteration)).count()
            };
            let dropped = (1..MOST_CANDIDATES).min_by_key(due).expect("several may wait");
            self.candidates.remove(dropped);
        }
    }

    /// Among thousands of short matches some are won by luck, and each new anchor adds its error to every later
    /// rating. So it takes two such wins in a row, or one that is past all doubt.
    fn outgrows_anchor(&self, result: &MatchResult) -> bool {
        let is_win = |result: &MatchResult| result.score() > OUTGROWN && result.elo().low > 0.0;
        let before = self.judgement.as_ref().filter(|before| before.opponent == self.anchor.model.iteration);
        let is_past_doubt = result.elo().low > 400.0 * (OUTGROWN / (1.0 - OUTGROWN)).log10();
        is_win(result) && (is_past_doubt || before.is_some_and(|before| is_win(&before.outcomes.result)))
    }

    pub(crate) fn judge(&mut self, iteration: u32, outcomes: &Outcomes) -> Result<(), Stale> {
        fits(self.candidates.first().is_some_and(|candidate| candidate.model.iteration == iteration))?;
        let (opponent, score) = (self.opponent(), outcomes.result.score());
        let candidate = self.candidates.remove(0);
        let rating = opponent.rating.plus(outcomes.result.elo());
        let verdict = Verdict::of(candidate.gate.as_ref(), iteration, score);
        if candidate.gate.is_some() {
            self.measure_pace(&candidate);
        }
        match (&candidate.gate, verdict) {
            (Some(gate), Verdict::Rejected) if gate.rejected == Rejected::Discard => {
                self.parent = self.champion.clone();
            }
            (_, Verdict::Rejected) => {}
            (Some(gate), _) => {
                let beaten = std::mem::replace(&mut self.champion, candidate.model.clone());
                self.second_champion = (gate.champions > 1).then_some(beaten);
                (self.anchor, self.anchor_outgrown) = (Rated { model: candidate.model, rating }, false);
            }
            (None, _) if self.anchor_outgrown => {
                (self.anchor, self.anchor_outgrown) = (Rated { model: candidate.model, rating }, false);
            }
            (None, _) => self.anchor_outgrown = self.outgrows_anchor(&outcomes.result),
        }
        (self.rating, self.rejections) =
            if verdict == Verdict::Rejected { (self.rating, self.rejections + 1) } else { (rating, 0) };
        let (opponent, outcomes) = (opponent.model.iteration, outcomes.clone());
        self.judgement = Some(Judgement { iteration, opponent, outcomes, rating, verdict });
        Ok(())
    }
}

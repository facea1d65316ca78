//! Is it learning, and what should change? Findings from the last few iterations.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Candidate, State, Tally};

/// Iterations that a finding rests on.
const TREND: usize = 4;
const FEWEST_HELD_OUT: u64 = 200;
/// A run that has been silent for this many seconds and this many iterations is taken to have died.
const LEAST_SILENCE: f64 = 60.0;
const SILENT_ITERATIONS: f64 = 5.0;
/// How much worse the held-out loss may be, as a factor and on top of that.
const OVERFIT: (f64, f64) = (1.3, 0.1);
const MOST_REJECTIONS: u32 = 5;
const FEWEST_GAMES: u64 = 40;
const ONE_SIDED: f64 = 0.95;
const LEAST_TRAINING_SHARE: f64 = 0.02;
const MOST_PAUSED_SHARE: f64 = 0.4;
const SMALLEST_BATCH: f64 = 4.0;
const LEAST_NETWORK_SHARE: f64 = 0.1;
const MOST_WRONG_RESIGNATIONS: f64 = 0.05;

/// What diagnosis keeps of an iteration. It is a stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Glance {
    /// Its new data.
    pub tally: Tally,
    /// The time since the model before it.
    pub seconds: f64,
    /// The part of that which its steps took.
    pub training_seconds: f64,
    /// Policy and value loss together, in training and on enough held-out samples.
    pub losses: Option<(f64, f64)>,
}

/// Something that holds a run back.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Finding {
    /// A word for programs.
    pub kind: &'static str,
    /// What was seen.
    pub evidence: String,
    /// What to change.
    pub advice: &'static str,
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

impl State {
    pub(crate) fn note_trend(&mut self, Candidate { intake, report, .. }: &Candidate) {
        let held_out = report.held_out.as_ref().filter(|held_out| held_out.samples >= FEWEST_HELD_OUT);
        self.trend.push(Glance {
            tally: intake.tally,
            seconds: self.clock.seconds - std::mem::replace(&mut self.trained_at, self.clock.seconds),
            training_seconds: report.seconds,
            losses: held_out.map(|held_out| (report.training.total_loss(), held_out.total_loss())),
        });
        self.trend.drain(..self.trend.len().saturating_sub(TREND));
    }

    fn iteration_seconds(&self) -> f64 {
        self.trend.iter().map(|glance| glance.seconds).sum::<f64>() / self.trend.len() as f64
    }

    /// Whether the clock runs, and the run has not been silent for so long that its executor must have died.
    pub fn seems_running(&self, now: Timestamp) -> bool {
        let silence = self.clock.at(now) - self.clock.seconds;
        let is_overdue = silence > LEAST_SILENCE && silence > SILENT_ITERATIONS * self.iteration_seconds();
        self.clock.running_since.is_some() && !is_overdue
    }

    /// The time until `stop`, if there is one and it can be told.
    pub fn seconds_left(&self, now: Timestamp) -> Option<f64> {
        let spent = if self.seems_running(now) { self.clock.at(now) } else { self.clock.seconds };
        let (by_time, each) =
            (self.stop.after.map(|limit| (limit.seconds() as f64 - spent).max(0.0)), self.iteration_seconds());
        let to_go = self.stop.iterations.map(|limit| f64::from(limit.saturating_sub(self.latest.iteration)));
        by_time.into_iter().chain(to_go.map(|to_go| to_go * each).filter(|left| left.is_finite())).reduce(f64::min)
    }

    /// What holds the run back, as far as its last few iterations show.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = Vec::new();
        let mut find = |kind, evidence: Option<String>, advice| {
            findings.extend(evidence.map(|evidence| Finding { kind, evidence, advice }));
        };
        find(
            "GateKeepsRejecting",
            (self.rejections >= MOST_REJECTIONS)
                .then(|| format!("The gate has rejected {} models in a row.", self.rejections)),
            "Lower arena.gate.threshold, raise iteration so that each model learns more, or remove arena.gate.",
        );
        let last_match = self.judgement.as_ref().map(|judgement| &judgement.outcomes.result);
        find(
            "ArenaGamesRepeat",
            last_match
                .filter(|result| 2 * result.distinct < result.games())
                .map(|result| format!("Only {} of the last match's {} games differ.", result.distinct, result.games())),
            "Raise arena.openingMoves.",
        );
        if self.trend.len() < TREND {
            return findings;
        }
        let overfits = |glance: &Glance| glance.losses.is_some_and(|(seen, held)| held > seen * OVERFIT.0 + OVERFIT.1);
        find(
            "Overfitting",
            self.trend[TREND - 1].losses.filter(|_| self.trend.iter().all(overfits)).map(|(seen, held)| {
                format!("The loss is {held:.2} on held-out games, and {seen:.2} on those that are trained on.")
            }),
            "Lower training.steps, widen the window, or raise training.dropout.",
        );
        if self.settings.dataset.is_some() {
            return findings;
        }

        let sum: Tally = self.trend.iter().map(|glance| glance.tally).sum();
        let (colour, wins) =
            if sum.first_wins > sum.second_wins { ("first", sum.first_wins) } else { ("second", sum.second_wins) };
        let won = wins as f64 / sum.games as f64;
        find(
            "OneColourWins",
            (sum.games >= FEWEST_GAMES && won >= ONE_SIDED)
                .then(|| format!("The {colour} player wins {} of self-play's games.", percent(won))),
            "Raise selfPlay.openingMoves, or start a run with fairer game.options, such as komi.",
        );
        let seconds = |part: fn(&Glance) -> f64| self.trend.iter().map(part).sum::<f64>();
        let training = seconds(|glance| glance.training_seconds) / seconds(|glance| glance.seconds);
        let paused = sum.paused_seconds / (sum.paused_seconds + sum.worker_seconds);
        find(
            "TrainerStarved",
            (training < LEAST_TRAINING_SHARE && paused < MOST_PAUSED_SHARE / 4.0)
                .then(|| format!("The trainer works {:.1}% of the time, and waits for games.", 100.0 * training)),
            "Raise selfPlay.replicas or training.steps, or lower selfPlay.search.simulations.",
        );
        find(
            "SelfPlayFarAhead",
            (paused > MOST_PAUSED_SHARE)
                .then(|| format!("Self-play is paused {} of the time, with its backlog full.", percent(paused))),
            "Lower selfPlay.replicas or training.steps, or raise selfPlay.search.simulations or iteration.",
        );
        // With fewer, it is the cache and the solver that leave the network little to do.
        let needs_network = sum.evaluations > 2 * sum.samples;
        let (batch, busy) = (sum.evaluations as f64 / sum.batches as f64, sum.network_seconds / sum.worker_seconds);
        find(
            "EvaluatorIdle",
            (needs_network && (batch < SMALLEST_BATCH || busy < LEAST_NETWORK_SHARE))
                .then(|| format!("The network works {} of self-play's time, on batches of {batch:.0}.", percent(busy))),
            "Raise selfPlay.concurrentGames, or the cores for each GPU in selfPlay.pod.resources.",
        );
        let wrong = sum.wrong_resignation_rate().filter(|_| sum.played_out >= FEWEST_GAMES);
        find(
            "WrongResignations",
            wrong
                .filter(|&rate| rate > MOST_WRONG_RESIGNATIONS)
                .map(|rate| format!("Resigning was wrong in {} of the games that were played out.", percent(rate))),
            "Move selfPlay.resign.below towards -1.",
        );
        findings
    }
}

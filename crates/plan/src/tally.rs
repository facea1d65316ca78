//! Counts of self-play's games and work. They are a stored format.

use std::{iter::Sum, ops::AddAssign};

use kumite_api::settings::Amount;
use serde::{Deserialize, Serialize};

/// What some shards hold, and what it took to make them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Tally {
    /// Games.
    pub games: u64,
    /// Samples.
    pub samples: u64,
    /// Moves, the random ones too.
    pub plies: u64,
    /// Games that the first player won.
    pub first_wins: u64,
    /// Games that the second player won.
    pub second_wins: u64,
    /// Games that were played out although a player would have resigned.
    pub played_out: u64,
    /// Those of them that this player did not lose.
    pub wrong_resignations: u64,
    /// Positions that the network evaluated.
    pub evaluations: u64,
    /// Calls to the network.
    pub batches: u64,
    /// The time that workers played, added up.
    pub worker_seconds: f64,
    /// The part of it that the network took.
    pub network_seconds: f64,
    /// The time that workers were paused, because the trainer was behind.
    pub paused_seconds: f64,
}

impl Tally {
    /// The games or the samples, whichever `unit` counts.
    pub fn count(&self, unit: Amount) -> u64 {
        unit.pick(self.games, self.samples)
    }

    /// How often resigning would have been wrong, if that was measured.
    pub fn wrong_resignation_rate(&self) -> Option<f64> {
        (self.played_out > 0).then(|| self.wrong_resignations as f64 / self.played_out as f64)
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, more: Tally) {
        // The counts of a stored header can be anything.
        let add = |count: &mut u64, more| *count = count.saturating_add(more);
        add(&mut self.games, more.games);
        add(&mut self.samples, more.samples);
        add(&mut self.plies, more.plies);
        add(&mut self.first_wins, more.first_wins);
        add(&mut self.second_wins, more.second_wins);
        add(&mut self.played_out, more.played_out);
        add(&mut self.wrong_resignations, more.wrong_resignations);
        add(&mut self.evaluations, more.evaluations);
        add(&mut self.batches, more.batches);
        self.worker_seconds += more.worker_seconds;
        self.network_seconds += more.network_seconds;
        self.paused_seconds += more.paused_seconds;
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Tally>>(tallies: I) -> Tally {
        let mut sum = Tally::default();
        tallies.for_each(|tally| sum += tally);
        sum
    }
}

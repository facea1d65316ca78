//! Which iterations the window spans, and how much data the next one waits for.

use kumite_api::settings::{Amount, Growth};

use crate::{State, Tally};

/// Iterations whose shards outlive the window, for the sake of steps that are still reading them.
const GRACE: usize = 2;

/// The first shard of an iteration, its games and its samples.
pub(crate) type Span = (u64, u64, u64);

/// How much data may wait in the store, and how much must.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    /// What an iteration takes.
    pub quota: Amount,
    max_backlog: f64,
    /// What the window lacks of its minimum.
    shortfall: Option<Amount>,
}

impl Demand {
    fn fills_window(&self, waiting: &Tally) -> bool {
        self.shortfall.is_none_or(|lacking| waiting.count(lacking) >= lacking.count())
    }

    /// Whether a whole iteration's data is waiting.
    pub fn is_met(&self, waiting: &Tally) -> bool {
        waiting.count(self.quota) >= self.quota.count() && self.fills_window(waiting)
    }

    /// Whether self-play should pause.
    pub fn is_exceeded(&self, waiting: &Tally) -> bool {
        waiting.count(self.quota) as f64 >= self.max_backlog * self.quota.count() as f64 && self.fills_window(waiting)
    }

    /// Whether the window still waits for its minimum, and if so, whether this fills it.
    pub(crate) fn first_fill(&self, waiting: &Tally) -> Option<bool> {
        self.shortfall.map(|_| self.fills_window(waiting))
    }
}

impl State {
    /// What the next iteration needs.
    pub fn demand(&self) -> Demand {
        let shortfall = self.settings.window.minimum.and_then(|minimum| {
            let lacking = minimum.count().saturating_sub(minimum.pick(self.games, self.samples)) as u32;
            let unit = if matches!(minimum, Amount::Games(_)) { Amount::Games } else { Amount::Samples };
            (lacking > 0).then(|| unit(lacking))
        });
        Demand { quota: self.settings.iteration, max_backlog: self.settings.self_play.max_backlog, shortfall }
    }

    /// How many iterations before the newest one took this shard.
    pub fn age_of(&self, shard: u64) -> usize {
        self.spans.len() - self.spans.partition_point(|&(first, ..)| first <= shard)
    }

    /// Adds data to the newest iteration.
    pub(crate) fn take_in(&mut self, end: u64, tally: &Tally) {
        let (_, games, samples) = self.spans.last_mut().expect("an iteration has begun");
        (*games, *samples) = (*games + tally.games, *samples + tally.samples);
        (self.games, self.samples) = (self.games + tally.games, self.samples + tally.samples);
        (self.next_shard, self.window.end) = (end, end);
    }

    /// Moves the start of the window to where `iteration` has it. The trainer trims what passes a limit.
    pub(crate) fn place_window(&mut self, iteration: u32) {
        let window = &self.settings.window;
        let (iterations, wanted) = match &window.growth {
            Growth::Samples(growth) => (u32::MAX, f64::from(growth.base) + growth.share * self.samples as f64),
            Growth::Iterations(growth) => {
                (growth.start + (iteration - 1).saturating_sub(growth.start) / growth.every, f64::INFINITY)
            }
            Growth::Fixed(_) => (u32::MAX, f64::INFINITY),
        };
        let (mut games, mut samples) = (0, 0);
        // An online epoch begins empty, and its first steps need the minimum too.
        let spare = usize::from(self.spans.last().is_some_and(|&(_, games, _)| games == 0));
        let iterations = window.iterations.min(iterations) as usize;
        let reach = self.spans.iter().rev().take(iterations + spare).enumerate().take_while(|&(at, span)| {
            let has_room = samples < u64::from(window.samples) && window.games.is_none_or(|most| games < most.into());
            let is_short = window.minimum.is_some_and(|least| least.pick(games, samples) < least.count());
            let wants_more = has_room && (at < iterations && (samples as f64) < wanted || is_short);
            (games, samples) = (games + span.1, samples + span.2);
            wants_more
        });
        self.window.start = self.spans[self.spans.len() - reach.count().max(1)].0;
    }

    pub(crate) fn raise_watermark(&mut self) {
        let before_window = self.spans.iter().take_while(|(first, ..)| *first < self.window.start).count();
        self.spans.drain(..before_window.saturating_sub(GRACE));
        // Iterations that took no shard, as with a dataset, would pile up.
        if self.spans.len() > 1 && self.spans.last().is_some_and(|&(first, ..)| first == self.next_shard) {
            self.spans.pop();
        }
        self.watermark = self.spans[0].0;
    }
}

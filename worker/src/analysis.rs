//! A player's verdict on many positions at once.

use std::sync::Mutex;

use kumite_games::{Position, Rules, random_stream};
use kumite_net::Compute;
use kumite_search::{Decision, EvaluationError, Purpose, Search};

use crate::player::{Engine, Player, in_parallel};

/// Searches positions on every core, with no noise. What it has evaluated stays cached from one call to the next.
pub struct Analyst {
    rules: Rules,
    engines: Vec<Engine>,
    seed: u64,
    asked: u64,
}

impl Analyst {
    /// `seed` matters only to the baselines.
    pub fn new(
        rules: &Rules,
        player: &Player,
        compute: Compute,
        threads: usize,
        seed: u64,
    ) -> Result<Analyst, EvaluationError> {
        let engines = (0..threads).map(|thread| Engine::new(player, Purpose::Analyze, compute, thread));
        Ok(Analyst { rules: rules.clone(), engines: engines.collect::<Result<_, _>>()?, seed, asked: 0 })
    }

    /// A decision for each position, in order. No position may be at the end of its game.
    pub fn analyze(&mut self, positions: Vec<Position>) -> Result<Vec<Decision>, EvaluationError> {
        let (seed, first, count) = (self.seed, self.asked, positions.len());
        self.asked += count as u64;
        let share = count.div_ceil(self.engines.len());
        let queue = Mutex::new(positions.into_iter().zip(first..));
        let mut decisions = in_parallel(self.engines.iter_mut().take(count), |engine| {
            let (mut active, mut decisions) = (Vec::new(), Vec::new());
            loop {
                let room = engine.capacity(&self.rules).min(share) - active.len();
                let fresh: Vec<_> =
                    queue.lock().expect("nothing panics with the lock held").by_ref().take(room).collect();
                active.extend(
                    fresh.into_iter().map(|(position, at)| (at, Search::new(position), random_stream(&[seed, at]))),
                );
                if active.is_empty() {
                    return Ok::<_, EvaluationError>(decisions);
                }
                active.retain_mut(|(at, search, random)| {
                    engine.advance(search, random).map(|decision| decisions.push((*at, decision))).is_none()
                });
                engine.flush()?;
            }
        })?;
        decisions.sort_by_key(|&(at, _)| at);
        Ok(decisions.into_iter().map(|(_, decision)| decision).collect())
    }
}

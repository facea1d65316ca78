//! A search of one position that can be stopped at any moment, as an engine needs.

use kumite_games::{Move, Position, Random, random_stream};
use kumite_net::Compute;
use kumite_search::{Decision, EvaluationError, Purpose, Search};
use rand::seq::IndexedRandom;

use crate::player::{Engine, Player};

/// Simulations between two chances to stop.
const SPELL: u32 = 4;
/// Bounds the tree to about a gigabyte.
const MOST_NODES: usize = 16_000_000;

/// What a search thinks so far.
pub struct Thought {
    /// Its choice.
    pub decision: Decision,
    /// Its choice, and the moves that it expects after that.
    pub line: Vec<Move>,
    /// The simulations so far.
    pub simulations: u64,
}

/// A player that thinks about one position at a time, on the calling thread. Its search must be PUCT.
pub struct Thinker {
    engine: Engine,
    /// What the player does when nothing else limits it.
    pub usual_simulations: u64,
    random: Random,
}

impl Thinker {
    /// `seed` matters only to the baselines.
    pub fn new(player: &Player, compute: Compute, seed: u64) -> Result<Thinker, EvaluationError> {
        let (mut engine, mut usual_simulations) = (Engine::new(player, Purpose::Analyze, compute, 0)?, 0);
        if let Engine::Searching(config, _) = &mut engine {
            (usual_simulations, config.reuse_tree) = (config.simulations.into(), true);
        }
        let mut thinker = Thinker { engine, usual_simulations, random: random_stream(&[seed]) };
        if let Player::Model { model, .. } = player {
            // A device's first evaluation can take seconds, which must not come off a game's clock.
            thinker.think(model.rules.start(), &[], 0, |_| false)?;
        }
        Ok(thinker)
    }

    /// Thinks for up to `most` simulations, until `go_on` says no, or until there is no more to find out.
    ///
    /// If `only` has any moves, the choice is among them. The game must not have ended.
    pub fn think(
        &mut self,
        position: Position,
        only: &[Move],
        most: u64,
        mut go_on: impl FnMut(&Thought) -> bool,
    ) -> Result<Thought, EvaluationError> {
        let most = if self.usual_simulations == 0 { 0 } else { most };
        let (mut search, mut simulations) = (Search::new(position), 0);
        if let (Engine::Searching(config, _), [_, ..]) = (&self.engine, only) {
            search.restrict(only, config.solver && most > 0);
        }
        loop {
            if let Engine::Searching(config, _) = &mut self.engine {
                config.simulations = (most - simulations).min(SPELL.into()) as u32;
            }
            let mut decision = loop {
                match self.engine.advance(&mut search, &mut self.random) {
                    Some(decision) => break decision,
                    None => self.engine.flush()?,
                }
            };
            // Players that do not search know of no restriction.
            if !only.contains(&decision.chosen) {
                decision.chosen = only.choose(&mut self.random).copied().unwrap_or(decision.chosen);
            }
            simulations += u64::from(decision.simulations);
            let line = Some(search.line(decision.chosen))
                .filter(|line| !line.is_empty())
                .unwrap_or_else(|| vec![decision.chosen]);
            let thought = Thought { decision, line, simulations };
            if simulations >= most
                || search.nodes() >= MOST_NODES
                || thought.decision.proof.is_some()
                || !go_on(&thought)
            {
                return Ok(thought);
            }
        }
    }
}

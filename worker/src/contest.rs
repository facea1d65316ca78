//! A match between two players.

use std::{
    collections::HashSet,
    sync::atomic::{AtomicU32, Ordering},
};

use kumite_games::{Move, Random, Rules, Side, random_stream};
use kumite_net::{Compute, Supervisor};
use kumite_plan::MatchResult;
use kumite_search::{EvaluationError, Purpose, Search};

use crate::{
    openings::match_openings,
    player::{Engine, Player, in_parallel},
};

/// A match. Each opening is played twice, with colours swapped.
pub struct Contest {
    /// The game.
    pub rules: Rules,
    /// The result is from the first one's side.
    pub players: [Player; 2],
    /// How many games. With an odd number, the last opening is played once.
    pub games: u32,
    /// Random moves in each opening.
    pub opening_moves: u32,
    /// Seeds the openings and the baselines.
    pub seed: u64,
}

struct Game {
    number: u32,
    moves: Vec<Move>,
    /// Each player has a tree of its own.
    searches: [Search; 2],
    random: Random,
}

/// A game's number and moves, and the half points of the first player.
type Finished = (u32, Vec<Move>, usize);

impl Game {
    /// The colour of the first player.
    fn colour(&self) -> Side {
        if self.number.is_multiple_of(2) { Side::First } else { Side::Second }
    }

    fn play(&mut self, chosen: Move) {
        self.searches.iter_mut().for_each(|search| search.play(chosen));
        self.moves.push(chosen);
    }

    /// Plays on until an evaluation is needed, or the game is over.
    fn advance(&mut self, engines: &mut [Engine; 2]) -> Option<Finished> {
        loop {
            let position = self.searches[0].position();
            if let Some(outcome) = position.outcome() {
                return Some((self.number, self.moves.clone(), (outcome.value_for(self.colour()) + 1.0) as usize));
            }
            let player = usize::from(position.mover() != self.colour());
            let decision = engines[player].advance(&mut self.searches[player], &mut self.random)?;
            self.play(decision.chosen);
        }
    }
}

impl Contest {
    /// Plays the match. Progress is counted in games.
    pub fn play(&self, compute: Compute, supervisor: &dyn Supervisor) -> Result<MatchResult, EvaluationError> {
        let pairs = self.games.div_ceil(2);
        let openings = match_openings(&self.rules, pairs, self.opening_moves, &mut random_stream(&[self.seed]));
        let (threads, done) = (supervisor.cores().min(compute.players()).min(pairs as usize), AtomicU32::new(0));
        let mut finished = in_parallel(0..threads, |thread| {
            let engine = |player| Engine::new(player, Purpose::Play, compute, thread);
            let mut engines = [engine(&self.players[0])?, engine(&self.players[1])?];
            let capacity = engines[0].capacity().min(engines[1].capacity());
            let mut numbers = (0..self.games).filter(|number| (number / 2) as usize % threads == thread);
            let (mut active, mut finished) = (Vec::new(), Vec::new());
            loop {
                let room = capacity - active.len();
                active.extend(
                    numbers.by_ref().take(room).map(|number| self.start(number, &openings[number as usize / 2])),
                );
                if active.is_empty() {
                    return Ok(finished);
                }
                active.retain_mut(|game| {
                    let Some(game) = game.advance(&mut engines) else { return true };
                    finished.push(game);
                    supervisor.progress(u64::from(done.fetch_add(1, Ordering::Relaxed)) + 1, self.games.into());
                    false
                });
                engines.iter_mut().try_for_each(Engine::flush)?;
            }
        })?;
        finished.sort();
        Ok(tally(&finished))
    }

    fn start(&self, number: u32, opening: &[Move]) -> Game {
        let searches = [(); 2].map(|()| Search::new(self.rules.start()));
        let mut game = Game { number, moves: Vec::new(), searches, random: random_stream(&[self.seed, number.into()]) };
        opening.iter().for_each(|&chosen| game.play(chosen));
        game
    }
}

fn tally(games: &[Finished]) -> MatchResult {
    let count = |half_points| games.iter().filter(|game| game.2 == half_points).count() as u32;
    let mut pairs = [0; 5];
    games.chunks_exact(2).for_each(|pair| pairs[pair[0].2 + pair[1].2] += 1);
    let distinct = games.iter().map(|game| &game.1).collect::<HashSet<_>>().len() as u32;
    MatchResult { wins: count(2), draws: count(1), losses: count(0), distinct, pairs }
}

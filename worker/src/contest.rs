//! A match between two players.

use std::{collections::HashSet, sync::Mutex};

use anyhow::Result;
use kumite_games::{Move, Outcome, Random, Rules, Side, random_stream};
use kumite_net::{Compute, Supervisor};
use kumite_plan::MatchResult;
use kumite_search::{Purpose, Search};

use crate::{
    openings::match_openings,
    player::{Engine, Player, in_parallel},
};

/// A match. Each opening is played twice, with colours swapped.
pub struct Contest {
    /// The game.
    pub rules: Rules,
    /// The result is from the first one's side.
    pub players: [Contestant; 2],
    /// How many games. With an odd number, the last opening is played once.
    pub games: u32,
    /// Random moves in each opening.
    pub opening_moves: u32,
    /// Seeds the openings and the baselines.
    pub seed: u64,
}

/// One side of a match.
pub enum Contestant {
    /// One of ours.
    Ours(Player),
    /// Another program. Each thread starts one of its own.
    Outside(Launcher),
}

/// Starts another program.
pub type Launcher = Box<dyn Fn() -> Result<Box<dyn Outsider>> + Send + Sync>;

/// Another program, which plays one game at a time.
pub trait Outsider {
    /// A legal move after `moves`, or `None` to resign.
    fn choose(&mut self, moves: &[Move]) -> Result<Option<Move>>;
}

/// A finished game of a match.
pub struct Played {
    number: u32,
    /// The colour of the match's first player.
    pub colour: Side,
    /// The moves, the opening's too.
    pub moves: Vec<Move>,
    /// How it ended.
    pub outcome: Outcome,
}

impl Played {
    /// The result of a match's games, which are in order.
    pub fn tally(games: &[Played]) -> MatchResult {
        let half_points = |game: &Played| (game.outcome.value_for(game.colour) + 1.0) as usize;
        let count = |wanted| games.iter().filter(|game| half_points(game) == wanted).count() as u32;
        let mut pairs = [0; 5];
        games.chunks_exact(2).for_each(|pair| pairs[half_points(&pair[0]) + half_points(&pair[1])] += 1);
        let distinct = games.iter().map(|game| &game.moves).collect::<HashSet<_>>().len() as u32;
        MatchResult { wins: count(2), draws: count(1), losses: count(0), distinct, pairs }
    }
}

enum Seat {
    Ours(Engine),
    Outside(Box<dyn Outsider>),
}

struct Game {
    number: u32,
    moves: Vec<Move>,
    /// Each player has a tree of its own.
    searches: [Search; 2],
    random: Random,
}

impl Game {
    fn play(&mut self, chosen: Move) {
        self.searches.iter_mut().for_each(|search| search.play(chosen));
        self.moves.push(chosen);
    }

    /// Plays on until an evaluation is needed, or the game is over.
    fn advance(&mut self, seats: &mut [Seat; 2]) -> Result<Option<Played>> {
        let colour = if self.number.is_multiple_of(2) { Side::First } else { Side::Second };
        let outcome = loop {
            let position = self.searches[0].position();
            if let Some(outcome) = position.outcome() {
                break outcome;
            }
            let (mover, player) = (position.mover(), usize::from(position.mover() != colour));
            let chosen = match &mut seats[player] {
                Seat::Outside(outsider) => outsider.choose(&self.moves)?,
                Seat::Ours(engine) => match engine.advance(&mut self.searches[player], &mut self.random) {
                    Some(decision) => Some(decision.chosen),
                    None => return Ok(None),
                },
            };
            match chosen {
                Some(chosen) => self.play(chosen),
                None => break Outcome::Win(mover.other()),
            }
        };
        Ok(Some(Played { number: self.number, colour, moves: std::mem::take(&mut self.moves), outcome }))
    }
}

impl Contest {
    /// Plays the match. Returns the finished games in order, even if an error has ended it. Progress is in games.
    pub fn play(&self, compute: Compute, supervisor: &dyn Supervisor) -> (Vec<Played>, Result<()>) {
        let pairs = self.games.div_ceil(2);
        let openings = match_openings(&self.rules, pairs, self.opening_moves, &mut random_stream(&[self.seed]));
        let (threads, played) = (supervisor.cores().min(compute.players()).min(pairs as usize), Mutex::new(Vec::new()));
        let outcome = in_parallel(0..threads, |thread| -> Result<Vec<()>> {
            let seat = |contestant: &Contestant| match contestant {
                Contestant::Ours(player) => Ok(Seat::Ours(Engine::new(player, Purpose::Play, compute, thread)?)),
                Contestant::Outside(launch) => launch().map(Seat::Outside),
            };
            let mut seats = [seat(&self.players[0])?, seat(&self.players[1])?];
            let capacity = |seat: &Seat| if let Seat::Ours(engine) = seat { engine.capacity(&self.rules) } else { 1 };
            let capacity = capacity(&seats[0]).min(capacity(&seats[1]));
            let mut numbers = (0..self.games).filter(|number| (number / 2) as usize % threads == thread);
            let mut active = Vec::new();
            loop {
                let room = capacity - active.len();
                active.extend(
                    numbers.by_ref().take(room).map(|number| self.start(number, &openings[number as usize / 2])),
                );
                if active.is_empty() {
                    return Ok(Vec::new());
                }
                for at in (0..active.len()).rev() {
                    if let Some(game) = active[at].advance(&mut seats)? {
                        active.swap_remove(at);
                        let mut played = played.lock().expect("nothing panics with the lock held");
                        played.push(game);
                        supervisor.progress(played.len() as f64, self.games.into());
                    }
                }
                for seat in &mut seats {
                    if let Seat::Ours(engine) = seat {
                        engine.flush()?;
                    }
                }
            }
        });
        let mut played = played.into_inner().expect("nothing panics with the lock held");
        played.sort_by_key(|game| game.number);
        (played, outcome.map(drop))
    }

    fn start(&self, number: u32, opening: &[Move]) -> Game {
        let searches = [(); 2].map(|()| Search::new(self.rules.start()));
        let mut game = Game { number, moves: Vec::new(), searches, random: random_stream(&[self.seed, number.into()]) };
        opening.iter().for_each(|&chosen| game.play(chosen));
        game
    }
}

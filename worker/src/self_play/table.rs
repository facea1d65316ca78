//! One thread's games of self-play.

use std::sync::Arc;

use kumite_api::settings::Precision;
use kumite_games::{Move, Outcome, Position, Random, Rules, Side};
use kumite_net::{Compute, Inference, Model};
use kumite_plan::{Mix, Tally};
use kumite_search::{Batcher, Decision, EvaluationError, Evaluator, Network, Purpose, Search};
use kumite_store::shard::{Ending, GameRecord, Sample};
use rand::{RngExt, seq::IndexedRandom};

use super::Assignment;
use crate::{openings::random_opening, search_config};

/// Makes a model ready to play.
pub(crate) type Loader = Box<dyn Fn(&Model, Precision) -> Result<Box<dyn Network>, EvaluationError>>;

pub(crate) fn loader(compute: Compute, thread: usize) -> Loader {
    Box::new(move |model, precision| Ok(Box::new(Inference::new(model, compute, thread, precision)?)))
}

/// Many games that share an evaluator for each model.
pub(crate) struct Table {
    rules: Rules,
    assignment: Arc<Assignment>,
    load: Loader,
    on_gpu: bool,
    /// Each with its model's iteration. None is ever dropped, since games in progress may hold its tickets.
    batchers: Vec<(u32, Batcher<Box<dyn Network>>)>,
    games: Vec<Game>,
    random: Random,
    /// The work since it was last taken, without the games' own counts.
    work: Tally,
    pub simulations: u64,
    pub samples: u64,
}

struct Game {
    search: Search,
    record: GameRecord,
    /// The batcher of each side.
    seats: [usize; 2],
    /// While a move is being searched for, whether it is a fast one.
    is_fast: Option<bool>,
    is_played_out: bool,
    /// Who would have resigned first.
    hopeless: Option<Side>,
}

/// The models of the two sides, by their places in [`Assignment::models`].
fn seats(mix: Option<Mix>, random: &mut Random) -> [usize; 2] {
    let Some(Mix { mirror, champions, .. }) = mix else { return [0, 0] };
    let [one, other] = match random.random::<f64>() {
        draw if draw < mirror => [0, 0],
        draw if draw < mirror + champions => [0, 1],
        _ => [usize::from(champions > mirror), 2],
    };
    if random.random() { [one, other] } else { [other, one] }
}

impl Table {
    pub fn new(
        assignment: Arc<Assignment>,
        load: Loader,
        on_gpu: bool,
        random: Random,
    ) -> Result<Table, EvaluationError> {
        let (rules, work) = (assignment.models[0].rules.clone(), Tally::default());
        let (batchers, games) = (Vec::new(), Vec::new());
        let mut table =
            Table { rules, assignment, load, on_gpu, batchers, games, random, work, simulations: 0, samples: 0 };
        table.load_models().map(|()| table)
    }

    /// Goes on with another assignment, if it is another. The games in progress are not lost.
    pub fn switch_to(&mut self, assignment: Arc<Assignment>) -> Result<(), EvaluationError> {
        let before = std::mem::replace(&mut self.assignment, assignment);
        if Arc::ptr_eq(&before, &self.assignment) { Ok(()) } else { self.load_models() }
    }

    fn load_models(&mut self) -> Result<(), EvaluationError> {
        let Assignment { models, settings, .. } = self.assignment.as_ref();
        let entries = settings.cache_entries as usize / models.len();
        for (seat, model) in models.iter().enumerate() {
            let network = (self.load)(model, settings.precision)?;
            match self.batchers.get_mut(seat) {
                Some((_, batcher)) => batcher.replace_network(network, entries),
                None => self.batchers.push((0, Batcher::new(&self.rules, network, entries))),
            }
            self.batchers[seat].0 = model.iteration;
            self.batchers[seat].1.set_random_symmetry(settings.search.random_symmetry);
        }
        Ok(())
    }

    /// Advances each game until it needs a network or ends, and evaluates those batches. Returns the games that ended,
    /// and the work done.
    pub fn round(&mut self) -> Result<(Vec<GameRecord>, Tally), EvaluationError> {
        let (mut games, assignment) = (std::mem::take(&mut self.games), self.assignment.clone());
        while games.len() < assignment.settings.games_at_once(self.on_gpu) as usize {
            games.push(self.new_game(&assignment));
        }
        let finished = games.extract_if(.., |game| self.advance(game, &assignment)).map(|game| game.record).collect();
        self.games = games;
        for (_, batcher) in &mut self.batchers {
            batcher.flush()?;
            let counts = batcher.take_counts();
            self.work.evaluations += counts.evaluated;
            self.work.batches += counts.batches;
            self.work.network_seconds += counts.network_time.as_secs_f64();
        }
        Ok((finished, std::mem::take(&mut self.work)))
    }

    fn replay(&self, moves: &[u16]) -> Option<(Vec<Move>, Position)> {
        let (moves, mut position) = (Vec::from_iter(moves.iter().copied().map(Move)), self.rules.start());
        for &played in &moves {
            position.moves().contains(&played).then(|| position.play(played))?;
        }
        position.outcome().is_none().then_some((moves, position))
    }

    fn new_game(&mut self, Assignment { settings, starts, mix, .. }: &Assignment) -> Game {
        let stored = starts.choose(&mut self.random).and_then(|moves| self.replay(moves));
        let (moves, position) = stored.unwrap_or_else(|| {
            let plies = self.random.random_range(0..=settings.opening_moves);
            random_opening(&self.rules, plies, &mut self.random)
        });
        Game {
            search: Search::new(position),
            record: GameRecord { moves: moves.iter().map(|played| played.0).collect(), ..GameRecord::default() },
            seats: seats(*mix, &mut self.random),
            is_fast: None,
            is_played_out: self.random.random_bool(settings.resign.play_out),
            hopeless: None,
        }
    }

    /// Returns whether the game has ended.
    fn advance(&mut self, game: &mut Game, Assignment { settings, .. }: &Assignment) -> bool {
        let outcome = loop {
            let (position, ply) = (game.search.position(), game.record.moves.len());
            if let Some(outcome) = position.outcome() {
                break outcome;
            }
            let (mover, strays) = (position.mover(), &settings.random_moves);
            if game.is_fast.is_none() && ply < strays.plies as usize && self.random.random_bool(strays.chance) {
                let chosen = position.random_move(&mut self.random).expect("the game has not ended");
                game.record.samples.retain(|_| !strays.drop_earlier);
                game.play(chosen);
                continue;
            }
            let is_fast = *game.is_fast.get_or_insert_with(|| self.random.random_bool(settings.fast_moves.share));
            let mut config = search_config(&settings.search, Purpose::Learn, ply);
            if is_fast {
                config = config.hurried(settings.fast_moves.simulations);
            }
            config.reuse_tree &= game.seats[0] == game.seats[1];
            let ((model, batcher), before) = (&mut self.batchers[game.seats[mover.index()]], game.search.simulations());
            let decision = game.search.advance(&config, batcher, &mut self.random);
            self.simulations +=
                u64::from(decision.as_ref().map_or(game.search.simulations(), |done| done.simulations) - before);
            let Some(decision) = decision else { return false };
            if !game.record.models.contains(model) {
                game.record.models.push(*model);
            }
            if !is_fast {
                self.record(game, &decision);
                if settings.resign.below > -1.0 && f64::from(decision.estimate.value_for(mover)) < settings.resign.below
                {
                    if !game.is_played_out {
                        game.record.ending = Ending::Resigned;
                        break Outcome::Win(mover.other());
                    }
                    game.hopeless.get_or_insert(mover);
                }
            }
            game.play(decision.chosen);
        };
        if let Some(hopeless) = game.hopeless {
            self.work.played_out += 1;
            self.work.wrong_resignations += u64::from(outcome != Outcome::Win(hopeless.other()));
        }
        game.record.result = Some(outcome.value_for(Side::First) as i8);
        true
    }

    fn record(&mut self, Game { search, record, .. }: &mut Game, decision: &Decision) {
        let mover = search.position().mover();
        record.samples.push(Sample {
            ply: record.moves.len() as u16,
            first_to_move: mover == Side::First,
            value: decision.estimate.value_for(mover),
            draw: decision.estimate.draw(),
            surprise: decision.surprise,
            input: self.rules.pack(search.position()),
            policy: decision.policy.iter().map(|&(legal, share)| (legal.0, share)).collect(),
        });
        self.samples += 1;
    }
}

impl Game {
    fn play(&mut self, chosen: Move) {
        self.search.play(chosen);
        self.record.moves.push(chosen.0);
        self.is_fast = None;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use kumite_games::{Catalog, random_stream};
    use serde_json::{Value, json};

    use super::*;

    /// An untrained model's first so many games of Connect Four, and the work of them.
    fn play(mut settings: Value, count: usize) -> (Vec<GameRecord>, Tally, u64) {
        (settings["openingMoves"], settings["concurrentGames"]) = (0.into(), 4.into());
        let network = serde_json::from_value(json!({"mlp": {"layers": 1, "width": 8}})).unwrap();
        let model = Arc::new(Model::new(&Catalog::builtin().parse("connect4").unwrap(), &network, 0));
        let assignment = Arc::new(Assignment::plain(model, serde_json::from_value(settings).unwrap()));
        let load = loader(Compute::select(kumite_api::Device::Cpu).unwrap(), 0);
        let mut table = Table::new(assignment, load, false, random_stream(&[])).unwrap();
        let (mut games, mut work) = (Vec::new(), Tally::default());
        while games.len() < count {
            let (finished, done) = table.round().unwrap();
            games.extend(finished);
            work += done;
        }
        work += games.iter().map(GameRecord::tally).sum();
        (games, work, table.simulations)
    }

    #[test]
    fn fast_moves_yield_no_samples_and_take_their_own_simulations() {
        let (_, work, simulations) = play(json!({"fastMoves": {"share": 0.75, "simulations": 2}}), 60);
        assert!((work.samples as f64 / work.plies as f64 - 0.25).abs() < 0.05);
        assert!(simulations < play(json!({"fastMoves": {"share": 0.75, "simulations": 20}}), 60).2 / 2);
    }

    #[test]
    fn fast_moves_have_the_temperature_and_no_other_chance() {
        let distinct = |temperature| {
            let puct = json!({"choice": {"temperature": {"start": temperature, "end": temperature}}});
            let search = json!({"simulations": 20, "algorithm": {"puct": puct}});
            let (games, ..) = play(json!({"fastMoves": {"share": 1, "simulations": 20}, "search": search}), 20);
            HashSet::<_>::from_iter(games.into_iter().map(|game| game.moves[..6].to_vec())).len()
        };
        assert!(distinct(0) == 1 && distinct(1) > 10);
    }

    #[test]
    fn random_symmetries_vary_games_that_would_be_the_same() {
        let distinct = |is_random| {
            let search = json!({"simulations": 4, "randomSymmetry": is_random});
            let (games, ..) = play(json!({"fastMoves": {"share": 1}, "search": search}), 20);
            HashSet::<_>::from_iter(games.into_iter().map(|game| game.moves[..6].to_vec())).len()
        };
        assert!(distinct(false) == 1 && distinct(true) > 1);
    }

    #[test]
    fn random_moves_come_at_their_chance_within_their_plies_and_may_drop_what_came_before() {
        let sampled = |drop_earlier| {
            let strays = json!({"chance": 0.5, "plies": 2, "dropEarlier": drop_earlier});
            let (games, ..) = play(json!({"randomMoves": strays, "search": {"simulations": 2}}), 400);
            let has = |ply| games.iter().filter(|game| game.samples.iter().any(|sample| sample.ply == ply)).count();
            [0, 1, 2].map(|ply| (4.0 * has(ply) as f64 / games.len() as f64).round() / 4.0)
        };
        assert_eq!([sampled(false), sampled(true)], [[0.5, 0.5, 1.0], [0.25, 0.5, 1.0]]);
    }

    #[test]
    fn a_hopeless_player_resigns_unless_the_game_is_played_out_to_check() {
        let (games, work, _) =
            play(json!({"resign": {"below": -0.001, "playOut": 0.5}, "search": {"simulations": 2}}), 200);
        let resigned: Vec<_> = games.iter().filter(|game| game.ending == Ending::Resigned).collect();
        for game in &resigned {
            let last = game.samples.last().unwrap();
            assert!(last.value < -0.001 && game.result == Some(if last.first_to_move { -1 } else { 1 }));
        }
        // An untrained model's despair means little.
        assert!(resigned.len() > 30 && work.played_out > 30 && work.wrong_resignation_rate() > Some(0.1), "{work:?}");
        let (games, work, _) = play(json!({"search": {"simulations": 2}}), 50);
        assert!(work.played_out == 0 && games.iter().all(|game| game.ending == Ending::Rules));
    }

    #[test]
    fn batches_are_as_large_as_the_device_wants_unless_the_manifest_says() {
        let games = |settings, on_gpu| {
            let model = Model::new(&Catalog::builtin().parse("tictactoe").unwrap(), &Default::default(), 0);
            let assignment = Arc::new(Assignment::plain(model.into(), serde_json::from_value(settings).unwrap()));
            let load = loader(Compute::select(kumite_api::Device::Cpu).unwrap(), 0);
            let mut table = Table::new(assignment, load, on_gpu, random_stream(&[])).unwrap();
            table.round().unwrap().0.len() + table.games.len()
        };
        let written = json!({"concurrentGames": 7});
        assert_eq!([games(json!({}), false), games(json!({}), true), games(written, true)], [32, 512, 7]);
    }

    #[test]
    fn seats_follow_the_mix_with_either_colour() {
        let (mut random, mut counts) = (random_stream(&[]), [[0.0; 3]; 3]);
        for _ in 0..20_000 {
            let [first, second] = seats(Some(Mix { mirror: 0.2, champions: 0.6, recent: 0.2 }), &mut random);
            counts[first][second] += 1.0 / 2000.0_f64;
        }
        assert_eq!(counts.map(|row| row.map(f64::round)), [[2.0, 3.0, 0.0], [3.0, 0.0, 1.0], [0.0, 1.0, 0.0]]);
    }
}

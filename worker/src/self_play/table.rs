//! One thread's games of self-play.

use kumite_api::settings::SelfPlay;
use kumite_games::{Random, Rules, Side};
use kumite_net::{Compute, Inference, Model};
use kumite_search::{Batcher, Counts, Decision, EvaluationError, Evaluator, Purpose, Search};
use kumite_store::shard::{GameRecord, Sample};
use rand::RngExt;

use crate::{openings::random_opening, search_config};

/// Many games that share one evaluator.
pub struct Table {
    rules: Rules,
    settings: SelfPlay,
    compute: Compute,
    thread: usize,
    iteration: u32,
    batcher: Batcher<Inference>,
    games: Vec<Game>,
    random: Random,
    simulations: u64,
    samples: u64,
}

struct Game {
    search: Search,
    record: GameRecord,
}

impl Table {
    /// A table for one of the process's threads.
    pub fn new(
        model: &Model,
        settings: &SelfPlay,
        compute: Compute,
        thread: usize,
        random: Random,
    ) -> Result<Table, EvaluationError> {
        let network = Inference::new(model, compute, thread, settings.precision)?;
        Ok(Table {
            rules: model.rules.clone(),
            settings: settings.clone(),
            compute,
            thread,
            iteration: model.iteration,
            batcher: Batcher::new(&model.rules, network, settings.cache_entries as usize),
            games: Vec::new(),
            random,
            simulations: 0,
            samples: 0,
        })
    }

    /// Goes on with another model or other settings. The games in progress are not lost.
    pub fn switch_to(&mut self, model: &Model, settings: &SelfPlay) -> Result<(), EvaluationError> {
        let network = Inference::new(model, self.compute, self.thread, settings.precision)?;
        self.batcher.replace_network(network, settings.cache_entries as usize);
        (self.iteration, self.settings) = (model.iteration, settings.clone());
        Ok(())
    }

    /// Advances each game until it needs the network or ends, evaluates that batch, and returns the games that ended.
    pub fn round(&mut self) -> Result<Vec<GameRecord>, EvaluationError> {
        let mut games = std::mem::take(&mut self.games);
        while games.len() < self.settings.concurrent_games as usize {
            games.push(self.new_game());
        }
        let finished = games.extract_if(.., |game| self.advance(game)).map(|game| game.record).collect();
        self.games = games;
        self.batcher.flush()?;
        Ok(finished)
    }

    /// Since the last call: the evaluator's work, the moves chosen, and the simulations.
    pub fn take_counts(&mut self) -> (Counts, u64, u64) {
        (self.batcher.take_counts(), std::mem::take(&mut self.samples), std::mem::take(&mut self.simulations))
    }

    fn new_game(&mut self) -> Game {
        let plies = self.random.random_range(0..=self.settings.opening_moves);
        let (moves, position) = random_opening(&self.rules, plies, &mut self.random);
        let record = GameRecord { moves: moves.iter().map(|played| played.0).collect(), ..GameRecord::default() };
        Game { search: Search::new(position), record }
    }

    /// Returns whether the game has ended.
    fn advance(&mut self, game: &mut Game) -> bool {
        loop {
            let config = search_config(&self.settings.search, Purpose::Learn, game.record.moves.len());
            let before = game.search.simulations();
            let decision = game.search.advance(&config, &mut self.batcher, &mut self.random);
            self.simulations +=
                u64::from(decision.as_ref().map_or(game.search.simulations(), |done| done.simulations) - before);
            let Some(decision) = decision else { return false };
            self.record(game, &decision);
            game.search.play(decision.chosen);
            if let Some(outcome) = game.search.position().outcome() {
                game.record.result = outcome.value_for(Side::First) as i8;
                return true;
            }
        }
    }

    fn record(&mut self, Game { search, record }: &mut Game, decision: &Decision) {
        let mover = search.position().mover();
        record.samples.push(Sample {
            ply: record.moves.len() as u16,
            first_to_move: mover == Side::First,
            value: decision.estimate.value_for(mover),
            draw: decision.estimate.draw(),
            input: self.rules.pack(search.position()),
            policy: decision.policy.iter().map(|&(legal, share)| (legal.0, share)).collect(),
        });
        record.moves.push(decision.chosen.0);
        if record.models.last() != Some(&self.iteration) {
            record.models.push(self.iteration);
        }
        self.samples += 1;
    }
}

//! The kinds of player, and each one's working form on a thread.

use std::sync::Arc;

use kumite_api::settings::{self, Precision};
use kumite_games::Random;
use kumite_net::{Compute, Inference, Model};
use kumite_search::{
    Algorithm, Batcher, Config, Decision, Estimate, EvaluationError, Evaluator, Gumbel, Purpose, Rollouts, Search,
    Visits,
};

const CACHE_ENTRIES: usize = 1 << 17;
const MOST_AT_ONCE: usize = 256;
/// Bounds the memory of a thread's trees.
const MOST_SIMULATIONS_AT_ONCE: usize = 1 << 20;

/// Something that chooses moves.
#[derive(Clone)]
pub enum Player {
    /// Any legal move.
    Random,
    /// Plain tree search, with this many random games for each move.
    Rollouts(u32),
    /// Search guided by a model.
    Model {
        /// The model.
        model: Arc<Model>,
        /// The search.
        search: settings::Search,
        /// The network's arithmetic.
        precision: Precision,
    },
}

/// The search that the settings describe, at `ply` moves into a game.
pub fn search_config(search: &settings::Search, purpose: Purpose, ply: usize) -> Config {
    let algorithm = match &search.algorithm {
        settings::Algorithm::Gumbel(gumbel) => {
            Algorithm::Gumbel(Gumbel { candidates: gumbel.candidates, value_scale: gumbel.value_scale as f32 })
        }
        settings::Algorithm::Puct(puct) => Algorithm::Puct(Visits {
            noise_alpha: puct.noise_alpha as f32,
            noise_weight: puct.noise_weight as f32,
            temperature: if ply < puct.temperature_moves as usize { puct.temperature as f32 } else { 0.0 },
        }),
    };
    Config {
        simulations: search.simulations,
        algorithm,
        exploration: search.exploration as f32,
        first_play_penalty: search.first_play_penalty as f32,
        solver: search.solver,
        reuse_tree: search.reuse_tree,
        purpose,
    }
}

/// A player at work on one thread, in any number of games.
pub(crate) struct Engine(Option<(Config, Box<dyn Evaluator + Send>)>);

impl Engine {
    pub fn new(player: &Player, purpose: Purpose, compute: Compute, thread: usize) -> Result<Engine, EvaluationError> {
        Ok(Engine(match player {
            Player::Random => None,
            Player::Rollouts(count) => Some((Rollouts::config(*count, purpose), Box::new(Rollouts::default()))),
            Player::Model { model, search, precision } => {
                let batcher =
                    Batcher::new(&model.rules, Inference::new(model, compute, thread, *precision)?, CACHE_ENTRIES);
                Some((search_config(search, purpose, 0), Box::new(batcher)))
            }
        }))
    }

    /// How many games to play at once.
    pub fn capacity(&self) -> usize {
        let simulations = self.0.as_ref().map_or(1, |(config, _)| config.simulations.max(1));
        (MOST_SIMULATIONS_AT_ONCE / simulations as usize).clamp(1, MOST_AT_ONCE)
    }

    /// See [`Search::advance`].
    pub fn advance(&mut self, search: &mut Search, random: &mut Random) -> Option<Decision> {
        if let Some((config, evaluator)) = &mut self.0 {
            return search.advance(config, evaluator.as_mut(), random);
        }
        let moves = search.position().moves();
        let policy = moves.iter().map(|&legal| (legal, 1.0 / moves.len() as f32)).collect();
        let chosen = search.position().random_move(random).expect("the game has not ended");
        Some(Decision { chosen, policy, estimate: Estimate::default(), simulations: 0 })
    }

    pub fn flush(&mut self) -> Result<(), EvaluationError> {
        self.0.as_mut().map_or(Ok(()), |(_, evaluator)| evaluator.flush())
    }
}

/// Runs `work` on a thread for each of `states`, and gathers what they return.
pub(crate) fn in_parallel<S: Send, T: Send>(
    states: impl IntoIterator<Item = S>,
    work: impl Fn(S) -> Result<Vec<T>, EvaluationError> + Sync,
) -> Result<Vec<T>, EvaluationError> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = states.into_iter().map(|state| scope.spawn(|| work(state))).collect();
        let joined =
            threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        Ok(joined.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    })
}

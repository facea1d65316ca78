//! The kinds of player, and each one's working form on a thread.

use std::sync::Arc;

use kumite_api::settings::{self, Precision};
use kumite_games::{Move, Position, Random, Rules, greedy_moves};
use kumite_net::{Compute, Inference, Model};
use kumite_search::{
    Algorithm, Batcher, Choice, Config, Decision, Estimate, EvaluationError, Evaluator, Gumbel, Purpose, Rollouts,
    Search, Visits,
};
use rand::seq::IndexedRandom;

const CACHE_ENTRIES: usize = 1 << 17;
const MOST_AT_ONCE: usize = 256;
/// Bounds the memory of a thread's trees.
const MOST_NODES_AT_ONCE: usize = 1 << 23;

/// Something that chooses moves.
#[derive(Clone)]
pub enum Player {
    /// Any legal move.
    Random,
    /// The move that looks best one ply ahead.
    Greedy,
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

impl Player {
    /// The most simulations for one move.
    pub const MOST_SIMULATIONS: u32 = 10_000_000;

    /// The player with no model that a name stands for, if it is meant as one.
    pub fn baseline(name: &str) -> Option<Result<Player, String>> {
        let count = match name {
            "random" => return Some(Ok(Player::Random)),
            "greedy" => return Some(Ok(Player::Greedy)),
            "rollouts" => "",
            _ => name.strip_prefix("rollouts:")?,
        };
        let most = Player::MOST_SIMULATIONS;
        let player = count.parse().ok().filter(|count| (1..=most).contains(count)).map(Player::Rollouts);
        Some(player.ok_or_else(|| format!("{name:?} needs a number from 1 to {most}, as in rollouts:1000")))
    }
}

/// The search that the settings describe, at `ply` moves into a game.
pub fn search_config(search: &settings::Search, purpose: Purpose, ply: usize) -> Config {
    let algorithm = match &search.algorithm {
        settings::Algorithm::Gumbel(gumbel) => {
            Algorithm::Gumbel(Gumbel { candidates: gumbel.candidates, value_scale: gumbel.value_scale as f32 })
        }
        settings::Algorithm::Puct(puct) => Algorithm::Puct(Visits {
            noise_alpha: puct.noise.alpha as f32,
            noise_weight: puct.noise.weight as f32,
            noise_everywhere: puct.noise.everywhere,
            forced_playouts: puct.forced_playouts as f32,
            choice: match &puct.choice {
                settings::Choice::Temperature(temperature) => Choice::Temperature(temperature.at(ply) as f32),
                settings::Choice::ValueAndVisits(_) => Choice::ValueAndVisits,
            },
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
pub(crate) enum Engine {
    /// Picks at random among the moves that a function allows.
    Picking(fn(&Position) -> Vec<Move>),
    Searching(Config, Box<dyn Evaluator + Send>),
}

impl Engine {
    pub fn new(player: &Player, purpose: Purpose, compute: Compute, thread: usize) -> Result<Engine, EvaluationError> {
        Ok(match player {
            Player::Random => Engine::Picking(Position::moves),
            Player::Greedy => Engine::Picking(greedy_moves),
            Player::Rollouts(count) => {
                Engine::Searching(Rollouts::config(*count, purpose), Box::new(Rollouts::default()))
            }
            Player::Model { model, search, precision } => {
                let mut batcher =
                    Batcher::new(&model.rules, Inference::new(model, compute, thread, *precision)?, CACHE_ENTRIES);
                batcher.set_random_symmetry(search.random_symmetry);
                Engine::Searching(search_config(search, purpose, 0), Box::new(batcher))
            }
        })
    }

    /// How many games to play at once.
    pub fn capacity(&self, rules: &Rules) -> usize {
        let Engine::Searching(config, _) = self else { return MOST_AT_ONCE };
        let nodes = config.simulations.max(1) as usize * rules.layout().moves.min(rules.layout().cells() + 1);
        (MOST_NODES_AT_ONCE / nodes).clamp(1, MOST_AT_ONCE)
    }

    /// See [`Search::advance`].
    pub fn advance(&mut self, search: &mut Search, random: &mut Random) -> Option<Decision> {
        let (position, allowed) = match self {
            Engine::Searching(config, evaluator) => return search.advance(config, evaluator.as_mut(), random),
            Engine::Picking(allow) => (search.position(), allow(search.position())),
        };
        let share = |legal| (legal, f32::from(allowed.contains(&legal)) / allowed.len() as f32);
        let chosen = *allowed.choose(random).expect("the game has not ended");
        let policy = position.moves().into_iter().map(share).collect();
        Some(Decision { chosen, policy, estimate: Estimate::default(), surprise: 0.0, proof: None, simulations: 0 })
    }

    pub fn flush(&mut self) -> Result<(), EvaluationError> {
        match self {
            Engine::Picking(_) => Ok(()),
            Engine::Searching(_, evaluator) => evaluator.flush(),
        }
    }
}

/// Runs `work` on a thread for each of `states`, and gathers what they return.
pub(crate) fn in_parallel<S: Send, T: Send, E: Send>(
    states: impl IntoIterator<Item = S>,
    work: impl Fn(S) -> Result<Vec<T>, E> + Sync,
) -> Result<Vec<T>, E> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = states.into_iter().map(|state| scope.spawn(|| work(state))).collect();
        let joined =
            threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        Ok(joined.collect::<Result<Vec<_>, E>>()?.into_iter().flatten().collect())
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_search_setting_reaches_the_search() {
        let settings = [
            json!({}),
            json!({"simulations": 1}),
            json!({"exploration": 9}),
            json!({"firstPlayPenalty": 1}),
            json!({"solver": false}),
            json!({"reuseTree": false}),
            json!({"algorithm": {"gumbel": {"candidates": 9}}}),
            json!({"algorithm": {"gumbel": {"valueScale": 9}}}),
            json!({"algorithm": {"puct": {}}}),
            json!({"algorithm": {"puct": {"noise": {"alpha": 9}}}}),
            json!({"algorithm": {"puct": {"noise": {"weight": 1}}}}),
            json!({"algorithm": {"puct": {"noise": {"everywhere": true}}}}),
            json!({"algorithm": {"puct": {"forcedPlayouts": 2}}}),
            json!({"algorithm": {"puct": {"choice": {"valueAndVisits": {}}}}}),
            json!({"algorithm": {"puct": {"choice": {"temperature": {"start": 9}}}}}),
            json!({"algorithm": {"puct": {"choice": {"temperature": {"end": 0.5}}}}}),
            json!({"algorithm": {"puct": {"choice": {"temperature": {"moves": 5}}}}}),
            json!({"algorithm": {"puct": {"choice": {"temperature": {"moves": 5, "afterwards": 0.1}}}}}),
        ];
        let configs = settings.map(|search| search_config(&serde_json::from_value(search).unwrap(), Purpose::Learn, 5));
        assert!(configs.iter().enumerate().all(|(at, config)| !configs[..at].contains(config)));
    }
}

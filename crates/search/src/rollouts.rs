//! The evaluator that knows nothing but the rules.

use kumite_games::{Move, Position, Random};
use rand::seq::IndexedRandom;

use crate::{Algorithm, Config, Evaluation, Evaluator, Purpose, Ticket, Visits};

/// Judges a leaf by one random game from it, and likes all moves equally.
#[derive(Default)]
pub struct Rollouts {
    moves: Vec<Move>,
}

impl Rollouts {
    /// The plain search that this baseline is meant for: it tries every move once, and proves nothing.
    pub fn config(simulations: u32, purpose: Purpose) -> Config {
        Config {
            simulations,
            algorithm: Algorithm::Puct(Visits::PLAIN),
            exploration: 3.0,
            first_play_penalty: -2.0,
            solver: false,
            reuse_tree: false,
            purpose,
        }
    }
}

impl Evaluator for Rollouts {
    fn request(
        &mut self,
        position: &Position,
        moves: &[Move],
        random: &mut Random,
        answer: &mut Evaluation,
    ) -> Option<Ticket> {
        let mut game = position.clone();
        let outcome = loop {
            game.list_moves(&mut self.moves);
            match self.moves.choose(random) {
                Some(&chosen) => game.play(chosen),
                None => break game.outcome().expect("a game with no legal move has ended"),
            }
        };
        answer.estimate = outcome.into();
        answer.logits.clear();
        answer.logits.resize(moves.len(), 0.0);
        None
    }
}

//! Random first moves, which make games differ.

use std::collections::HashSet;

use kumite_games::{Move, Position, Random, Rules};
use kumite_search::{Config, Estimate, Evaluation, Evaluator, Purpose, Rollouts, Search, Ticket};

/// Draws of an opening before a repeat, or failing that a decided one, is accepted.
const TRIES: usize = 30;
const PROOF_SIMULATIONS: u32 = 1500;

/// Up to `plies` random moves, and the position after them. It stops short of ending the game.
pub(crate) fn random_opening(rules: &Rules, plies: u32, random: &mut Random) -> (Vec<Move>, Position) {
    let (mut moves, mut position) = (Vec::new(), rules.start());
    for _ in 0..plies {
        let mut next = position.clone();
        let chosen = position.random_move(random).expect("the game has not ended");
        next.play(chosen);
        if next.outcome().is_some() {
            break;
        }
        moves.push(chosen);
        position = next;
    }
    (moves, position)
}

/// The openings of a match. Where it can, it avoids repeats, and positions in which one side is already lost.
pub(crate) fn match_openings(rules: &Rules, count: u32, plies: u32, random: &mut Random) -> Vec<Vec<Move>> {
    let (mut fair, mut decided) = (HashSet::new(), HashSet::new());
    let mut next = |_| {
        let mut fallback = Vec::new();
        for _ in 0..TRIES {
            let (moves, position) = random_opening(rules, plies, random);
            if fair.contains(&moves) {
                fallback = moves;
            } else if decided.contains(&moves) || is_decided(position, random) {
                decided.insert(moves);
            } else {
                fair.insert(moves.clone());
                return moves;
            }
        }
        if fallback.is_empty() { random_opening(rules, plies, random).0 } else { fallback }
    };
    (0..count).map(&mut next).collect()
}

/// Whether a short search by the rules alone proves a win for either side.
fn is_decided(position: Position, random: &mut Random) -> bool {
    let config = Config { solver: true, ..Rollouts::config(PROOF_SIMULATIONS, Purpose::Analyze) };
    let mover = position.mover();
    let decision = Search::new(position).advance(&config, &mut Blind, random).expect("Blind answers at once");
    decision.estimate.value_for(mover).abs() == 1.0
}

/// Has no opinion on anything.
struct Blind;

impl Evaluator for Blind {
    fn request(&mut self, _: &Position, moves: &[Move], _: &mut Random, answer: &mut Evaluation) -> Option<Ticket> {
        answer.estimate = Estimate::default();
        answer.logits.resize(moves.len(), 0.0);
        None
    }
}

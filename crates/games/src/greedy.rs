//! The baseline that looks one move ahead.

use crate::{Move, Position};

/// The moves that look best: by an outcome where one is in sight, and else by [`crate::Game::appraise`].
pub fn greedy_moves(position: &Position) -> Vec<Move> {
    let (mover, mut moves) = (position.mover(), position.moves());
    let worth = |&chosen: &Move| {
        let mut next = position.clone();
        next.play(chosen);
        let foreseen = position.foresee(chosen).map(|proof| (proof.outcome, proof.plies));
        match next.outcome().map(|outcome| (outcome, 0)).or(foreseen) {
            Some((outcome, plies)) => (outcome.value_for(mover) / f32::from(plies + 1), 0.0),
            None => (0.0, next.appraise(mover)),
        }
    };
    let worths: Vec<(f32, f32)> = moves.iter().map(worth).collect();
    let best = worths.iter().copied().reduce(|best, next| if next > best { next } else { best });
    let mut worths = worths.into_iter();
    moves.retain(|_| worths.next() == best);
    moves
}

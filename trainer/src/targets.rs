//! What the value head is taught.

use kumite_api::settings::ValueTarget;

/// The chance to win less the chance to lose, and the chance to draw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Target {
    pub value: f32,
    pub draw: f32,
}

impl Target {
    /// The chances of a win, a draw and a loss.
    pub fn chances(self) -> [f32; 3] {
        let decisive = 1.0 - self.draw;
        // Rounding in the shard can leave one a hair below zero.
        [(decisive + self.value) / 2.0, self.draw, (decisive - self.value) / 2.0].map(|chance| chance.max(0.0))
    }
}

/// Turns a game's search values into targets, in place. Each is for its mover, and comes with whether that is the
/// first player. `result` is for the first player.
pub(crate) fn assign(settings: &ValueTarget, result: i8, positions: &mut [(bool, Target)]) {
    let ValueTarget::Lookahead(lookahead) = settings;
    let weight = lookahead.search_weight as f32;
    // Kept for the first player, so that it holds whether or not turns alternate.
    let mut next = Target { value: result.into(), draw: f32::from(result == 0) };
    for (first_to_move, target) in positions.iter_mut().rev() {
        let sign = if *first_to_move { 1.0 } else { -1.0 };
        next.value += weight * (sign * target.value - next.value);
        next.draw += weight * (target.draw - next.draw);
        *target = Target { value: sign * next.value, draw: next.draw };
    }
}

#[cfg(test)]
mod tests {
    use kumite_api::settings::Lookahead;

    use super::*;

    fn values(search_weight: f64, result: i8, searched: [(bool, f32); 3]) -> [f32; 3] {
        let mut positions = searched.map(|(first, value)| (first, Target { value, draw: 0.0 }));
        assign(&ValueTarget::Lookahead(Lookahead { search_weight }), result, &mut positions);
        positions.map(|(_, target)| target.value)
    }

    #[test]
    fn targets_match_worked_examples() {
        let alternating = [(true, 0.25), (false, -0.5), (true, 0.5)];
        assert_eq!(values(0.5, 1, alternating), [0.4375, -0.625, 0.75]);
        assert_eq!(values(0.0, -1, alternating), [-1.0, 1.0, -1.0]);
        assert_eq!(values(1.0, -1, alternating), [0.25, -0.5, 0.5]);
        assert_eq!(values(0.5, -1, [(true, 0.0), (false, 0.0), (false, 0.0)]), [-0.125, 0.25, 0.5]);
    }

    #[test]
    fn a_draw_is_a_result_of_its_own() {
        let mut positions = [(false, Target { value: 0.5, draw: 0.0 })];
        assign(&ValueTarget::Lookahead(Lookahead { search_weight: 0.5 }), 0, &mut positions);
        assert_eq!(positions[0].1.chances(), [0.375, 0.5, 0.125]);
    }
}

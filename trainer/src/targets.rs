//! What the value heads are taught.

use kumite_api::settings::{Mixed, ValueTarget};

/// The weight of a position's own search value in its short-term value.
const SHORT_TERM: f32 = 1.0 / 6.0;

/// The chance to win less the chance to lose, and the chance to draw.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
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

    /// This, moved towards `other` by the fraction `weight`.
    pub fn toward(self, other: Target, weight: f32) -> Target {
        let blend = |from: f32, to: f32| from + weight * (to - from);
        Target { value: blend(self.value, other.value), draw: blend(self.draw, other.draw) }
    }

    /// From the first player's side to the mover's, or back.
    pub fn turned(self, first_to_move: bool) -> Target {
        Target { value: if first_to_move { self.value } else { -self.value }, ..self }
    }
}

/// The setting, with its ramp applied for when this share of the run is over.
pub(crate) fn ramped(settings: &ValueTarget, progress: Option<f64>) -> ValueTarget {
    let ValueTarget::Mixed(Mixed { start, end, ramp }) = *settings else { return settings.clone() };
    let factor = progress.filter(|&progress| progress < ramp).map_or(1.0, |progress| progress / ramp);
    ValueTarget::Mixed(Mixed { start: start * factor, end: end * factor, ramp: 0.0 })
}

/// The targets of a game's samples, last one first. Each comes with the share of the game that is over, and its
/// search value. All values are for the first player, so that this holds whether or not turns alternate.
pub(crate) fn backwards(
    settings: &ValueTarget,
    result: i8,
    searched: impl Iterator<Item = (f32, Target)>,
) -> impl Iterator<Item = (Target, Target)> {
    let result = Target { value: result.into(), draw: f32::from(result == 0) };
    searched.scan((result, None::<Target>), move |(next, short), (share, searched)| {
        *next = match settings {
            ValueTarget::Lookahead(lookahead) => next.toward(searched, lookahead.search_weight as f32),
            ValueTarget::Mixed(Mixed { start, end, .. }) => {
                result.toward(searched, *start as f32 + (end - start) as f32 * share)
            }
        };
        Some((*next, *short.insert(short.map_or(searched, |short| short.toward(searched, SHORT_TERM)))))
    })
}

#[cfg(test)]
mod tests {
    use kumite_api::settings::Lookahead;

    use super::*;

    /// The value targets and the short-term ones of a game of four plies, for the first player.
    fn values(settings: ValueTarget, result: i8, searched: [f32; 4]) -> (Vec<f32>, Vec<f32>) {
        let searched = (0..4).rev().map(|ply| (ply as f32 / 4.0, Target { value: searched[ply], draw: 0.0 }));
        let targets: Vec<_> = backwards(&settings, result, searched).collect();
        targets.into_iter().rev().map(|(target, short)| (target.value, short.value)).unzip()
    }

    fn lookahead(search_weight: f64) -> ValueTarget {
        ValueTarget::Lookahead(Lookahead { search_weight })
    }

    fn mixed(start: f64, end: f64, ramp: f64) -> ValueTarget {
        ValueTarget::Mixed(Mixed { start, end, ramp })
    }

    #[test]
    fn lookahead_matches_worked_examples() {
        let searched = [0.0, 0.25, 0.5, 0.5];
        assert_eq!(values(lookahead(0.5), 1, searched).0, [0.21875, 0.4375, 0.625, 0.75]);
        assert_eq!(values(lookahead(0.0), -1, searched).0, [-1.0; 4]);
        assert_eq!(values(lookahead(1.0), -1, searched).0, searched);
    }

    #[test]
    fn a_mix_goes_by_the_move_number_and_ramps_with_the_run() {
        assert_eq!(values(mixed(0.25, 0.25, 0.0), -1, [1.0, 0.0, -1.0, 0.5]).0, [-0.5, -0.75, -1.0, -0.625]);
        // The search value weighs 1/2, 3/8, 1/4 and 1/8.
        assert_eq!(values(mixed(0.5, 0.0, 0.0), 1, [0.0; 4]).0, [0.5, 0.625, 0.75, 0.875]);
        let at = |progress| ramped(&mixed(0.5, 0.25, 0.125), Some(progress));
        assert_eq!(
            [at(0.0), at(0.0625), at(0.9)],
            [mixed(0.0, 0.0, 0.0), mixed(0.25, 0.125, 0.0), mixed(0.5, 0.25, 0.0)]
        );
    }

    #[test]
    fn the_short_term_value_matches_a_worked_example() {
        let short = values(lookahead(0.0), 1, [0.6, 0.0, -0.6, 0.6]).1;
        // 0.6; -0.1 + 0.5; 0.4 * 5/6; 0.1 + 1/3 * 5/6.
        assert!(short.iter().zip([0.37778, 0.33333, 0.4, 0.6]).all(|(ours, worked)| (ours - worked).abs() < 1e-5));
    }

    #[test]
    fn a_draw_is_a_result_of_its_own() {
        let searched = [(0.0, Target { value: -0.5, draw: 0.0 })];
        let (target, _) = backwards(&lookahead(0.5), 0, searched.into_iter()).next().unwrap();
        assert_eq!(target.turned(false).chances(), [0.375, 0.5, 0.125]);
    }
}

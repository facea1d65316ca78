//! From games to Elo.

use serde::{Deserialize, Serialize};

/// The normal quantile of a 95% interval.
const Z: f64 = 1.96;

/// The games of a match, from the first player's side.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MatchResult {
    /// Games won.
    pub wins: u32,
    /// Games drawn.
    pub draws: u32,
    /// Games lost.
    pub losses: u32,
    /// Games that differ in their moves.
    pub distinct: u32,
    /// How many openings gave 0, 1/2, 1, 3/2 and 2 points over their two games.
    pub pairs: [u32; 5],
}

/// A difference in strength, with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Elo {
    /// The estimate.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// A strength relative to model 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rating {
    /// The estimate.
    pub elo: f64,
    /// Half the width of its 95% interval.
    pub margin: f64,
}

impl Rating {
    /// The rating of a player who is `ahead` of this one.
    pub fn plus(self, ahead: Elo) -> Rating {
        Rating { elo: self.elo + ahead.value, margin: self.margin.hypot((ahead.high - ahead.low) / 2.0) }
    }
}

impl MatchResult {
    /// Games played.
    pub fn games(&self) -> u32 {
        self.wins + self.draws + self.losses
    }

    fn points(&self) -> f64 {
        f64::from(self.wins) + f64::from(self.draws) / 2.0
    }

    /// The share of the points, with a draw worth half.
    pub fn score(&self) -> f64 {
        self.points() / f64::from(self.games().max(1))
    }

    /// Half a win and half a loss are added, so that a clean sweep has a finite rating. The interval is Wilson's,
    /// with the variance measured over openings, and with repeated games counted once.
    pub fn elo(&self) -> Elo {
        let games = f64::from(self.games());
        let score = (self.points() + 0.5) / (games + 1.0);
        let spread = |pair_score: f64| (pair_score - score).powi(2);
        let observed: f64 =
            self.pairs.iter().zip(0..).map(|(&n, half)| f64::from(n) * spread(f64::from(half) / 4.0)).sum();
        let pairs = f64::from(self.pairs.iter().sum::<u32>()) + 0.5;
        let variance = (observed + (spread(0.0) + spread(1.0)) / 4.0) / pairs;
        let independent = pairs * f64::from(self.distinct.max(1)) / games.max(1.0);
        // As many coin tosses would pin the score down as well.
        let tosses = independent * score * (1.0 - score) / variance;
        let pull = Z * Z / tosses;
        let centre = (score + pull / 2.0) / (1.0 + pull);
        let reach = (pull * score * (1.0 - score) + pull * pull / 4.0).sqrt() / (1.0 + pull);
        let to_elo = |score: f64| 400.0 * (score / (1.0 - score)).log10();
        Elo { value: to_elo(score), low: to_elo(centre - reach), high: to_elo(centre + reach) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn width(result: &MatchResult) -> f64 {
        result.elo().high - result.elo().low
    }

    #[test]
    fn a_draw_is_worth_half() {
        let result = MatchResult { wins: 20, draws: 8, losses: 12, distinct: 40, pairs: [2, 2, 8, 2, 6] };
        assert_eq!(result.score(), 0.6);
        // 400 log10(24.5 / 16.5)
        assert!((result.elo().value - 68.67).abs() < 0.01);
        let drawn = MatchResult { draws: 40, distinct: 40, pairs: [0, 0, 20, 0, 0], ..MatchResult::default() };
        assert_eq!((drawn.score(), drawn.elo().value), (0.5, 0.0));
    }

    #[test]
    fn two_hundred_coin_tosses_resolve_about_fifty_elo() {
        let result = MatchResult { wins: 100, draws: 0, losses: 100, distinct: 200, pairs: [25, 0, 50, 0, 25] };
        assert!((result.elo().high - 48.0).abs() < 1.0, "{:?}", result.elo());
        assert!(width(&MatchResult { distinct: 8, ..result.clone() }) > 4.0 * width(&result));
    }

    #[test]
    fn a_clean_sweep_has_a_finite_interval() {
        for games in [1, 2, 1000] {
            let pairs = [0, 0, 0, 0, games / 2];
            let Elo { value, low, high } =
                MatchResult { wins: games, distinct: games, pairs, draws: 0, losses: 0 }.elo();
            assert!(low.is_finite() && low < value && value < high && high.is_finite(), "{games}");
        }
    }
}

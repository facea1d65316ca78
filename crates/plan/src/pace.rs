//! How many self-play replicas keep the trainer just busy.

use kumite_api::Autoscale;
use serde::{Deserialize, Serialize};

/// The weight of the newest iteration in the averages.
const SMOOTHING: f64 = 0.4;
/// The count changes only once the need is this far past it, so that noise does not move it back and forth.
const GROW_ABOVE: f64 = 1.15;
const SHRINK_BELOW: f64 = 0.75;

/// Measured speeds, averaged over recent iterations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Pace {
    /// Samples, or games if iterations count those, that one replica makes in a second of play.
    pub replica_rate: f64,
    /// How many a second the trainer could take if it never waited for them.
    pub trainer_rate: f64,
}

impl Pace {
    /// Averages in the logarithm, since the errors of rates are factors.
    pub(crate) fn followed_by(self, newest: Pace) -> Pace {
        let blend = |old: f64, new: f64| old * (new / old).powf(SMOOTHING);
        Pace {
            replica_rate: blend(self.replica_rate, newest.replica_rate),
            trainer_rate: blend(self.trainer_rate, newest.trainer_rate),
        }
    }

    /// The replicas to run, given how many are running.
    pub fn replicas(pace: Option<Pace>, current: u32, range: Autoscale) -> u32 {
        let need = pace.map(|pace| pace.trainer_rate / pace.replica_rate);
        let outside =
            |&need: &f64| need > f64::from(current) * GROW_ABOVE || need < (f64::from(current) - 1.0) * SHRINK_BELOW;
        need.filter(outside).map_or(current, |need| need.ceil() as u32).clamp(range.min, range.max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RANGE: Autoscale = Autoscale { min: 2, max: 32 };

    /// The replicas after each of a series of measured needs.
    fn follow(needs: impl IntoIterator<Item = f64>) -> Vec<u32> {
        let (mut pace, mut replicas) = (None::<Pace>, 0);
        let step = |need| {
            let newest = Pace { replica_rate: 100.0, trainer_rate: 100.0 * need };
            pace = Some(pace.map_or(newest, |pace| pace.followed_by(newest)));
            replicas = Pace::replicas(pace, replicas, RANGE);
            replicas
        };
        needs.into_iter().map(step).collect()
    }

    #[test]
    fn the_count_follows_the_need_within_its_range() {
        assert_eq!(Pace::replicas(None, 0, RANGE), 2);
        let counts = follow([[7.5; 10], [500.0; 10], [0.1; 10]].concat());
        assert_eq!([counts[9], counts[19], counts[29]], [8, 32, 2]);
    }

    #[test]
    fn noise_around_a_whole_number_does_not_make_it_flap() {
        for need in [2.0, 3.0, 8.0, 20.0] {
            let counts = follow((0..200).map(|step| need * (1.0 + 0.2 * (f64::from(step) * 2.4).sin())));
            assert!(counts.windows(2).filter(|pair| pair[0] != pair[1]).count() <= 1, "{need}: {counts:?}");
        }
    }
}

//! Settings that are each valid, and cannot go together.

use std::mem::discriminant;

use serde_json::Value;

use super::{Algorithm, Amount, Network, Precision, Sampling, Settings, ValueTarget};
use crate::{Problems, Stop};

/// The fields that a conflict involves, with the one to change first, and the reason.
type Conflict = (&'static [&'static str], &'static str);

impl Settings {
    /// Refuses settings that conflict.
    pub fn check_conflicts(&self) -> Result<(), Problems> {
        report(self.conflicts(), Problems::default()).into_result()
    }

    /// Adds the conflicts among the fields of `written`, which hold whatever the game's defaults are.
    pub(crate) fn add_written_conflicts(&self, written: &Value, problems: Problems) -> Problems {
        let is_written = |field: &&str| written.pointer(&format!("/{}", field.replace('.', "/"))).is_some();
        report(self.conflicts().filter(|(fields, _)| fields.iter().all(is_written)), problems)
    }

    /// Refuses settings that go by the share of the run that is over, if it has no end.
    pub fn check_stop(&self, stop: Stop) -> Result<(), Problems> {
        const REASON: &str = "goes by shares of the run, so it needs spec.stop, --for or --iterations";
        let is_ramped = matches!(&self.training.value_target, ValueTarget::Mixed(mixed) if mixed.ramp > 0.0);
        let needs: [(bool, Conflict); 2] = [
            (is_ramped, (&["training.valueTarget.mixed.ramp"], REASON)),
            (self.self_play.curriculum.is_some(), (&["selfPlay.curriculum"], REASON)),
        ];
        let unmet = needs.into_iter().filter(|(needed, _)| *needed && stop == Stop::default());
        report(unmet.map(|(_, conflict)| conflict), Problems::default()).into_result()
    }

    fn conflicts(&self) -> impl Iterator<Item = Conflict> {
        let Settings { network, dataset, self_play, iteration, window, training, arena, .. } = self;
        let (online, merged, recorded) = (training.games_per_step(), window.merge.is_some(), dataset.is_some());
        let overfull = window.minimum.is_some_and(|minimum| {
            minimum.count() > minimum.pick(window.games.map_or(u64::MAX, u64::from), window.samples.into())
        });
        let all: [(bool, Conflict); _] = [
            (
                matches!(network, Network::Attention(net) if !net.width.is_multiple_of(net.heads)),
                (&["network.attention.heads"], "must divide the width"),
            ),
            (
                matches!(network, Network::Resnet(net) if net.pooling_every > net.blocks),
                (&["network.resnet.poolingEvery", "network.resnet.blocks"], "is more than there are blocks"),
            ),
            (
                !training.batch_size.is_multiple_of(training.batch_splits)
                    || training.batch_size == training.batch_splits,
                (&["training.batchSplits", "training.batchSize"], "must divide batchSize into parts of 2 or more"),
            ),
            (training.precision == Precision::Int8, (&["training.precision"], "int8 is only for play")),
            (
                online.is_some() && !matches!(iteration, Amount::Games(_)),
                (&["training.steps.online"], "counts finished games, so it needs iteration.games"),
            ),
            (
                matches!(iteration, Amount::Games(games) if online > Some((*games).into())),
                (&["training.steps.online", "iteration"], "gamesPerStep is more than iteration.games"),
            ),
            (
                online.is_some() && arena.gate.is_some(),
                (&["arena.gate", "training.steps"], "cannot hold back online training, whose weights play at once"),
            ),
            (
                online.is_some() && merged,
                (&["window.merge", "training.steps"], "needs a window that stands still, and online it moves"),
            ),
            (
                merged && matches!(window.sampling, Sampling::GameFirst(_) | Sampling::Surprise(_)),
                (&["window.sampling", "window.merge"], "goes by whole games, which window.merge takes apart"),
            ),
            (
                !merged && matches!(window.sampling, Sampling::Tiered(_)),
                (&["window.sampling.tiered"], "goes by the counts of duplicates, so it needs window.merge"),
            ),
            (
                window.minimum.is_some_and(|minimum| {
                    discriminant(&minimum) == discriminant(iteration)
                        && minimum.count() > iteration.count() * u64::from(window.iterations)
                }),
                (&["window.minimum", "window.iterations", "iteration"], "is more than window.iterations bring"),
            ),
            (
                matches!(&self_play.search.algorithm, Algorithm::Puct(puct) if puct.noise.everywhere)
                    && self_play.search.reuse_tree
                    && self_play.fast_moves.share > 0.0,
                (
                    &["selfPlay.fastMoves.share", "selfPlay.search.reuseTree"],
                    "leaves nodes with no noise: turn off reuseTree, or noise.everywhere",
                ),
            ),
            (overfull, (&["window.minimum", "window.samples"], "is more than the window may hold")),
            (
                self_play.opponents.is_some() && arena.gate.as_ref().is_none_or(|gate| gate.champions < 2),
                (&["selfPlay.opponents"], "needs a second champion: set arena.gate.champions to 2"),
            ),
            (
                self_play.opponents.as_ref().is_some_and(|mix| mix.recent_share + mix.min_mirror_share > 1.0),
                (&["selfPlay.opponents"], "recentShare and minMirrorShare add up to more than 1"),
            ),
            (
                self_play.curriculum.as_ref().is_some_and(|stages| stages.openings_until > stages.middlegames_until),
                (&["selfPlay.curriculum"], "openingsUntil must not be after middlegamesUntil"),
            ),
            (
                self_play.fast_moves.share > 0.0 && self_play.fast_moves.simulations > self_play.search.simulations,
                (&["selfPlay.fastMoves.simulations", "selfPlay.search.simulations"], "is more than a full search has"),
            ),
            (
                recorded && (online.is_some() || self_play.curriculum.is_some() || self_play.opponents.is_some()),
                (&["dataset"], "has no self-play, which online training, a curriculum and opponents need"),
            ),
            (
                recorded
                    && (matches!(iteration, Amount::Games(_)) || window.minimum.is_some() || window.games.is_some()),
                (&["dataset"], "is all there from the start: count it in samples, with no window.minimum"),
            ),
        ];
        all.into_iter().filter(|(holds, _)| *holds).map(|(_, conflict)| conflict)
    }
}

fn report(conflicts: impl Iterator<Item = Conflict>, mut problems: Problems) -> Problems {
    conflicts.for_each(|(fields, reason)| problems.add(&format!("spec.{}", fields[0]), reason));
    problems
}

//! Unpacks samples into the numbers of one step.

use kumite_games::{Move, Random, Rules, Symmetry};
use kumite_store::shard::PackedSample;
use rand::seq::IndexedRandom;

use crate::{targets::Target, window::Window};

/// The target of a move that is not legal.
const ILLEGAL: f32 = -1.0;

#[derive(Default)]
pub(crate) struct Batch {
    /// `[size, height, width, channels]`.
    pub inputs: Vec<f32>,
    /// `[size, moves + 3]`, like the network's outputs. Moves that are not legal have a negative number.
    pub targets: Vec<f32>,
}

impl Batch {
    pub fn refill(&mut self, rules: &Rules, window: &Window, size: u32, symmetries: bool, random: &mut Random) {
        self.inputs.clear();
        self.targets.clear();
        let symmetries = if symmetries { rules.symmetries() } else { &rules.symmetries()[..1] };
        for _ in 0..size {
            let (sample, target) = window.draw(random);
            self.push(rules, sample, target, symmetries.choose(random).expect("the identity is a symmetry"));
        }
    }

    fn push(&mut self, rules: &Rules, sample: PackedSample<'_>, target: Target, symmetry: &Symmetry) {
        let layout = rules.layout();
        let start = self.inputs.len();
        self.inputs.resize(start + layout.unpacked_len(), 0.0);
        layout.unpack(sample.input, &symmetry.cells, &mut self.inputs[start..]);
        let start = self.targets.len();
        self.targets.resize(start + layout.moves, ILLEGAL);
        for (legal, share) in sample.policy() {
            self.targets[start + symmetry.apply(Move(legal)).index()] = share;
        }
        self.targets.extend(target.chances());
    }
}

#[cfg(test)]
mod tests {
    use kumite_games::Catalog;
    use kumite_store::shard::{self, GameRecord, Origin, Sample, Shard};

    use super::*;

    #[test]
    fn a_symmetry_turns_the_planes_and_the_policy_together() {
        let rules = Catalog::builtin().parse("connect4").unwrap();
        let batch = |moves: &str, policy: Vec<(u16, f32)>, symmetry: usize| {
            let input = rules.pack(&rules.replay(moves).unwrap());
            let origin = Origin { run: "".into(), game: "".into(), encoding: 1, input_bytes: input.len(), moves: 7 };
            let game =
                GameRecord { samples: vec![Sample { input, policy, ..Sample::default() }], ..GameRecord::default() };
            let shard = Shard::decode(&shard::encode(&origin, &[game], 0.0)).unwrap();
            let (sample, mut batch) = (shard.sample(shard.games()[0].samples[0]), Batch::default());
            batch.push(&rules, sample, Target { value: 1.0, draw: 0.0 }, &rules.symmetries()[symmetry]);
            (batch.inputs, batch.targets)
        };
        let mirrored = batch("1 2", vec![(0, 1.0), (1, 0.0)], 1);
        assert_eq!(mirrored, batch("7 6", vec![(6, 1.0), (5, 0.0)], 0));
        assert_eq!(mirrored.1, [-1.0, -1.0, -1.0, -1.0, -1.0, 0.0, 1.0, 1.0, 0.0, 0.0]);
    }
}

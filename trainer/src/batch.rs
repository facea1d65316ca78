//! Unpacks samples into the numbers of one step.

use kumite_games::{Move, Random, Rules, Side, Stacks, Symmetry};
use kumite_net::{Head, Model};
use rand::seq::IndexedRandom;

use crate::{
    targets::Target,
    window::{Example, Sampler},
};

/// The target of a move that is not legal.
const ILLEGAL: f32 = -1.0;
/// What plies left and the final lead are multiplied by, to bring them near 1.
const PLY: f32 = 1.0 / 20.0;
const LEAD: f32 = 4.0;

pub(crate) struct Batch {
    rules: Rules,
    heads: Vec<Head>,
    stacks: Stacks,
    /// `[size, height, width, channels]`.
    pub inputs: Vec<f32>,
    /// For each sample, the parts of [`Batch::widths`]. Moves that are not legal have a negative number.
    pub targets: Vec<f32>,
}

impl Batch {
    pub fn new(model: &Model) -> Batch {
        let (rules, stacks) = (model.rules.clone(), Stacks::new(model.rules.layout()));
        Batch { rules, heads: model.heads().to_vec(), stacks, inputs: Vec::new(), targets: Vec::new() }
    }

    /// The policy; then for the value and each extra head, its target and a 1 if the sample has that target. Heads
    /// that learn from the policy and the value have an empty one.
    pub fn widths(&self) -> Vec<i64> {
        let layout = self.rules.layout();
        let own = |&head| if matches!(head, Head::PolicyValue | Head::SoftPolicy) { 0 } else { head.width(layout) };
        let extra = self.heads.iter().map(own).flat_map(|width| [width, 1]);
        [layout.moves, 3, 1].into_iter().chain(extra).map(|width| width as i64).collect()
    }

    pub fn refill(&mut self, sampler: &mut Sampler<'_>, size: usize, symmetries: bool, random: &mut Random) {
        self.inputs.resize(size * self.rules.layout().unpacked_len(), 0.0);
        self.targets.clear();
        let rules = self.rules.clone();
        let symmetries = if symmetries { rules.symmetries() } else { &rules.symmetries()[..1] };
        for row in 0..size {
            self.put(row, sampler.draw(random), symmetries.choose(random).expect("the identity is a symmetry"));
        }
    }

    fn put(&mut self, row: usize, example: Example<'_>, symmetry: &Symmetry) {
        let (layout, sample, targets) = (self.rules.layout(), example.sample(), &mut self.targets);
        let size = layout.unpacked_len();
        self.stacks.read(sample.input).unpack(&symmetry.cells, &mut self.inputs[row * size..][..size]);
        let push_policy = |targets: &mut Vec<f32>, policy: &mut dyn Iterator<Item = (u16, f32)>| {
            let start = targets.len();
            targets.resize(start + layout.moves, ILLEGAL);
            policy.for_each(|(legal, share)| targets[start + symmetry.apply(Move(legal)).index()] = share);
        };
        let push_chances = |targets: &mut Vec<f32>, target: Option<Target>| {
            targets.extend(target.map_or([0.0; 3], Target::chances));
            target.is_some()
        };
        let push_number = |targets: &mut Vec<f32>, number: Option<f32>| {
            targets.push(number.unwrap_or(0.0));
            number.is_some()
        };
        push_policy(targets, &mut example.policy());
        let is_known = push_chances(targets, example.target);
        targets.push(is_known.into());
        let sign = if sample.first_to_move() { 1.0 } else { -1.0 };
        for head in &self.heads {
            let has_target = match head {
                Head::PolicyValue => is_known,
                Head::SoftPolicy => true,
                Head::Reply => {
                    push_policy(targets, &mut example.next().into_iter().flat_map(|next| next.policy()));
                    example.next().is_some()
                }
                Head::ShortValue => push_chances(targets, example.short_term()),
                Head::MovesLeft => push_number(targets, example.plies_left().map(|plies| plies * PLY)),
                Head::Score => push_number(targets, example.reckoning().map(|end| end.lead * sign * LEAD)),
                Head::Ownership => {
                    let start = targets.len();
                    targets.resize(start + layout.cells(), 0.5);
                    for (owner, &cell) in example.reckoning().iter().flat_map(|end| &end.owners).zip(&symmetry.cells) {
                        targets[start + usize::from(cell)] += owner.map_or(0.0, Side::sign) * sign / 2.0;
                    }
                    example.reckoning().is_some()
                }
            };
            targets.push(has_target.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use kumite_games::random_stream;
    use serde_json::json;

    use super::*;
    use crate::window::tests::{game, rules, window};

    /// The inputs and targets of one ply of a game.
    fn row(name: &str, moves: &str, ply: u16, heads: &[Head], symmetry: usize) -> (Vec<f32>, Vec<f32>) {
        let (rules, mut random) = (rules(name), random_stream(&[]));
        let window = window(&rules, json!({"training": {"heads": {"score": 1}}}), &[vec![game(&rules, moves, 1)]]);
        let (mut sampler, _) = Sampler::pair(&window, &mut random);
        let mut batch = Batch::new(&Model::new(&rules, &Default::default(), 0).with_heads(heads, 0));
        batch.inputs.resize(rules.layout().unpacked_len(), 0.0);
        while batch.targets.is_empty() {
            let example = Some(sampler.draw(&mut random)).filter(|example| example.sample().ply() == ply);
            example.inspect(|&example| batch.put(0, example, &rules.symmetries()[symmetry]));
        }
        assert_eq!(batch.targets.len() as i64, batch.widths().iter().sum::<i64>());
        (batch.inputs, batch.targets)
    }

    #[test]
    fn a_symmetry_turns_the_planes_and_every_target_together() {
        let heads = [Head::Reply, Head::Ownership];
        assert_eq!(
            row("go:size=5", "A1 B2 D5 pass pass", 1, &heads, 2),
            row("go:size=5", "E1 D2 B5 pass pass", 1, &heads, 0)
        );
    }

    #[test]
    fn the_targets_of_extra_heads_match_a_worked_example() {
        let target = |ply, head| row("go:size=5,komi=0", "C3 pass pass", ply, &[head], 0).1.split_off(26 + 4);
        assert_eq!([target(0, Head::Score), target(1, Head::Score)], [[4.0, 1.0], [-4.0, 1.0]]);
        assert_eq!(target(1, Head::Ownership), [[0.0; 25].as_slice(), &[1.0]].concat());
        assert_eq!(target(1, Head::MovesLeft), [0.1, 1.0]);
        let reply = target(0, Head::Reply);
        assert_eq!([reply[0], reply[12], reply[25], reply[26]], [0.0, ILLEGAL, 1.0, 1.0]);
        assert_eq!(target(2, Head::Reply)[26], 0.0);
    }
}

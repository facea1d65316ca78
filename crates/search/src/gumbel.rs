//! Gumbel search at the root (Danihelka et al., 2022). Values lie in -1 to 1 and are not rescaled.

use kumite_games::Random;
use rand_distr::Distribution;

use crate::{
    Gumbel, best_by, softmax,
    tree::{ROOT, Tree},
};

/// The paper's `c_visit`.
const VISIT_OFFSET: f32 = 50.0;

/// Sequential halving: rounds of equal visits, after each of which the worse half of the candidates leaves.
pub(crate) struct Halving {
    settings: Gumbel,
    /// For each move of the root, its logit plus its noise.
    perturbed: Vec<f32>,
    candidates: Vec<usize>,
    /// Every other move that may be played, best last. They replace candidates that turn out to lose.
    reserves: Vec<usize>,
    visits_per_round: u32,
    visits_left: u32,
}

impl Halving {
    /// Samples the candidates among `allowed`. Without `random`, they are the moves with the highest priors.
    pub fn new(
        tree: &Tree,
        settings: Gumbel,
        simulations: u32,
        allowed: &[usize],
        random: Option<&mut Random>,
    ) -> Self {
        let mut perturbed: Vec<f32> = tree.children(ROOT).iter().map(|child| child.prior.ln()).collect();
        if let Some(random) = random {
            let gumbel = rand_distr::Gumbel::new(0.0_f32, 1.0).expect("the scale is positive");
            perturbed.iter_mut().for_each(|logit| *logit += gumbel.sample(random).min(30.0));
        }
        let mut reserves = allowed.to_vec();
        reserves.sort_by(|&a, &b| perturbed[a].total_cmp(&perturbed[b]));
        let count = reserves.len().min(settings.candidates.min(simulations).max(1) as usize);
        let candidates = reserves.split_off(reserves.len() - count);
        let visits_per_round = simulations / count.next_power_of_two().ilog2().max(1);
        let visits_left = round_length(visits_per_round, count);
        Halving { settings, perturbed, candidates, reserves, visits_per_round, visits_left }
    }

    /// The move to visit next.
    pub fn select(&mut self, tree: &Tree, solver: bool) -> usize {
        if solver {
            self.replace_lost(tree);
        }
        if self.visits_left == 0 {
            let bonus = value_bonuses(tree, &self.settings);
            let score = |at: usize| self.perturbed[at] + bonus[at];
            self.candidates.sort_by(|&a, &b| score(a).total_cmp(&score(b)));
            let leaving = self.candidates.len().saturating_sub((self.candidates.len() / 2).max(2));
            self.reserves.extend(self.candidates.drain(..leaving));
            self.visits_left = round_length(self.visits_per_round, self.candidates.len());
        }
        self.visits_left -= 1;
        self.candidates[self.visits_left as usize % self.candidates.len()]
    }

    /// The move to play: the best candidate that is left.
    pub fn winner(&mut self, tree: &Tree, solver: bool) -> usize {
        if solver {
            self.replace_lost(tree);
        }
        let bonus = value_bonuses(tree, &self.settings);
        best_by(self.candidates.iter().copied(), |at| self.perturbed[at] + bonus[at]).expect("a candidate is left")
    }

    fn replace_lost(&mut self, tree: &Tree) {
        let is_lost = |at: usize| tree.children(ROOT)[at].is_lost_for(tree.root().mover);
        while let Some(place) = self.candidates.iter().position(|&at| is_lost(at)) {
            match self.reserves.pop() {
                Some(reserve) => self.candidates[place] = reserve,
                None => _ = self.candidates.remove(place),
            }
        }
    }
}

/// Visits in a round: the same number for each candidate, and at least one.
fn round_length(budget: u32, candidates: usize) -> u32 {
    (budget / candidates as u32).max(1) * candidates as u32
}

/// The paper's `v_mix`: the root's own value, joined by the prior-weighted value of its visited moves.
fn mixed_value(tree: &Tree) -> f32 {
    let mover = tree.root().mover;
    let own = tree.root().own.map_or(0.0, |own| own.value_for(mover));
    let (mut visits, mut priors, mut weighted) = (0.0, 0.0, 0.0);
    for child in tree.children(ROOT).iter().filter(|child| child.visits > 0) {
        visits += child.visits as f32;
        priors += child.prior;
        weighted += child.prior * child.estimate().map_or(0.0, |mean| mean.value_for(mover));
    }
    if visits == 0.0 { own } else { (own + visits * weighted / priors) / (1.0 + visits) }
}

/// The paper's `sigma` of the completed value of each move.
fn value_bonuses(tree: &Tree, settings: &Gumbel) -> Vec<f32> {
    let (children, mover, unvisited) = (tree.children(ROOT), tree.root().mover, mixed_value(tree));
    let most_visits = children.iter().map(|child| child.visits).max().unwrap_or(0);
    let scale = (VISIT_OFFSET + most_visits as f32) * settings.value_scale;
    children.iter().map(|child| scale * child.estimate().map_or(unvisited, |mean| mean.value_for(mover))).collect()
}

/// `softmax(logit + sigma(completed value))` over the `allowed` moves.
pub(crate) fn improved_policy(tree: &Tree, settings: &Gumbel, allowed: &[usize]) -> Vec<f32> {
    let (children, bonus) = (tree.children(ROOT), value_bonuses(tree, settings));
    let mut policy = vec![f32::NEG_INFINITY; children.len()];
    allowed.iter().for_each(|&at| policy[at] = children[at].prior.ln() + bonus[at]);
    softmax(&mut policy);
    policy
}

#[cfg(test)]
mod tests {
    use kumite_games::{Catalog, Side};

    use super::*;
    use crate::{Estimate, Evaluation};

    const SETTINGS: Gumbel = Gumbel { candidates: 4, value_scale: 0.1 };

    /// A root with seven moves whose priors fall from left to right, and a value of 0.2.
    fn tree() -> Tree {
        let position = Catalog::builtin().parse("connect4").unwrap().start();
        let mut tree = Tree::new();
        tree.expand(ROOT, &position, &position.moves(), false);
        let logits = [0.4_f32, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03].map(f32::ln).to_vec();
        tree.set_evaluation(ROOT, &Evaluation { estimate: Estimate::new(Side::First, 0.2, 0.0), logits });
        tree
    }

    fn visit(tree: &mut Tree, at: usize, value: f32) {
        tree.back_up(&[ROOT, 1 + at], Estimate::new(Side::First, value, 0.0), false);
    }

    #[test]
    fn halving_gives_the_better_half_the_second_round() {
        let mut tree = tree();
        let mut halving = Halving::new(&tree, SETTINGS, 32, &[0, 1, 2, 3, 4, 5, 6], None);
        for _ in 0..32 {
            let at = halving.select(&tree, false);
            visit(&mut tree, at, [-0.5, 0.1, -0.5, 0.9][at]);
        }
        let visits: Vec<_> = tree.children(ROOT).iter().map(|child| child.visits).collect();
        assert_eq!(visits, [4, 12, 4, 12, 0, 0, 0]);
        assert_eq!(halving.winner(&tree, false), 3);
    }

    #[test]
    fn the_improved_policy_matches_a_worked_example() {
        let mut tree = tree();
        visit(&mut tree, 0, -0.1);
        visit(&mut tree, 1, 0.5);
        // The visited moves average (0.4 * -0.1 + 0.2 * 0.5) / 0.6 = 0.1, so v_mix = (0.2 + 2 * 0.1) / 3.
        assert!((mixed_value(&tree) - 0.4 / 3.0).abs() < 1e-6);
        // With a scale of 5.1 the weights are 0.4 e^-0.51, 0.2 e^2.55 and 0.15 e^0.68.
        let policy = improved_policy(&tree, &SETTINGS, &[0, 1, 2]);
        for (share, expected) in policy.iter().zip([0.07754, 0.82688, 0.09558, 0.0]) {
            assert!((share - expected).abs() < 1e-4, "{policy:?}");
        }
    }
}

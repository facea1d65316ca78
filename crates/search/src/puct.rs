//! PUCT (Silver et al., 2018): the rule below the root, and at the root when visit counts decide.

use kumite_games::Random;
use rand::seq::IndexedRandom;
use rand_distr::{Distribution, Gamma};

use crate::{
    Config, Visits, best_by, normalize,
    tree::{Node, ROOT, Tree},
};

/// `Q + c P sqrt(N) / (1 + n)`.
fn score(value: f32, exploration: f32, prior: f32, parent_visits: u32, visits: u32) -> f32 {
    value + exploration * prior * (parent_visits.max(1) as f32).sqrt() / (1 + visits) as f32
}

/// The place among its siblings of the child to visit. `noise` is added to the priors, which give up as much.
pub(crate) fn select(tree: &Tree, parent: usize, config: &Config, noise: &[f32]) -> usize {
    let (node, children) = (&tree.nodes[parent], tree.children(parent));
    let first_play = node.estimate().map_or(0.0, |mean| mean.value_for(node.mover)) - config.first_play_penalty;
    let kept = 1.0 - noise.iter().sum::<f32>();
    best_by(0..children.len(), |at| {
        let child = &children[at];
        if config.solver && child.is_lost_for(node.mover) {
            return f32::NEG_INFINITY;
        }
        let value = child.estimate().map_or(first_play, |estimate| estimate.value_for(node.mover));
        let prior = child.prior * kept + noise.get(at).unwrap_or(&0.0);
        score(value, config.exploration, prior, node.visits, child.visits)
    })
    .expect("a node that is searched has children")
}

/// A draw from the symmetric Dirichlet distribution, scaled to sum to the noise weight.
pub(crate) fn noise(settings: &Visits, moves: usize, random: &mut Random) -> Vec<f32> {
    let gamma = Gamma::new(f64::from(settings.noise_alpha), 1.0).expect("alpha is positive");
    let draws: Vec<f64> = (0..moves).map(|_| gamma.sample(random).max(f64::MIN_POSITIVE)).collect();
    let sum: f64 = draws.iter().sum();
    draws.iter().map(|draw| (draw / sum) as f32 * settings.noise_weight).collect()
}

/// The share of the visits that each of the `allowed` moves got. Priors stand in where none got any.
pub(crate) fn visit_shares(tree: &Tree, allowed: &[usize]) -> Vec<f32> {
    let children = tree.children(ROOT);
    let visited = allowed.iter().any(|&at| children[at].visits > 0);
    let weight = |child: &Node| if visited { child.visits as f32 } else { child.prior };
    let mut shares = vec![0.0; children.len()];
    allowed.iter().for_each(|&at| shares[at] = weight(&children[at]));
    normalize(&mut shares);
    shares
}

/// Draws a move by its share to the power of one over `temperature`. At zero, value breaks ties for the largest share.
pub(crate) fn choose(tree: &Tree, shares: &[f32], temperature: f32, random: &mut Random) -> usize {
    let largest = shares.iter().copied().fold(0.0, f32::max);
    let places: Vec<usize> = (0..shares.len()).collect();
    if temperature > 0.0 {
        let weight = |&at: &usize| (shares[at] / largest).powf(1.0 / temperature);
        return *places.choose_weighted(random, weight).expect("the largest share has weight one");
    }
    let value = |at: usize| tree.children(ROOT)[at].estimate().map_or(0.0, |mean| mean.value_for(tree.root().mover));
    best_by(places.into_iter().filter(|&at| shares[at] == largest), value).expect("one share is the largest")
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_score_matches_a_worked_example() {
        // 0.25 + 1.5 * 0.5 * 4 / 3
        assert_eq!(super::score(0.25, 1.5, 0.5, 16, 2), 1.25);
    }
}

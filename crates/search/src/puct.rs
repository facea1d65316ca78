//! PUCT (Silver et al., 2018): the rule below the root, and at the root when visit counts decide.

use kumite_games::Random;
use rand::seq::IndexedRandom;
use rand_distr::{Distribution, Gamma};

use crate::{
    Choice, Config, Visits, best_by, normalize,
    tree::{ROOT, Tree},
};

/// `Q + c P sqrt(N) / (1 + n)`, where `pull` is `c sqrt(N)`.
fn score(value: f32, pull: f32, prior: f32, visits: f32) -> f32 {
    value + pull * prior / (1.0 + visits)
}

fn pull(exploration: f32, parent_visits: u32) -> f32 {
    exploration * (parent_visits.max(1) as f32).sqrt()
}

/// The visits that forced playouts give a move (Wu, 2019).
fn forced_visits(factor: f32, prior: f32, parent_visits: u32) -> f32 {
    (factor * prior * parent_visits as f32).sqrt()
}

/// Gives the prior of a move by its place. `noise` is added to the priors, which give up as much.
fn noisy_priors(tree: &Tree, parent: usize, noise: &[f32]) -> impl Fn(usize) -> f32 {
    let (children, kept) = (tree.children(parent), 1.0 - noise.iter().sum::<f32>());
    move |at| children[at].prior * kept + noise.get(at).unwrap_or(&0.0)
}

/// The place among its siblings of the child to visit.
pub(crate) fn select(tree: &Tree, parent: usize, config: &Config, noise: &[f32]) -> usize {
    let (node, children, prior) = (&tree.nodes[parent], tree.children(parent), noisy_priors(tree, parent, noise));
    let first_play = node.estimate().map_or(0.0, |mean| mean.value_for(node.mover)) - config.first_play_penalty;
    let forced = config.learning_visits().filter(|_| parent == ROOT).map_or(0.0, |visits| visits.forced_playouts);
    let pull = pull(config.exploration, node.visits);
    best_by(0..children.len(), |at| {
        let (child, visits) = (&children[at], children[at].visits as f32);
        if config.solver && child.is_lost_for(node.mover) {
            return f32::NEG_INFINITY;
        }
        if forced > 0.0 && visits > 0.0 && visits < forced_visits(forced, prior(at), node.visits) {
            return f32::INFINITY;
        }
        score(child.estimate().map_or(first_play, |estimate| estimate.value_for(node.mover)), pull, prior(at), visits)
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

fn value(tree: &Tree, at: usize) -> f32 {
    tree.children(ROOT)[at].estimate().map_or(0.0, |mean| mean.value_for(tree.root().mover))
}

/// The share of the visits that each of the `allowed` moves got. Priors stand in where none got any.
pub(crate) fn visit_shares(tree: &Tree, allowed: &[usize], config: &Config, noise: &[f32]) -> Vec<f32> {
    let children = tree.children(ROOT);
    let visited = allowed.iter().any(|&at| children[at].visits > 0);
    let mut shares = vec![0.0; children.len()];
    allowed.iter().for_each(|&at| shares[at] = if visited { children[at].visits as f32 } else { children[at].prior });
    if let Some(settings) = config.learning_visits().filter(|settings| visited && settings.forced_playouts > 0.0) {
        prune(tree, &mut shares, settings.forced_playouts, config.exploration, noise);
    }
    normalize(&mut shares);
    shares
}

/// Takes back forced visits, for as long as PUCT would still prefer the most visited move.
fn prune(tree: &Tree, visits: &mut [f32], factor: f32, exploration: f32, noise: &[f32]) {
    let (prior, pull) = (noisy_priors(tree, ROOT, noise), pull(exploration, tree.root().visits));
    let best = best_by(0..visits.len(), |at| visits[at]).expect("the root has moves");
    let bar = score(value(tree, best), pull, prior(best), visits[best]);
    for (at, count) in visits.iter_mut().enumerate().filter(|(at, _)| *at != best) {
        let (before, fewest) = (*count, (*count - forced_visits(factor, prior(at), tree.root().visits)).max(0.0));
        while *count - 1.0 >= fewest && score(value(tree, at), pull, prior(at), *count - 1.0) < bar {
            *count -= 1.0;
        }
        if *count < before && *count <= 1.0 {
            *count = 0.0;
        }
    }
}

/// Picks among the moves that have a share. At a temperature of zero, value breaks ties for the largest share.
pub(crate) fn choose(tree: &Tree, shares: &[f32], choice: Choice, random: &mut Random) -> usize {
    let largest = shares.iter().copied().fold(0.0, f32::max);
    let places: Vec<usize> = (0..shares.len()).filter(|&at| shares[at] > 0.0).collect();
    let chosen = match choice {
        // Shares differ from visits by one factor, which the logarithm turns into one constant.
        Choice::ValueAndVisits => best_by(places, |at| value(tree, at) + shares[at].ln()),
        Choice::Temperature(0.0) => {
            best_by(places.into_iter().filter(|&at| shares[at] == largest), |at| value(tree, at))
        }
        Choice::Temperature(temperature) => {
            places.choose_weighted(random, |&at| (shares[at] / largest).powf(1.0 / temperature)).ok().copied()
        }
    };
    chosen.expect("one share is the largest")
}

#[cfg(test)]
mod tests {
    use kumite_games::{Catalog, Side, random_stream};

    use super::*;
    use crate::{Algorithm, Estimate, Evaluation, Purpose, Rollouts};

    /// A root with four moves of prior 1/4, and these visits and values. The root has 100 visits.
    fn tree(moves: [(u32, f32); 4]) -> Tree {
        let position = Catalog::builtin().parse("connect4:width=4").unwrap().start();
        let mut tree = Tree::new();
        tree.expand(ROOT, &position, &position.moves(), false);
        tree.set_evaluation(ROOT, &Evaluation { estimate: Estimate::default(), logits: vec![0.0; 4] });
        for (child, (visits, value)) in (1..).zip(moves) {
            (0..visits).for_each(|_| tree.back_up(&[ROOT, child], Estimate::new(Side::First, value, 0.0), false));
        }
        assert_eq!(tree.root().visits, 100);
        tree
    }

    fn forcing(forced_playouts: f32) -> Config {
        let algorithm = Algorithm::Puct(Visits { forced_playouts, ..Visits::PLAIN });
        Config { algorithm, exploration: 1.0, first_play_penalty: 9.0, ..Rollouts::config(1, Purpose::Learn) }
    }

    #[test]
    fn the_score_matches_a_worked_example() {
        // 0.25 + 1.5 * 0.5 * 4 / 3
        assert_eq!(score(0.25, pull(1.5, 16), 0.5, 2.0), 1.25);
    }

    #[test]
    fn a_visited_move_is_forced_up_to_its_quota() {
        // The quota is sqrt(2 * 0.25 * 100) = 7.07.
        let (short, full) =
            (tree([(93, 0.5), (0, 0.0), (7, -0.9), (0, 0.0)]), tree([(92, 0.5), (0, 0.0), (8, -0.9), (0, 0.0)]));
        assert_eq!([select(&short, ROOT, &forcing(2.0), &[]), select(&short, ROOT, &forcing(0.0), &[])], [2, 0]);
        assert_eq!(select(&full, ROOT, &forcing(2.0), &[]), 0);
    }

    #[test]
    fn pruning_takes_back_the_visits_that_were_not_earned() {
        // The bar is 0.5 + 2.5 / 75 = 0.533. Move 1 stays under it down to 4 visits: 0 + 2.5 / 5. Move 2 does down to
        // 1, and is dropped. Move 3 would pass it with one fewer: 0.4 + 2.5 / 10.
        let tree = tree([(74, 0.5), (8, 0.0), (8, -0.9), (10, 0.4)]);
        assert_eq!(visit_shares(&tree, &[0, 1, 2, 3], &forcing(2.0), &[]), [74.0, 4.0, 0.0, 10.0].map(|n| n / 88.0));
        assert_eq!(visit_shares(&tree, &[0, 1, 2, 3], &forcing(0.0), &[]), [0.74, 0.08, 0.08, 0.1]);
    }

    #[test]
    fn value_and_visits_picks_by_a_worked_example() {
        // 0 + ln 50 = 3.91, 0.3 + ln 40 = 3.99, and 1 + ln 10 = 3.30.
        let tree = tree([(50, 0.0), (40, 0.3), (10, 1.0), (0, 0.0)]);
        let pick = |choice| choose(&tree, &[0.5, 0.4, 0.1, 0.0], choice, &mut random_stream(&[]));
        assert_eq!([pick(Choice::ValueAndVisits), pick(Choice::Temperature(0.0))], [1, 0]);
    }

    #[test]
    fn a_temperature_draws_by_a_power_of_the_visits() {
        let (tree, mut random) = (tree([(75, 0.0), (25, 0.0), (0, 0.0), (0, 0.0)]), random_stream(&[]));
        for (temperature, expected) in [(1.0, 2500), (0.5, 1000)] {
            let draw =
                |_: &i32| choose(&tree, &[0.75, 0.25, 0.0, 0.0], Choice::Temperature(temperature), &mut random) == 1;
            assert!((0..10_000).filter(draw).count().abs_diff(expected) < 130);
        }
    }
}

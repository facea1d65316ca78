//! The tree: nodes in one list, each node's children side by side.

use std::ops::Range;

use kumite_games::{Move, Outcome, Position, Proof, Side};

use crate::{Estimate, Evaluation, best_by, softmax};

pub(crate) const ROOT: usize = 0;

#[derive(Clone)]
pub(crate) struct Node {
    /// The move that leads here.
    pub arrival: Move,
    pub prior: f32,
    pub visits: u32,
    /// The mean of what was backed up through this node.
    mean: Estimate,
    /// What the evaluator said of this node itself, once asked.
    pub own: Option<Estimate>,
    pub proof: Option<Proof>,
    /// Meaningful once the node has children.
    pub mover: Side,
    first_child: u32,
    child_count: u16,
}

impl Node {
    fn new(arrival: Move, prior: f32, proof: Option<Proof>) -> Node {
        let mean = Estimate::default();
        Node { arrival, prior, visits: 0, mean, own: None, proof, mover: Side::First, first_child: 0, child_count: 0 }
    }

    pub fn children(&self) -> Range<usize> {
        self.first_child as usize..self.first_child as usize + usize::from(self.child_count)
    }

    /// The proven outcome, or else the mean of the visits, if there were any.
    pub fn estimate(&self) -> Option<Estimate> {
        self.proof.map(|proof| proof.outcome.into()).or((self.visits > 0).then_some(self.mean))
    }

    pub fn is_lost_for(&self, side: Side) -> bool {
        self.proof.is_some_and(|proof| proof.outcome == Outcome::Win(side.other()))
    }
}

/// How much `side` likes a proof: by outcome, then a quick win or a slow loss.
pub(crate) fn appeal(proof: Proof, side: Side) -> f32 {
    proof.outcome.value_for(side) * (100_000.0 - f32::from(proof.plies))
}

pub(crate) struct Tree {
    pub nodes: Vec<Node>,
    spare: Vec<Node>,
    priors: Vec<f32>,
    proofs: Vec<Option<Proof>>,
}

impl Tree {
    pub fn new() -> Tree {
        Tree { nodes: vec![Node::new(Move(0), 1.0, None)], spare: Vec::new(), priors: Vec::new(), proofs: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.nodes.push(Node::new(Move(0), 1.0, None));
    }

    pub fn root(&self) -> &Node {
        &self.nodes[ROOT]
    }

    pub fn children(&self, parent: usize) -> &[Node] {
        &self.nodes[self.nodes[parent].children()]
    }

    /// Gives `node` a child for each move, with equal priors until it is evaluated.
    pub fn expand(&mut self, node: usize, position: &Position, moves: &[Move], solver: bool) {
        let first_child = self.nodes.len() as u32;
        let prior = 1.0 / moves.len() as f32;
        self.nodes.extend(moves.iter().map(|&legal| Node::new(legal, prior, None)));
        let parent = &mut self.nodes[node];
        (parent.mover, parent.first_child, parent.child_count) = (position.mover(), first_child, moves.len() as u16);
        // A proof that came without children, from foresight, is worked out again so that it names a move.
        parent.proof = None;
        if solver {
            position.foresee_each(moves, &mut self.proofs);
            if self.proofs.iter().any(Option::is_some) {
                let children = &mut self.nodes[first_child as usize..];
                children.iter_mut().zip(&self.proofs).for_each(|(child, &proof)| child.proof = proof);
                self.try_prove(node);
            }
        }
    }

    /// The children that are not proven to lose, by their place among all children.
    pub fn viable(&self, parent: usize) -> impl Iterator<Item = usize> + Clone {
        let mover = self.nodes[parent].mover;
        self.children(parent).iter().enumerate().filter(move |(_, child)| !child.is_lost_for(mover)).map(|(at, _)| at)
    }

    pub fn set_evaluation(&mut self, node: usize, evaluation: &Evaluation) {
        self.priors.clone_from(&evaluation.logits);
        softmax(&mut self.priors);
        let children = self.nodes[node].children();
        for (child, &prior) in self.nodes[children].iter_mut().zip(&self.priors) {
            // The floor keeps the logarithm finite.
            child.prior = prior.max(1e-12);
        }
        self.nodes[node].own = Some(evaluation.estimate);
    }

    /// Adds `noise` to the priors of a node's moves, which give up as much.
    pub fn add_noise(&mut self, node: usize, noise: &[f32]) {
        let (children, kept) = (self.nodes[node].children(), 1.0 - noise.iter().sum::<f32>());
        for (child, noise) in self.nodes[children].iter_mut().zip(noise) {
            child.prior = (child.prior * kept + noise).max(1e-12);
        }
    }

    /// Adds a visit to each node of `path`, which starts at the root, and passes a proof of its last node upwards.
    pub fn back_up(&mut self, path: &[usize], mut estimate: Estimate, solver: bool) {
        let mut child_proven = false;
        for &index in path.iter().rev() {
            if solver && child_proven {
                self.try_prove(index);
            }
            let node = &mut self.nodes[index];
            child_proven = node.proof.is_some();
            estimate = node.proof.map_or(estimate, |proof| proof.outcome.into());
            node.visits += 1;
            node.mean = node.mean.toward(estimate, 1.0 / node.visits as f32);
        }
    }

    /// A node is proven once one move is proven to win, or every move is proven.
    fn try_prove(&mut self, node: usize) {
        let (mover, children) = (self.nodes[node].mover, self.children(node));
        let Some(best) = best_by(children.iter().filter_map(|child| child.proof), |proof| appeal(proof, mover)) else {
            return;
        };
        if best.outcome == Outcome::Win(mover) || children.iter().all(|child| child.proof.is_some()) {
            self.nodes[node].proof = Some(Proof { outcome: best.outcome, plies: best.plies.saturating_add(1) });
        }
    }

    /// Makes the child reached by `played` the root, and drops everything outside its subtree.
    pub fn descend(&mut self, played: Move) {
        let Some(child) = self.children(ROOT).iter().find(|child| child.arrival == played).cloned() else {
            return self.clear();
        };
        self.spare.clear();
        self.spare.push(child);
        let mut next = 0;
        while next < self.spare.len() {
            let children = self.spare[next].children();
            self.spare[next].first_child = self.spare.len() as u32;
            self.spare.extend_from_slice(&self.nodes[children]);
            next += 1;
        }
        std::mem::swap(&mut self.nodes, &mut self.spare);
    }
}

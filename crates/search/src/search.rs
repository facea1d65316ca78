//! The search loop: one game's tree, advanced until it needs an evaluation or has decided.

use kumite_games::{Move, Position, Proof, Random};
use rand::seq::IndexedRandom;

use crate::{
    Algorithm, Choice, Config, Estimate, Evaluation, Evaluator, Purpose, Ticket, best_by,
    gumbel::{self, Halving},
    puct,
    tree::{ROOT, Tree, appeal},
};

/// What a search concluded.
#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    /// The move to play.
    pub chosen: Move,
    /// Every legal move with its probability under the improved policy.
    pub policy: Vec<(Move, f32)>,
    /// How the game will end under that policy.
    pub estimate: Estimate,
    /// The KL divergence of that policy from the prior.
    pub surprise: f32,
    /// The outcome under best play, if the search has proven it.
    pub proof: Option<Proof>,
    /// The simulations that it took.
    pub simulations: u32,
}

/// The search for one player's moves in one game.
pub struct Search {
    position: Position,
    tree: Tree,
    /// Whether the tree was grown with the solver on. Its proofs are only consistent under the same setting.
    solver: bool,
    /// Set while a move is being searched for.
    task: Option<Task>,
    /// The simulation under way: the nodes from the root to its leaf, and the leaf's position, moves and answer.
    path: Vec<usize>,
    leaf: Position,
    moves: Vec<Move>,
    ticket: Option<Ticket>,
    evaluation: Evaluation,
}

struct Task {
    config: Config,
    simulations: u32,
    /// Set once the root is evaluated.
    rule: Option<RootRule>,
}

enum RootRule {
    Halving(Halving),
    Visits { noise: Vec<f32> },
}

impl Search {
    /// A search with an empty tree.
    pub fn new(position: Position) -> Search {
        Search {
            leaf: position.clone(),
            position,
            tree: Tree::new(),
            solver: false,
            task: None,
            path: Vec::new(),
            moves: Vec::new(),
            ticket: None,
            evaluation: Evaluation::default(),
        }
    }

    /// Leaves only these legal moves to choose from, until the next is played. It needs [`Config::reuse_tree`].
    pub fn restrict(&mut self, moves: &[Move], solver: bool) {
        self.tree.clear();
        self.tree.expand(ROOT, &self.position, moves, solver);
        self.solver = solver;
    }

    /// `first`, and then the most visited reply to each move in turn.
    pub fn line(&self, first: Move) -> Vec<Move> {
        let nodes = &self.tree.nodes;
        let start = self.tree.root().children().find(|&child| nodes[child].arrival == first);
        let next = |&node: &usize| {
            let visited = nodes[node].children().filter(|&child| nodes[child].visits > 0);
            best_by(visited, |child| nodes[child].visits as f32)
        };
        std::iter::successors(start, next).map(|node| nodes[node].arrival).collect()
    }

    /// The nodes of the tree, which is what its memory grows with.
    pub fn nodes(&self) -> usize {
        self.tree.nodes.len()
    }

    /// The simulations so far of the search that is under way.
    pub fn simulations(&self) -> u32 {
        self.task.as_ref().map_or(0, |task| task.simulations)
    }

    /// The position at the root.
    pub fn position(&self) -> &Position {
        &self.position
    }

    /// Plays a legal move, by either side. A search under way is abandoned.
    pub fn play(&mut self, chosen: Move) {
        self.position.play(chosen);
        self.tree.descend(chosen);
        (self.task, self.ticket) = (None, None);
    }

    /// Searches on. `None` means: flush the evaluator, once, and call again.
    ///
    /// `config` is read when the search for a move begins. The game must not have ended.
    pub fn advance(&mut self, config: &Config, evaluator: &mut dyn Evaluator, random: &mut Random) -> Option<Decision> {
        let mut task = self.task.take().unwrap_or_else(|| self.begin(config));
        if let Some(ticket) = self.ticket.take() {
            evaluator.redeem(ticket, &self.moves, &mut self.evaluation);
            self.accept_evaluation(&task.config, random);
        }
        while self.tree.root().proof.is_none() {
            if self.tree.root().own.is_none() {
                self.start_at_root();
                self.moves.clear();
                self.moves.extend(self.tree.children(ROOT).iter().map(|child| child.arrival));
            } else if self.is_finished(&task) {
                break;
            } else if !self.simulate(&mut task, random) {
                continue;
            }
            self.ticket = evaluator.request(&self.leaf, &self.moves, random, &mut self.evaluation);
            if self.ticket.is_some() {
                self.task = Some(task);
                return None;
            }
            self.accept_evaluation(&task.config, random);
        }
        Some(self.decide(task, random))
    }

    fn begin(&mut self, config: &Config) -> Task {
        let bare = config.simulations == 0;
        let config = Config { solver: config.solver && !bare, ..*config };
        if bare || !config.reuse_tree || config.solver != self.solver {
            self.tree.clear();
        }
        self.solver = config.solver;
        if self.tree.children(ROOT).is_empty() {
            self.position.list_moves(&mut self.moves);
            assert!(!self.moves.is_empty(), "a game that has ended cannot be searched");
            self.tree.expand(ROOT, &self.position, &self.moves, config.solver);
        }
        Task { config, simulations: 0, rule: None }
    }

    fn is_finished(&self, task: &Task) -> bool {
        let Config { simulations, purpose, solver, .. } = task.config;
        let forced = || purpose != Purpose::Analyze && self.is_forced(ROOT, solver);
        task.simulations >= simulations || task.simulations > 0 && forced()
    }

    fn is_forced(&self, node: usize, solver: bool) -> bool {
        self.tree.children(node).len() == 1 || solver && self.tree.viable(node).nth(1).is_none()
    }

    /// The moves of the root that are worth playing.
    fn allowed(&self, solver: bool) -> Vec<usize> {
        if solver { self.tree.viable(ROOT).collect() } else { (0..self.tree.children(ROOT).len()).collect() }
    }

    fn start_at_root(&mut self) {
        self.leaf.clone_from(&self.position);
        self.path.clear();
        self.path.push(ROOT);
    }

    fn root_rule(&self, config: &Config, random: &mut Random) -> RootRule {
        let random = (config.purpose == Purpose::Learn).then_some(random);
        match &config.algorithm {
            Algorithm::Gumbel(settings) => {
                let allowed = self.allowed(config.solver);
                RootRule::Halving(Halving::new(&self.tree, *settings, config.simulations, &allowed, random))
            }
            Algorithm::Puct(settings) => {
                let moves = self.tree.children(ROOT).len();
                // Noise that is everywhere is in the priors already.
                let random = random.filter(|_| !settings.noise_everywhere);
                RootRule::Visits { noise: random.map_or(Vec::new(), |random| puct::noise(settings, moves, random)) }
            }
        }
    }

    /// Walks down to a leaf. Returns whether it needs the evaluator; if not, its result is already backed up.
    fn simulate(&mut self, task: &mut Task, random: &mut Random) -> bool {
        let config = &task.config;
        task.simulations += 1;
        self.start_at_root();
        let mut at = match task.rule.get_or_insert_with(|| self.root_rule(config, random)) {
            RootRule::Halving(halving) => halving.select(&self.tree, config.solver),
            RootRule::Visits { noise } => puct::select(&self.tree, ROOT, config, noise),
        };
        let mut node = ROOT;
        loop {
            node = self.tree.nodes[node].children().start + at;
            self.path.push(node);
            if self.tree.nodes[node].proof.is_none() {
                self.leaf.play(self.tree.nodes[node].arrival);
                if self.tree.children(node).is_empty() && self.open(node, config.solver) {
                    return true;
                }
            }
            if let Some(proof) = self.tree.nodes[node].proof {
                self.tree.back_up(&self.path, proof.outcome.into(), config.solver);
                return false;
            }
            at = puct::select(&self.tree, node, config, &[]);
        }
    }

    /// Expands a new leaf. Returns whether it needs the evaluator: an ended, proven or forced position does not.
    fn open(&mut self, node: usize, solver: bool) -> bool {
        if let Some(outcome) = self.leaf.outcome() {
            self.tree.nodes[node].proof = Some(Proof { outcome, plies: 0 });
            return false;
        }
        self.leaf.list_moves(&mut self.moves);
        self.tree.expand(node, &self.leaf, &self.moves, solver);
        self.tree.nodes[node].proof.is_none() && !self.is_forced(node, solver)
    }

    fn accept_evaluation(&mut self, config: &Config, random: &mut Random) {
        let leaf = *self.path.last().expect("a path starts at the root");
        self.tree.set_evaluation(leaf, &self.evaluation);
        if let Some(settings) = config.learning_visits().filter(|settings| settings.noise_everywhere) {
            self.tree.add_noise(leaf, &puct::noise(settings, self.evaluation.logits.len(), random));
        }
        self.tree.back_up(&self.path, self.evaluation.estimate, config.solver);
    }

    fn decide(&self, task: Task, random: &mut Random) -> Decision {
        let (root, children, config) = (self.tree.root(), self.tree.children(ROOT), &task.config);
        let learning = config.purpose == Purpose::Learn;
        let (at, shares) = match (root.proof, task.rule, &config.algorithm) {
            (Some(_), ..) => self.decide_proven(learning.then_some(random)),
            (None, Some(RootRule::Halving(mut halving)), Algorithm::Gumbel(settings)) => {
                let shares = gumbel::improved_policy(&self.tree, settings, &self.allowed(config.solver));
                (halving.winner(&self.tree, config.solver), shares)
            }
            (None, rule, algorithm) => {
                let noise = if let Some(RootRule::Visits { noise }) = rule { noise } else { Vec::new() };
                let shares = puct::visit_shares(&self.tree, &self.allowed(config.solver), config, &noise);
                let choice = match algorithm {
                    Algorithm::Puct(settings) if learning || settings.choice == Choice::ValueAndVisits => {
                        settings.choice
                    }
                    _ => Choice::Temperature(0.0),
                };
                (puct::choose(&self.tree, &shares, choice, random), shares)
            }
        };
        let mut estimate = root.estimate().expect("the root is proven or evaluated");
        let (mut weight, mut surprise) = (0.0, 0.0);
        for (child, &share) in children.iter().zip(&shares).filter(|&(_, &share)| share > 0.0) {
            // A root that was proven at a glance has no prior to be surprised by.
            surprise += if root.own.is_some() { share * (share / child.prior).ln() } else { 0.0 };
            if let Some(below) = child.estimate() {
                weight += share;
                estimate = estimate.toward(below, share / weight);
            }
        }
        let policy = children.iter().map(|child| child.arrival).zip(shares).collect();
        Decision {
            chosen: children[at].arrival,
            policy,
            estimate,
            surprise,
            proof: root.proof,
            simulations: task.simulations,
        }
    }

    /// Shares the policy equally among the moves with the best proof.
    fn decide_proven(&self, random: Option<&mut Random>) -> (usize, Vec<f32>) {
        let (mover, children) = (self.tree.root().mover, self.tree.children(ROOT));
        let worth = |at: usize| children[at].proof.map_or(f32::NEG_INFINITY, |proof| appeal(proof, mover));
        let top = (0..children.len()).map(worth).fold(f32::NEG_INFINITY, f32::max);
        let best: Vec<usize> = (0..children.len()).filter(|&at| worth(at) == top).collect();
        let mut shares = vec![0.0; children.len()];
        best.iter().for_each(|&at| shares[at] = 1.0 / best.len() as f32);
        let chosen = match random {
            Some(random) => best.choose(random).copied(),
            None => best_by(best.iter().copied(), |at| children[at].prior),
        };
        (chosen.expect("a proven root has a proven move"), shares)
    }
}

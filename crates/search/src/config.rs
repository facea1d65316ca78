//! The settings of a search.

/// How to search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Config {
    /// New simulations for each move. With none, the answer is the bare network's.
    pub simulations: u32,
    /// How the root spends them.
    pub algorithm: Algorithm,
    /// PUCT's `c`.
    pub exploration: f32,
    /// How much worse than its parent an unvisited move is taken to be.
    pub first_play_penalty: f32,
    /// Whether proven wins, losses and draws are passed up the tree.
    pub solver: bool,
    /// Whether the subtree of the move played is kept for the next search.
    pub reuse_tree: bool,
    /// What the answer is for.
    pub purpose: Purpose,
}

/// What a search is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Making training data: the root is noisy, and forced moves get no effort.
    Learn,
    /// Winning a game: no noise, and forced moves get no effort.
    Play,
    /// Judging a position: no noise, and even a forced move is searched, for its value.
    Analyze,
}

/// How the root spends its simulations. Below the root both use PUCT.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Algorithm {
    /// Sequential halving over moves sampled without replacement.
    Gumbel(Gumbel),
    /// PUCT, as in AlphaZero.
    Puct(Visits),
}

/// The settings of Gumbel search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gumbel {
    /// How many moves the root considers.
    pub candidates: u32,
    /// How many logits a unit of value is worth, for each visit of the most visited move and fifty more.
    pub value_scale: f32,
}

/// The settings of a root that goes by visit counts. Noise, forced playouts and temperature are only for learning.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Visits {
    /// The concentration of the Dirichlet noise.
    pub noise_alpha: f32,
    /// The share of the prior that the noise replaces.
    pub noise_weight: f32,
    /// Whether every node gets noise, and not only the root.
    pub noise_everywhere: bool,
    /// A move that has a visit gets at least the square root of this times its prior times all visits.
    pub forced_playouts: f32,
    /// How the move is picked.
    pub choice: Choice,
}

impl Visits {
    /// No noise, and the most visited move.
    pub const PLAIN: Visits = Visits {
        noise_alpha: 1.0,
        noise_weight: 0.0,
        noise_everywhere: false,
        forced_playouts: 0.0,
        choice: Choice::Temperature(0.0),
    };
}

/// How a root that goes by visit counts picks its move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Choice {
    /// In proportion to visits to the power of one over this. Zero takes the most visited.
    Temperature(f32),
    /// By value plus the logarithm of the visits.
    ValueAndVisits,
}

impl Config {
    /// For a move that yields no sample: at most so many simulations, and no noise. A temperature still applies.
    pub fn hurried(self, simulations: u32) -> Config {
        let (algorithm, purpose) = match self.algorithm {
            Algorithm::Puct(Visits { choice, .. }) => {
                (Algorithm::Puct(Visits { choice, ..Visits::PLAIN }), self.purpose)
            }
            gumbel => (gumbel, Purpose::Play),
        };
        Config { simulations: self.simulations.min(simulations), algorithm, purpose, ..self }
    }

    /// The settings of the root, if it goes by visit counts and is learning.
    pub(crate) fn learning_visits(&self) -> Option<&Visits> {
        match &self.algorithm {
            Algorithm::Puct(visits) if self.purpose == Purpose::Learn => Some(visits),
            _ => None,
        }
    }
}

//! The [`Game`] trait, and the rules and encodings of the built-in games.
//!
//! A game is written against typed states. The rest of Kumite sees it through [`Rules`] and [`Position`], which erase
//! those types, so search and training are compiled once for every game.

pub mod builtin;
mod catalog;
pub mod conformance;
mod encoding;
mod fingerprint;
mod game;
mod greedy;
pub mod grid;
mod position;
mod rules;
mod stacks;
mod symmetry;
mod transcript;

pub use catalog::{Catalog, GameError, parse_game};
pub use encoding::{Layout, Planes, PolicyLayout};
pub use fingerprint::Fingerprints;
pub use game::{Game, Move, NoOptions, Outcome, Proof, Reckoning, Side};
pub use greedy::greedy_moves;
pub use position::{MoveError, Position};
pub use rules::{GameId, Rules};
pub use stacks::Stacks;
pub use symmetry::Symmetry;
pub use transcript::Transcript;

/// The seeded generator behind every random choice in Kumite.
pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// A generator for one purpose. Different `parts` give unrelated streams.
pub fn random_stream(parts: &[u64]) -> Random {
    use rand::{RngExt, SeedableRng};
    let seed = parts.iter().fold(0, |seed, part| Random::seed_from_u64(seed ^ part).random());
    Random::seed_from_u64(seed)
}

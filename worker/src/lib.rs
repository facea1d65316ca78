//! Everything that plays: self-play, matches and analysis. Each runs many games at once over batched evaluators.

mod analysis;
mod arena;
pub mod bench;
mod contest;
mod openings;
mod player;
pub mod self_play;
mod thinker;

pub use analysis::Analyst;
pub use arena::{check_baselines, find_model, load_model, rate};
pub use contest::{Contest, Contestant, Launcher, Outsider, Played};
pub use player::{Player, search_config};
pub use thinker::{Thinker, Thought};

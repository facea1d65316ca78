//! The steps that make models: init, and training on the window.

mod batch;
pub mod bench;
mod checkpoint;
mod crowding;
mod init;
mod learner;
mod losses;
mod online;
mod optimizer;
mod schedule;
mod session;
mod sparsity;
mod step;
mod targets;
mod window;

pub use checkpoint::Notes;
pub use init::{Beginning, check_fit, initialize, resolve};
pub use session::Diverged;
pub use step::Trainer;

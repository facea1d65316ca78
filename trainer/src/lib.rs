//! The steps that make models: init, and training on the window.

mod batch;
mod checkpoint;
mod init;
mod learner;
mod optimizer;
mod step;
mod targets;
mod window;

pub use init::{initialize, resolve};
pub use step::{Diverged, Trainer};

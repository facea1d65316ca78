//! Networks on libtorch, inference, and model files.
//!
//! A [`Model`] is plain numbers, so threads can share it. Each thread makes tensors of its own from it.

mod compute;
mod export;
#[expect(unsafe_code, reason = "loading CUDA and tuning the allocator are calls into C")]
mod ffi;
mod file;
mod inference;
#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "vector loads take pointers")]
mod int8;
mod model;
mod networks;
mod parameters;

pub use compute::{Compute, NoGpu, Supervisor, available_cores, use_threads};
pub use ffi::exit_now;
pub use file::{ModelError, TrainingState};
pub use inference::Inference;
pub use model::Model;
pub use networks::{Head, Outputs};
pub use parameters::{Parameter, Role};

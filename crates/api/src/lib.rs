//! The `TrainingRun` manifest: its types, defaults and validation. No I/O.
//!
//! A manifest says little and leaves the rest to defaults, some of which depend on the game. So what the user wrote is
//! kept as JSON in a [`Manifest`], and is laid over a full set of [`Settings`] once the game is known. The doc comments
//! of the types are the manifest's reference manual.

pub mod crd;
mod duration;
pub mod exit;
mod manifest;
mod merge;
pub mod metrics;
mod pod;
mod problems;
pub mod reference;
mod schema;
pub mod settings;
mod spec;
pub mod status;
mod storage;
pub mod text;
mod yaml;

pub use duration::Duration;
pub use manifest::{Manifest, Requested};
pub use pod::{Device, Pod, Quantity, Resources};
pub use problems::Problems;
pub use settings::Settings;
pub use spec::{Autoscale, Jobs, Role, Stop, TrainingRun, TrainingRunSpec};
pub use storage::{Addressing, Keep, Retention, RetentionMode, Storage};
pub use yaml::{MAX_MANIFEST_BYTES, read_manifest, read_yaml, to_yaml};

//! A run's objects, in a directory or an S3 bucket. `docs/formats.md` describes them.
//!
//! Every object that a run depends on is written once. A run changes only by adding the next record to its journal with a conditional put,
//! so any number of writers can work on it, and a writer can die at any moment.

mod dataset;
mod directory;
mod envelope;
mod error;
pub mod history;
mod journal;
pub mod keys;
mod live;
mod location;
mod objects;
mod reference;
mod retention;
mod run;
mod s3;
mod series;
pub mod shard;
mod shard_log;
mod tensorboard;

pub use dataset::{Dataset, DatasetShard};
pub use error::{Result, StoreError};
pub use journal::Record;
pub use location::Location;
pub use objects::{Objects, Put};
pub use reference::{Reference, Wanted};
pub use retention::{Disposal, RetentionReport};
pub use run::{Driver, Run, Settled};
pub use s3::{Connection, Credentials, S3Client};

/// The version of the stored formats that this release writes.
pub const FORMAT: u32 = 1;

/// A name that no other writer will pick.
pub fn unique_name() -> String {
    format!("{:012x}", rand::random::<u64>() >> 16)
}

//! The names of a run's objects.

use kumite_plan::Model;

pub(crate) const JOURNAL: &str = "journal/";
pub(crate) const SHARDS: &str = "shards/";
pub(crate) const MODELS: &str = "models/";
pub(crate) const CHECKPOINTS: &str = "checkpoints/";
pub(crate) const HISTORY: &str = "history/";
pub(crate) const TENSORBOARD: &str = "tensorboard/";
pub(crate) const LIVE: &str = "live.model";
pub(crate) const PROBE: &str = "probe.json";

const LAST_RECORD: u64 = 9_999_999_999;

/// Keys that differ only in a number of ten digits.
#[derive(Clone, Copy)]
pub(crate) struct Series {
    pub prefix: &'static str,
    suffix: &'static str,
}

const RECORD_FILES: Series = Series { prefix: JOURNAL, suffix: ".json" };
pub(crate) const SHARD_FILES: Series = Series { prefix: SHARDS, suffix: ".shard" };
pub(crate) const EVENT_FILES: Series = Series { prefix: "tensorboard/events.out.tfevents.", suffix: ".kumite" };

impl Series {
    pub fn key(self, number: u64) -> String {
        format!("{}{number:010}{}", self.prefix, self.suffix)
    }

    pub fn number(self, key: &str) -> Option<u64> {
        let digits = key.strip_prefix(self.prefix)?.strip_suffix(self.suffix)?;
        digits.parse().ok().filter(|_| digits.len() == 10 && digits.bytes().all(|byte| byte.is_ascii_digit()))
    }
}

/// A journal record. Names count down, so that a listing, which only goes up, starts with the newest.
pub fn record(sequence: u64) -> String {
    RECORD_FILES.key(LAST_RECORD - sequence)
}

pub(crate) fn record_sequence(key: &str) -> Option<u64> {
    RECORD_FILES.number(key).map(|number| LAST_RECORD - number)
}

/// A shard.
pub fn shard(number: u64) -> String {
    SHARD_FILES.key(number)
}

/// A model.
pub fn model(model: &Model) -> String {
    format!("{}{}.safetensors", attempts(MODELS, model.iteration), model.attempt)
}

/// The checkpoint that goes with a model. Model 0 has none.
pub fn checkpoint(model: &Model) -> String {
    format!("{}{}.safetensors", attempts(CHECKPOINTS, model.iteration), model.attempt)
}

/// The prefix of what every attempt at an iteration left in a folder.
pub(crate) fn attempts(folder: &str, iteration: u32) -> String {
    format!("{folder}{iteration:07}-")
}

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

/// A journal record. Names count down, so that a listing, which only goes up, starts with the newest.
pub fn record(sequence: u64) -> String {
    format!("{JOURNAL}{:010}.json", LAST_RECORD - sequence)
}

pub(crate) fn record_sequence(key: &str) -> Option<u64> {
    number_within(key, JOURNAL, ".json").map(|number| LAST_RECORD - number)
}

/// A shard.
pub fn shard(number: u64) -> String {
    format!("{SHARDS}{number:010}.shard")
}

pub(crate) fn shard_number(key: &str) -> Option<u64> {
    number_within(key, SHARDS, ".shard")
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

pub(crate) fn number_within(key: &str, folder: &str, extension: &str) -> Option<u64> {
    let digits = key.strip_prefix(folder)?.strip_suffix(extension)?;
    digits.parse().ok().filter(|_| digits.len() == 10 && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

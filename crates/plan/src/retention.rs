//! Which objects a run no longer needs.

use kumite_api::{Keep, Retention};
use serde::{Deserialize, Serialize};

use crate::{Shards, State};

/// Bounds on the work of one sweep.
const MOST_SHARDS: u64 = 256;
const MOST_ITERATIONS: u32 = 16;

/// How far retention has got.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Swept {
    /// Shards below this number are retired.
    pub shards: u64,
    /// The same for checkpoints.
    pub checkpoints: Cursor,
    /// The same for models.
    pub models: Cursor,
}

/// How far retention has got through one kind of file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    /// Iterations below this are dealt with.
    pub below: u32,
    /// Those of them that were spared only because they were in use.
    pub held: Vec<u32>,
}

/// Objects to retire. Doing so twice is harmless.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sweep {
    /// The shards.
    pub shards: Shards,
    /// The iterations whose checkpoints go.
    pub checkpoints: Vec<u32>,
    /// The iterations whose models go.
    pub models: Vec<u32>,
    /// What to record afterwards.
    pub done: Swept,
}

impl Sweep {
    pub(crate) fn due(state: &State, retention: &Retention) -> Option<Sweep> {
        let swept = &state.swept;
        let shards = swept.shards..state.watermark.min(swept.shards + MOST_SHARDS);
        let (checkpoints, checkpoint_cursor) = advance(&swept.checkpoints, retention.checkpoints, state);
        let (models, model_cursor) = advance(&swept.models, retention.models, state);
        let done = Swept { shards: shards.end, checkpoints: checkpoint_cursor, models: model_cursor };
        (done != *swept).then_some(Sweep { shards, checkpoints, models, done })
    }
}

fn advance(cursor: &Cursor, keep: Keep, state: &State) -> (Vec<u32>, Cursor) {
    let oldest_kept = (state.latest.iteration + 1).saturating_sub(keep.last);
    let below = oldest_kept.clamp(cursor.below, cursor.below + MOST_ITERATIONS);
    let is_milestone = |iteration: u32| keep.every > 0 && iteration.is_multiple_of(keep.every);
    let due = cursor.held.iter().copied().chain(cursor.below..below).filter(|&iteration| !is_milestone(iteration));
    let (held, retired) = due.partition(|&iteration| iteration >= oldest_kept || state.uses(iteration));
    (retired, Cursor { below, held })
}

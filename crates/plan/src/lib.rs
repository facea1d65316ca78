//! The training loop, as pure functions.
//!
//! A run is a sequence of [`Event`]s, and [`State::apply`] folds them. [`plan`] turns a manifest and that state into
//! what should happen next. The operator and `kumite run` only carry it out.

mod event;
mod next;
mod pace;
mod rating;
mod retention;
mod state;

pub use event::{Event, Genesis, Intake, Model, SetAside, Shards, TrainingReport};
pub use next::{Intent, Plan, Stage, Step, WaitingShard, backlog_is_full, plan};
pub use pace::Pace;
pub use rating::{Elo, MatchResult, Rating};
pub use retention::{Cursor, Sweep, Swept};
pub use state::{Candidate, Clock, Judgement, Rated, Stale, State, Verdict};

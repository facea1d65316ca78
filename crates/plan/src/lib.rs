//! The training loop, as pure functions.
//!
//! A run is a sequence of [`Event`]s, and [`State::apply`] folds them. [`plan`] turns a manifest and that state into
//! what should happen next. The operator and `kumite run` only carry it out.

mod diagnosis;
mod event;
mod ladder;
mod next;
mod pace;
mod rating;
mod retention;
mod state;
mod tally;
mod window;

pub use diagnosis::{Finding, Glance};
pub use event::{Event, Genesis, Intake, Metrics, Model, Outcomes, SetAside, Shards, TrainingReport};
pub use ladder::{Candidate, Judgement, Mix, Rated, Verdict};
pub use next::{Intent, Plan, Stage, Step, WaitingShard, plan};
pub use pace::Pace;
pub use rating::{Elo, MatchResult, Rating};
pub use retention::{Cursor, Sweep, Swept};
pub use state::{Clock, Stale, State};
pub use tally::Tally;
pub use window::Demand;

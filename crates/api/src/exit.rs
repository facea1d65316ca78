//! The exit statuses with which a step tells the operator what to do next. Any other failure is tried again.

/// The user must put something right, so trying again is pointless.
pub const MISTAKE: i32 = 2;

/// The store was out for long. That is no failure of the step's.
pub const STORE_OUT: i32 = 75;

//! How errors end the program.

use std::io::{ErrorKind, Write};

use kumite_api::{
    Problems,
    exit::{MISTAKE, STORE_OUT},
};
use kumite_games::GameError;
use kumite_net::NoGpu;
use kumite_store::StoreError;
use kumite_trainer::Diverged;

/// Kubernetes copies this file into the pod's status, from where the operator takes it.
const TERMINATION_LOG: &str = "/dev/termination-log";

/// Something that the user can put right.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Mistake(pub String);

/// Returns early with a [`Mistake`].
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::failure::Mistake(format!($($message)*)).into()) };
}
pub(crate) use refuse;

/// Prints the error, and returns the exit status.
pub fn report(error: &anyhow::Error, in_pod: bool) -> i32 {
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) {
        return 0;
    }
    let message = format!("{error:#}");
    _ = writeln!(std::io::stderr(), "error: {message}");
    if in_pod {
        _ = std::fs::File::options()
            .write(true)
            .open(TERMINATION_LOG)
            .and_then(|mut log| log.write_all(message.as_bytes()));
    }
    if in_pod && matches!(error.downcast_ref(), Some(StoreError::Unavailable(_))) {
        return STORE_OUT;
    }
    let certain = error.is::<Mistake>() || error.is::<Problems>() || error.is::<GameError>() || error.is::<Diverged>();
    // Another pod may get a node whose GPU works, or credentials that have had time to spread.
    let of_this_place = error.is::<StoreError>() || error.is::<NoGpu>();
    if certain || of_this_place && !in_pod { MISTAKE } else { 1 }
}

/// A process that lives on with a dead thread would hold its GPU and do nothing.
pub fn exit_on_panic() {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print(panic);
        kumite_net::exit_now(101);
    }));
}

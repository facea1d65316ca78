//! AlphaZero-style self-play training: the user's commands, and the ones that pods run.

mod commands;
mod dashboard;
mod failure;
mod lines;
mod local;
mod manifest;
mod metrics;
mod outside;
mod players;
mod saving;
mod signals;
mod summary;

use clap::Parser;
pub use kumite_games as games;
use tracing::Level;
use tracing_subscriber::EnvFilter;

use commands::{Command, CommandLine};

/// Runs the command line with the games of `catalog`, and ends the process.
pub fn main(catalog: games::Catalog) -> ! {
    let command = CommandLine::parse().command;
    let in_pod = matches!(command, Command::Step(_));
    let usual = if in_pod { Level::INFO } else { Level::WARN };
    // Only our own logs: at debug level the SDK's show request headers.
    let level = std::env::var("KUMITE_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(usual);
    let filter = EnvFilter::new(format!("off,kumite={level}"));
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).with_target(false);
    if std::env::var("KUMITE_LOG_FORMAT").map_or(in_pod, |format| format == "json") {
        logs.json().flatten_event(true).with_span_list(false).init();
    } else {
        logs.with_ansi(false).init();
    }
    failure::exit_on_panic();

    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
    let runtime = runtime.expect("the system can start threads");
    let status = runtime.block_on(command.run(&catalog)).unwrap_or_else(|error| failure::report(&error, in_pod));
    kumite_net::exit_now(status)
}

//! The command line.

mod analyze;
mod bench;
mod check;
mod contest;
mod gtp;
mod play;
mod run;
mod status;
mod step;
mod uci;

use anyhow::Result;
use kumite_games::Catalog;

use crate::players::{PLAYER_HELP, PlayerOptions};

/// AlphaZero-style self-play training, on a laptop or on Kubernetes.
#[derive(clap::Parser)]
#[command(name = "kumite", version)]
pub struct CommandLine {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Train on this machine, or go on training
    Run(run::Arguments),
    /// Check a manifest, and print it with every default filled in
    Check(check::Arguments),
    /// Show how far a run has got
    Status(status::Arguments),
    /// Answer each position on standard input with a line of JSON
    Analyze(analyze::Arguments),
    /// Play a match between two players
    Match(contest::Arguments),
    /// Play against a player in the terminal
    Play(play::Arguments),
    /// Serve as a Go engine, over GTP
    Gtp(EngineArguments),
    /// Serve as a chess engine, over UCI
    Uci(EngineArguments),
    /// Measure self-play's speed beside the bare network's
    Bench(bench::Arguments),
    /// Do one part of a run, as the operator's pods do
    #[command(hide = true)]
    Step(step::Arguments),
}

#[derive(clap::Args)]
pub struct EngineArguments {
    #[arg(help = PLAYER_HELP)]
    player: String,
    #[command(flatten)]
    options: PlayerOptions,
}

impl Command {
    /// Returns the exit status.
    pub async fn run(self, catalog: &Catalog) -> Result<i32> {
        match self {
            Command::Run(arguments) => return run::run(arguments, catalog).await,
            Command::Analyze(arguments) => return analyze::run(arguments, catalog).await,
            Command::Check(arguments) => check::run(&arguments, catalog),
            Command::Status(arguments) => status::run(arguments).await,
            Command::Match(arguments) => contest::run(arguments, catalog).await,
            Command::Play(arguments) => play::run(arguments, catalog).await,
            Command::Gtp(arguments) => gtp::run(arguments, catalog).await,
            Command::Uci(arguments) => uci::run(arguments, catalog).await,
            Command::Bench(arguments) => bench::run(arguments, catalog).await,
            Command::Step(arguments) => step::run(arguments, catalog).await,
        }
        .map(|()| 0)
    }
}

/// A number for JSON, without the digits that mean nothing.
fn rounded(number: impl Into<f64>, places: i32) -> f64 {
    let scale = 10_f64.powi(places);
    (number.into() * scale).round() / scale + 0.0
}

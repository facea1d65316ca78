//! The command line.

pub mod analyze;
mod bench;
mod check;
mod contest;
mod export;
mod gtp;
mod import;
mod init;
mod play;
mod run;
mod status;
mod step;
mod uci;

use anyhow::Result;
use clap::CommandFactory;
use kumite_games::Catalog;

use crate::players::{PLAYER_HELP, PlayerOptions};

/// AlphaZero-style self-play training, on a laptop or on Kubernetes.
#[derive(clap::Parser)]
#[command(name = "kumite", version, after_help = examples(&["init connect4 > run.yaml", "run run.yaml", "dashboard runs/connect4", "play runs/connect4"]))]
pub struct CommandLine {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a commented manifest for a game
    #[command(after_help = examples(&["init go:size=7,komi=9 > go7.yaml"]))]
    Init(init::Arguments),
    /// Train on this machine, or go on training
    #[command(after_help = examples(&["run run.yaml --for 10m", "run run.yaml --store s3://bucket/runs", "run runs/connect4 --iterations 200"]))]
    Run(run::Arguments),
    /// Check a manifest, and print it with every default filled in
    #[command(after_help = examples(&["check run.yaml"]))]
    Check(check::Arguments),
    /// Show how far a run has got
    #[command(after_help = examples(&["status runs/connect4", "status s3://bucket/runs/go7 --json"]))]
    Status(status::Arguments),
    /// Answer each position on standard input with a line of JSON
    #[command(after_help = examples(&["analyze runs/connect4 --simulations 600 < positions.txt"]))]
    Analyze(analyze::Arguments),
    /// Play a match between two players
    #[command(after_help = examples(&["match runs/connect4 runs/connect4@0 --games 100", "match runs/go7 'gtp:gnugo --mode gtp --chinese-rules'"]))]
    Match(contest::Arguments),
    /// Play against a player in the terminal
    #[command(after_help = examples(&["play runs/connect4 --second", "play rollouts:1000 --game othello"]))]
    Play(play::Arguments),
    /// Serve as a Go engine, over GTP
    #[command(after_help = examples(&["gtp runs/go7 --simulations 400"]))]
    Gtp(EngineArguments),
    /// Serve as a chess engine, over UCI
    #[command(after_help = examples(&["uci runs/chess"]))]
    Uci(EngineArguments),
    /// Serve a web page that shows runs, their games, and what holds them back
    #[command(after_help = examples(&["dashboard runs/*", "dashboard s3://bucket/runs/go7 --listen 127.0.0.1:9000"]))]
    Dashboard(crate::dashboard::Arguments),
    /// Turn recorded games into a dataset to train on
    #[command(after_help = examples(&["import games.pgn training.tar --to datasets/chess"]))]
    Import(import::Arguments),
    /// Write a model as safetensors, and as a graph for PyTorch
    #[command(after_help = examples(&["export runs/connect4 --to connect4-model"]))]
    Export(export::Arguments),
    /// Print the completions for a shell
    #[command(after_help = examples(&["completions bash > ~/.local/share/bash-completion/completions/kumite"]))]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Measure self-play's speed beside the bare network's
    #[command(after_help = examples(&["bench --game othello", "bench --game chess --window 400000"]))]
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
            Command::Init(arguments) => init::run(&arguments, catalog),
            Command::Check(arguments) => check::run(&arguments, catalog).await,
            Command::Dashboard(arguments) => crate::dashboard::run(arguments, catalog).await,
            Command::Import(arguments) => import::run(arguments, catalog).await,
            Command::Export(arguments) => export::run(arguments, catalog).await,
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut CommandLine::command(), "kumite", &mut script);
                Ok(std::io::Write::write_all(&mut std::io::stdout(), &script)?)
            }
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

fn examples(commands: &[&str]) -> String {
    commands.iter().fold("Examples:".to_owned(), |text, command| format!("{text}\n  kumite {command}"))
}

/// A number for JSON, without the digits that mean nothing.
pub fn rounded(number: impl Into<f64>, places: i32) -> f64 {
    let scale = 10_f64.powi(places);
    (number.into() * scale).round() / scale + 0.0
}

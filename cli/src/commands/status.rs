//! `kumite status`.

use std::io::Write;

use anyhow::Result;
use kumite_api::Duration;

use crate::{players::open_run, summary::summary};

#[derive(clap::Args)]
pub struct Arguments {
    /// The run's directory or s3:// URL
    run: String,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub async fn run(arguments: Arguments) -> Result<()> {
    let run = open_run(&arguments.run).await?;
    let head = run.require_head().await?;
    let (state, status, mut out) = (&head.state, summary(&run, &head).await?, std::io::stdout().lock());
    if arguments.json {
        return Ok(writeln!(out, "{status}")?);
    }
    let (rating, time) = (state.rating, |seconds: f64| Duration::from_seconds(seconds as u64));
    writeln!(out, "Game        {}", state.settings.game.name)?;
    writeln!(out, "Iterations  {}{}", state.finished(), if status["complete"] == true { ", complete" } else { "" })?;
    writeln!(out, "Games       {}", status["games"])?;
    writeln!(out, "Samples     {}, of which {} wait for an iteration", status["samples"], status["waitingSamples"])?;
    writeln!(out, "Champion    model {}, Elo {:+.0} +/- {:.0}", state.champion.iteration, rating.elo, rating.margin)?;
    writeln!(out, "Trained for {}", time(state.clock.seconds))?;
    if let Some(left) = status["secondsLeft"].as_f64() {
        writeln!(out, "Time left   {}", time(left))?;
    }
    if let Some(rate) = status["wrongResignations"].as_f64() {
        writeln!(out, "Resigning   was wrong in {:.1}% of the games that were played out", 100.0 * rate)?;
    }
    writeln!(out, "Updated     {:.0}", head.time)?;
    for unusable in &state.set_aside {
        writeln!(out, "Set aside   shard {}, which {}", unusable.shard, unusable.reason)?;
    }
    for finding in state.findings() {
        writeln!(out, "Finding     {} {}", finding.evidence, finding.advice)?;
    }
    Ok(())
}

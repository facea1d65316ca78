//! `kumite status`.

use std::io::Write;

use anyhow::Result;
use kumite_api::Duration;
use serde_json::json;

use super::rounded;
use crate::players::open_run;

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
    let (state, waiting) = (&head.state, run.waiting(&head.state).await?);
    let waiting_samples: u64 = waiting.iter().map(|shard| shard.samples).sum();
    let games = state.games + waiting.iter().map(|shard| shard.games).sum::<u64>();
    let (samples, game) = (state.samples + waiting_samples, &state.settings.game);
    let mut out = std::io::stdout().lock();
    if arguments.json {
        let status = json!({
            "game": game,
            "iteration": state.finished(),
            "games": games,
            "samples": samples,
            "waitingSamples": waiting_samples,
            "champion": state.champion.iteration,
            "elo": rounded(state.rating.elo, 1),
            "eloMargin": rounded(state.rating.margin, 1),
            "seconds": rounded(state.clock.seconds, 1),
            "shardsSetAside": state.set_aside_count,
            "updated": head.time,
        });
        return Ok(writeln!(out, "{status}")?);
    }
    writeln!(out, "Game        {}", game.name)?;
    writeln!(out, "Iterations  {}", state.finished())?;
    writeln!(out, "Games       {games}")?;
    writeln!(out, "Samples     {samples}, of which {waiting_samples} wait for an iteration")?;
    writeln!(
        out,
        "Champion    model {}, Elo {:+.0} +/- {:.0}",
        state.champion.iteration, state.rating.elo, state.rating.margin
    )?;
    writeln!(out, "Trained for {}", Duration::from_seconds(state.clock.seconds as u64))?;
    writeln!(out, "Updated     {:.0}", head.time)?;
    for unusable in &state.set_aside {
        writeln!(out, "Set aside   shard {}, which {}", unusable.shard, unusable.reason)?;
    }
    Ok(())
}

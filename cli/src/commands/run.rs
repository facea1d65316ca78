//! `kumite run`.

use std::io::Write;

use anyhow::Result;
use kumite_api::{Duration, Role, Stop};
use kumite_games::Catalog;
use kumite_store::{Location, Run};

use crate::{
    failure::refuse,
    local::{Computes, Ending, Executor},
    manifest::ManifestFile,
    players::DeviceOption,
    signals::Interrupts,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    manifest: ManifestFile,
    /// A directory or s3://BUCKET/PREFIX. The run is the folder of its name in there
    #[arg(long, default_value = "runs")]
    store: Location,
    /// Stop once the run has trained for this long in all, such as 10m. Replaces the manifest's `stop`
    #[arg(long = "for", value_name = "TIME")]
    time: Option<Duration>,
    /// Stop once the run has this many iterations in all. Replaces the manifest's `stop`
    #[arg(long, value_parser = clap::value_parser!(u32).range(0..10_000_000))]
    iterations: Option<u32>,
    #[command(flatten)]
    device: DeviceOption,
}

pub async fn run(arguments: Arguments, catalog: &Catalog) -> Result<i32> {
    let mut manifest = arguments.manifest.read()?;
    if arguments.time.is_some() || arguments.iterations.is_some() {
        manifest.spec.stop = Stop { iterations: arguments.iterations, after: arguments.time };
    }
    if manifest.spec.suspend {
        refuse!("spec.suspend is true, so there is nothing to do; remove it to train");
    }
    kumite_trainer::resolve(catalog, &manifest.requested)?;
    let compute = |role| arguments.device.select(manifest.spec.pod_for(role).device);
    let computes =
        Computes { self_play: compute(Role::SelfPlay)?, train: compute(Role::Train)?, arena: compute(Role::Arena)? };

    let store = arguments.store.open().await?;
    let objects = store.child(&manifest.name);
    // A store that is out from the start is more likely mistyped, so only later outages are waited out.
    Run::new(objects.clone()).head().await?;
    let (run, location) = (Run::new(objects.with_patience(std::time::Duration::MAX)), objects.location());
    let executor = Executor::new(manifest, store, run.clone(), catalog, computes);
    let ending = executor.run(Interrupts::listen()?).await?;

    let mut out = std::io::stdout();
    if let Ending::Interrupted(status) = ending {
        _ = writeln!(std::io::stderr(), "Stopped. The same command goes on from here.");
        return Ok(status);
    }
    let state = &run.require_head().await?.state;
    let (rating, time) = (state.rating, Duration::from_seconds(state.clock.seconds as u64));
    writeln!(
        out,
        "Complete: {} iterations and {} games in {time}. The champion is model {}, at Elo {:+.0} +/- {:.0}.",
        state.finished(),
        state.games,
        state.champion.iteration,
        rating.elo,
        rating.margin,
    )?;
    let program = std::env::args().next().unwrap_or_else(|| "kumite".into());
    writeln!(out, "To train on, raise --for or --iterations. To play against it:\n")?;
    writeln!(out, "    {} play {}", for_shell(&program), for_shell(&location.to_string()))?;
    Ok(0)
}

fn for_shell(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./:=@".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

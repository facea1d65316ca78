//! `kumite run`.

use std::{io::Write, path::PathBuf};

use anyhow::Result;
use kumite_api::{Duration, Manifest, Role, Stop, settings::StartFrom};
use kumite_games::Catalog;
use kumite_plan::State;
use kumite_store::{Location, Objects, Run};
use kumite_trainer::Beginning;
use serde_json::json;

use crate::{
    failure::refuse,
    local::{Computes, Ending, Executor},
    manifest::ManifestFile,
    players::{DeviceOption, open_run},
    signals::Interrupts,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A YAML or JSON file that holds a TrainingRun, or - for standard input. Or a run's directory or s3:// URL, or a
    /// checkpoint, to go on from with no other settings
    file: PathBuf,
    /// The TrainingRun to take, if the file holds several; or the name of the run that goes on from a checkpoint
    #[arg(long)]
    name: Option<String>,
    /// A directory or s3://BUCKET/PREFIX. The run is the folder of its name in there [default: runs]
    #[arg(long)]
    store: Option<Location>,
    /// Stop once the run has trained for this long in all, such as 10m. Replaces the manifest's `stop`
    #[arg(long = "for", value_name = "TIME")]
    time: Option<Duration>,
    /// Stop once the run has this many iterations in all. Replaces the manifest's `stop`
    #[arg(long, value_parser = clap::value_parser!(u32).range(0..10_000_000))]
    iterations: Option<u32>,
    #[command(flatten)]
    device: DeviceOption,
}

impl Arguments {
    async fn store(&self) -> kumite_store::Result<Objects> {
        self.store.clone().unwrap_or(Location::Directory("runs".into())).open().await
    }
    /// The manifest, and the run's objects if FILE is the run itself.
    async fn manifest(&self, catalog: &Catalog) -> Result<(Manifest, Option<Objects>)> {
        let name = self.file.to_string_lossy();
        if name.ends_with(".safetensors") {
            let model = self.file.canonicalize().map_or_else(|_| name.to_string(), |path| path.display().to_string());
            let start = StartFrom { model, resume: true, keep_settings: true };
            let beginning = Beginning::load(catalog, &start, None).await?;
            let notes = beginning.notes();
            let spec = json!({"game": {"name": notes.settings.game.name}, "startFrom": start, "stop": notes.stop});
            let own = Manifest::new(self.name.as_ref().unwrap_or(&notes.name), None, &spec)?;
            let namesake = Run::new(self.store().await?.child(&own.name)).head().await?;
            if self.name.is_some() || namesake.is_none_or(|head| head.state.requested == own.requested) {
                return Ok((own, None));
            }
            // Most likely it is the run that the checkpoint is from, which stays as it is.
            let name = format!("{:.27}-from-{}", own.name, beginning.iteration());
            return Ok((Manifest::new(&name, None, &spec)?, None));
        }
        if !self.file.is_dir() && !name.starts_with("s3://") {
            return Ok((ManifestFile { file: self.file.clone(), name: self.name.clone() }.read()?, None));
        }
        if self.name.is_some() || self.store.is_some() {
            refuse!("{name} goes on where it is, with no --name or --store; startFrom makes a new run from it");
        }
        let run = open_run(&name).await?;
        let head = run.require_head().await?;
        let mut spec = json!(head.state.requested);
        (spec["stop"], spec["retention"]) = (json!(head.state.stop), json!(head.state.retention));
        // What `--iterations 0` leaves is no limit that a manifest could name.
        if head.state.stop.iterations == Some(0) {
            spec["stop"]["iterations"].take();
        }
        Ok((Manifest::new("stored", None, &spec)?, Some(run.objects().clone())))
    }
}

pub async fn run(arguments: Arguments, catalog: &Catalog) -> Result<i32> {
    let (mut manifest, stored) = arguments.manifest(catalog).await?;
    if arguments.time.is_some() || arguments.iterations.is_some() {
        manifest.spec.stop = Stop { iterations: arguments.iterations, after: arguments.time };
    }
    if manifest.spec.suspend {
        refuse!("spec.suspend is true, so there is nothing to do; remove it to train");
    }
    let compute = |role| arguments.device.select(manifest.spec.pod_for(role).device);
    let computes =
        Computes { self_play: compute(Role::SelfPlay)?, train: compute(Role::Train)?, arena: compute(Role::Arena)? };

    let objects = match stored {
        Some(objects) => objects,
        None => arguments.store().await?.child(&manifest.name),
    };
    // A store that is out from the start is more likely mistyped, so only later outages are waited out.
    let impatient = Run::new(objects.clone());
    match impatient.head().await? {
        Some(head) => check_edit(&impatient, &head.state, &manifest, catalog).await?,
        None if manifest.spec.start_from.is_some() => {}
        None => _ = kumite_trainer::resolve(catalog, &manifest.requested, computes.sizing(&manifest.spec), None)?,
    }
    let (run, location) = (Run::new(objects.with_patience(std::time::Duration::MAX)), objects.location());
    let executor = Executor::new(manifest, objects.parent(), run.clone(), catalog, computes);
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

/// Refuses an edit to a stored run that its game cannot serve, or whose new baselines cannot play.
async fn check_edit(run: &Run, state: &State, manifest: &Manifest, catalog: &Catalog) -> Result<()> {
    if state.follows(manifest) {
        return Ok(());
    }
    let (before, settings) = (&state.settings, manifest.requested.resolve(&state.defaults)?);
    settings.check_continues(before)?;
    let rules = catalog.create(&settings.game.name, &settings.game.options)?;
    kumite_trainer::check_fit(&rules, &settings)?;
    if settings.arena.baselines != before.arena.baselines {
        kumite_worker::check_baselines(run, catalog, &rules, &settings).await?;
    }
    Ok(())
}

fn for_shell(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./:=@".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

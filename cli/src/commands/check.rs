//! `kumite check`.

use std::io::Write;

use anyhow::Result;
use kumite_api::settings::Sizing;
use kumite_games::Catalog;
use kumite_store::{Location, Reference, Run};
use kumite_trainer::Beginning;

use crate::manifest::{ManifestFile, sizing_named};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    manifest: ManifestFile,
    /// Where to look for the dataset, the baselines and the model of startFrom, as in `kumite run`
    #[arg(long, default_value = "runs")]
    store: Location,
    /// Show the defaults for cpu or for gpu [default: those that the manifest gets on a cluster]
    #[arg(long, value_parser = sizing_named)]
    sizing: Option<Sizing>,
}

pub async fn run(arguments: &Arguments, catalog: &Catalog) -> Result<()> {
    let manifest = arguments.manifest.read()?;
    // What a manifest names may exist only in the cluster's store.
    let (mut beginning, warn) = (None, |text: String| _ = writeln!(std::io::stderr(), "warning: {text}"));
    if let Some(start) = &manifest.spec.start_from {
        let run = arguments.store.open().await?.child(&manifest.name);
        let warn = |error| warn(format!("{error:#}; the defaults shown are the game's"));
        beginning = Beginning::load(catalog, start, Some(&run)).await.map_err(warn).ok();
    }
    if let Some(name) = &manifest.spec.dataset {
        let run = arguments.store.open().await?.child(&manifest.name);
        _ = Reference { name, from: Some(&run) }
            .dataset()
            .await
            .map_err(|error| warn(format!("spec.dataset: {error}")));
    }
    let sizing = arguments.sizing.unwrap_or_else(|| manifest.spec.sizing_on_cluster());
    let (rules, _, settings) = kumite_trainer::resolve(catalog, &manifest.requested, sizing, beginning.as_ref())?;
    settings.check_stop(manifest.spec.stop)?;
    if !settings.arena.baselines.is_empty() {
        let run = Run::new(arguments.store.open().await?.child(&manifest.name));
        _ = kumite_worker::check_baselines(&run, catalog, &rules, &settings)
            .await
            .map_err(|error| warn(format!("{error:#}")));
    }
    Ok(write!(std::io::stdout(), "{}", kumite_api::to_yaml(&manifest.resolved(&settings)))?)
}

//! `kumite check`.

use std::io::Write;

use anyhow::Result;
use kumite_games::Catalog;
use kumite_store::Location;
use kumite_trainer::Beginning;

use crate::manifest::ManifestFile;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    manifest: ManifestFile,
    /// Where to look for the model of startFrom, as in `kumite run`
    #[arg(long, default_value = "runs")]
    store: Location,
}

pub async fn run(arguments: &Arguments, catalog: &Catalog) -> Result<()> {
    let manifest = arguments.manifest.read()?;
    let mut beginning = None;
    if let Some(start) = &manifest.spec.start_from {
        let run = arguments.store.open().await?.child(&manifest.name);
        // It may exist only in the cluster's store.
        let warn = |error| _ = writeln!(std::io::stderr(), "warning: {error:#}; the defaults shown are the game's");
        beginning = Beginning::load(catalog, start, Some(&run)).await.map_err(warn).ok();
    }
    let (_, _, settings) = kumite_trainer::resolve(catalog, &manifest.requested, beginning.as_ref())?;
    settings.check_stop(manifest.spec.stop)?;
    Ok(write!(std::io::stdout(), "{}", kumite_api::to_yaml(&manifest.resolved(&settings)))?)
}

//! `kumite check`.

use std::io::Write;

use anyhow::Result;
use kumite_games::Catalog;

use crate::manifest::ManifestFile;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    manifest: ManifestFile,
}

pub fn run(arguments: &Arguments, catalog: &Catalog) -> Result<()> {
    let manifest = arguments.manifest.read()?;
    let (_, _, settings) = kumite_trainer::resolve(catalog, &manifest.requested)?;
    Ok(write!(std::io::stdout(), "{}", kumite_api::to_yaml(&manifest.resolved(&settings)))?)
}

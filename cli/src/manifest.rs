//! A manifest named on the command line.

use std::{io::Read, path::PathBuf};

use anyhow::{Context, Result};
use kumite_api::{MAX_MANIFEST_BYTES, Manifest, read_manifest, settings::Sizing};

use crate::failure::Mistake;

#[derive(clap::Args)]
pub struct ManifestFile {
    /// A YAML or JSON file that holds a TrainingRun, or - for standard input
    pub file: PathBuf,
    /// The TrainingRun to take, if the file holds several
    #[arg(long)]
    pub name: Option<String>,
}

impl ManifestFile {
    pub fn read(&self) -> Result<Manifest> {
        let (path, mut bytes) = (self.file.display(), Vec::new());
        let mut read = |source: &mut dyn Read| source.take(MAX_MANIFEST_BYTES as u64 + 1).read_to_end(&mut bytes);
        let outcome = match self.file.to_str() {
            Some("-") => read(&mut std::io::stdin()),
            _ => std::fs::File::open(&self.file).and_then(|mut file| read(&mut file)),
        };
        outcome.map_err(|error| Mistake(format!("cannot read {path}: {error}")))?;
        read_manifest(&bytes, self.name.as_deref()).with_context(|| path.to_string())
    }
}

pub fn sizing_named(name: &str) -> Result<Sizing, serde_json::Error> {
    serde_json::from_value(name.into())
}

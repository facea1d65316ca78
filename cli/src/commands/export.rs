//! `kumite export`.

use std::{io::Write, path::PathBuf};

use anyhow::Result;
use kumite_games::Catalog;

use crate::{
    failure::{Mistake, refuse},
    players::find_model,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A run (its champion), RUN@12 (that iteration's model), a model file or a checkpoint
    player: String,
    /// The folder for model.safetensors and model.pt
    #[arg(long, value_name = "FOLDER", default_value = "export")]
    to: PathBuf,
    /// Add the outputs of the extra heads to the graph's
    #[arg(long)]
    extra_heads: bool,
    /// Replace an earlier export
    #[arg(long)]
    force: bool,
}

pub async fn run(Arguments { player, to, extra_heads, force }: Arguments, catalog: &Catalog) -> Result<()> {
    if to.to_string_lossy().contains("://") {
        refuse!("--to is a folder on this machine, and {} is a URL", to.display());
    }
    if kumite_worker::Player::baseline(&player).is_some() {
        refuse!("{player} is a baseline, and has no model to export");
    }
    let (model, files) =
        (find_model(catalog, &player).await?, ["model.safetensors", "model.pt"].map(|name| to.join(name)));
    if let Some(file) = files.iter().find(|file| file.exists() && !force) {
        refuse!("{} exists; give another folder with --to, or replace it with --force", file.display());
    }
    let unwritable = |cause: String| Mistake(format!("cannot write to {}: {cause}", to.display()));
    let written = std::fs::create_dir_all(&to).and_then(|()| std::fs::write(&files[0], model.to_bytes(None)));
    written.map_err(|error| unwritable(error.to_string()))?;
    model.write_graph(&files[1], extra_heads).map_err(unwritable)?;

    let (layout, mut out) = (model.rules.layout(), std::io::stdout());
    let heads =
        model.heads().iter().filter(|_| extra_heads).map(|head| format!(", {} {}", head.width(layout), head.name()));
    writeln!(out, "{}  model {} of {}", files[0].display(), model.iteration, model.rules.id())?;
    let (channels, height, width, moves) = (layout.channels(), layout.height, layout.width, layout.moves);
    let outputs = format!("{moves} policy, 3 value{}", heads.collect::<String>());
    Ok(writeln!(
        out,
        "{}  TorchScript, from [batch, {channels}, {height}, {width}] to logits: {outputs}",
        files[1].display()
    )?)
}

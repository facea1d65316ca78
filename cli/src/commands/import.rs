//! `kumite import`.

use std::{
    fs::File,
    io::{self, Read, Write},
    ops::ControlFlow,
    path::{Path, PathBuf},
};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use kumite_games::{Catalog, Rules};
use kumite_plan::Tally;
use kumite_records::{Reader, Skipped};
use kumite_store::{
    Dataset, Location, Objects, Put,
    shard::{GameRecord, Origin},
};
use serde_json::json;
use tokio::runtime::Handle;

use crate::failure::{Mistake, refuse};

/// A shard ends at so many samples, or at so many moves if its games hold only those, or at so many games.
const SHARD_SAMPLES: u64 = 10_000;
const SHARD_MOVES: u64 = 50_000;
const SHARD_GAMES: usize = 10_000;
/// Skipped games that are listed one by one.
const MOST_LISTED: u64 = 100;
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(600);

#[derive(clap::Args)]
pub struct Arguments {
    /// PGN, SGF or Leela Chess Zero files; tar, gzip or zstd archives of them; folders; or - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The dataset: a directory or s3://BUCKET/PREFIX. It is made if it does not exist
    #[arg(long, value_name = "DATASET")]
    to: Location,
    /// The dataset's game, such as go:size=19,komi=7.5 [default: that of the first game]
    #[arg(long)]
    game: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Gathers games into shards. A file always gives the same shards, which is why importing it again adds nothing.
struct Writer {
    objects: Objects,
    dataset: Option<Dataset>,
    games: Vec<GameRecord>,
    held: Tally,
    added: Tally,
    known: u64,
    skipped: u64,
    bar: ProgressBar,
}

impl Writer {
    fn take(&mut self, game: Result<(&Rules, GameRecord), Skipped>) -> Result<()> {
        let (rules, game) = match game {
            Ok(game) => game,
            Err(skipped) => {
                self.skipped += 1;
                match self.skipped {
                    ..=MOST_LISTED => self.bar.suspend(|| _ = writeln!(io::stderr(), "skipped: {skipped}")),
                    _ => tracing::info!("skipped: {skipped}"),
                }
                return Ok(());
            }
        };
        if self.dataset.is_none() {
            let origin = origin(rules);
            let dataset =
                self.dataset.insert(Handle::current().block_on(Dataset::create(self.objects.clone(), &origin))?);
            if dataset.origin != origin {
                refuse!("another import has just made this a dataset of {}", dataset.origin.game);
            }
        }
        let is_bare = game.samples.is_empty();
        if self.games.last().is_some_and(|last| last.samples.is_empty() != is_bare) {
            self.flush()?;
        }
        self.held += game.tally();
        self.games.push(game);
        let is_full = self.held.samples >= if is_bare { SHARD_MOVES } else { SHARD_SAMPLES };
        if is_full || self.games.len() == SHARD_GAMES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let Some(dataset) = self.dataset.as_ref().filter(|_| !self.games.is_empty()) else { return Ok(()) };
        match Handle::current().block_on(dataset.add(&self.games))? {
            (tally, Put::Created) => self.added += tally,
            (tally, Put::Taken) => self.known += tally.games,
        }
        (self.games, self.held) = Default::default();
        self.bar.set_message(format!("{} games", self.added.games + self.known));
        Ok(())
    }

    /// Returns false if the file is nothing that holds games.
    fn import(&mut self, reader: &mut Reader, path: &Path, is_named: bool) -> Result<bool> {
        let source: Box<dyn Read> = match (path != "-").then(|| File::open(path)) {
            None => Box::new(io::stdin()),
            Some(Ok(file)) => Box::new(file),
            Some(Err(error)) if is_named => return Err(unreadable(path)(error).into()),
            Some(Err(error)) => {
                let (file, reason) = (path.display().to_string(), format!("it cannot be read: {error}"));
                return self.take(Err(Skipped { file, place: "at its start".into(), reason })).map(|()| false);
            }
        };
        let (mut source, mut outcome) = (self.bar.wrap_read(source), Ok(()));
        let is_known = reader.read(&path.display().to_string(), &mut source, &mut |game| {
            outcome = self.take(game);
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        outcome.and_then(|()| self.flush()).map(|()| is_known)
    }
}

fn origin(rules: &Rules) -> Origin {
    let (id, layout) = (rules.id(), rules.layout());
    let (input_bytes, moves) = (layout.packed_len(), layout.moves);
    Origin { run: String::new(), game: id.to_string(), encoding: id.encoding, input_bytes, moves }
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Mistake {
    move |error| Mistake(format!("cannot read {}: {error}", path.display()))
}

/// Adds a file, or those in a folder, each with its size and whether it was named itself.
fn gather(path: &Path, is_named: bool, files: &mut Vec<(PathBuf, u64, bool)>) -> Result<(), Mistake> {
    if is_named && path == "-" {
        files.push((path.to_owned(), 0, true));
        return Ok(());
    }
    if !is_named && !path.exists() {
        return Ok(());
    }
    let metadata = path.metadata().map_err(unreadable(path))?;
    if !metadata.is_dir() {
        files.extend((is_named || metadata.is_file()).then(|| (path.to_owned(), metadata.len(), is_named)));
    } else if is_named || !path.is_symlink() {
        let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut entries: Vec<PathBuf> = entries.map_err(unreadable(path))?;
        entries.sort();
        entries.iter().try_for_each(|entry| gather(entry, false, files))?;
    }
    Ok(())
}

pub async fn run(Arguments { files: paths, to, game, json }: Arguments, catalog: &Catalog) -> Result<()> {
    let mut files = Vec::new();
    paths.iter().try_for_each(|path| gather(path, true, &mut files))?;
    let objects = to.open().await?;
    let dataset = Dataset::open(objects.clone()).await?;
    let stored = dataset.as_ref().map(|dataset| catalog.parse(&dataset.origin.game)).transpose()?;
    let rules = game.map(|game| catalog.parse(&game)).transpose()?.or(stored);
    if let Some((dataset, rules)) =
        dataset.as_ref().zip(rules.as_ref()).filter(|(set, rules)| set.origin != origin(rules))
    {
        refuse!(
            "{to} is a dataset of {} in encoding {}, not of {}",
            dataset.origin.game,
            dataset.origin.encoding,
            rules.id()
        );
    }

    let style = ProgressStyle::with_template("[{bar:24}] {bytes}/{total_bytes}, {eta} left, {msg}");
    let bar = ProgressBar::new(files.iter().map(|(_, size, _)| size).sum());
    let bar = bar.with_style(style.expect("a valid template").progress_chars("=> "));
    let (objects, none) = (objects.with_patience(PATIENCE), Tally::default());
    let dataset = dataset.map(|dataset| Dataset { objects: objects.clone(), ..dataset });
    let mut writer = Writer { objects, dataset, games: Vec::new(), held: none, added: none, known: 0, skipped: 0, bar };
    let (mut reader, mut strangers) = (Reader::new(rules), Vec::new());
    let outcome = tokio::task::block_in_place(|| {
        files.iter().try_for_each(|(path, _, is_named)| {
            strangers.extend(
                (!writer.import(&mut reader, path, *is_named)? && *is_named).then(|| path.display().to_string()),
            );
            anyhow::Ok(())
        })
    });
    writer.bar.finish_and_clear();
    outcome?;

    let (Writer { added: Tally { games, samples, .. }, known, skipped, .. }, mut out) = (writer, io::stdout());
    if skipped > MOST_LISTED {
        writeln!(io::stderr(), "{} more were skipped; KUMITE_LOG=info lists them all", skipped - MOST_LISTED)?;
    }
    if json {
        writeln!(out, "{}", json!({"games": games, "samples": samples, "skipped": skipped, "known": known}))?;
    } else {
        writeln!(out, "Added {games} games with {samples} samples to {to}; {known} were there, {skipped} skipped.")?;
    }
    if games + known + skipped == 0 {
        strangers = paths.iter().map(|path| path.display().to_string()).collect();
    }
    if !strangers.is_empty() {
        refuse!("no PGN, SGF or Leela Chess Zero games are in {}", strangers.join(", "));
    }
    Ok(())
}

//! Writing games to a file.

use std::{fs::File, io::Write, path::PathBuf};

use anyhow::Result;
use kumite_games::{Rules, Transcript};

use crate::failure::{Mistake, refuse};

#[derive(clap::Args)]
pub struct SaveOption {
    /// Add the games to this file: .sgf for Go, .pgn for chess, and else .txt, a line of moves each
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
}

pub struct Saver(Option<(File, Rules)>);

impl SaveOption {
    /// Opens the file before any game is played, so that none is lost to a wrong path.
    pub fn open(&self, rules: &Rules) -> Result<Saver> {
        let Some(path) = &self.save else { return Ok(Saver(None)) };
        let format = rules.transcript_format();
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(format)) {
            refuse!("games of {} are saved as .{format}, and the file is {}", rules.id().name, path.display());
        }
        let file = File::options().create(true).append(true).open(path);
        Ok(Saver(Some((
            file.map_err(|error| Mistake(format!("cannot write {}: {error}", path.display())))?,
            rules.clone(),
        ))))
    }
}

impl Saver {
    pub fn write(self, games: impl IntoIterator<Item = Transcript>) -> Result<()> {
        let Some((mut file, rules)) = self.0 else { return Ok(()) };
        Ok(games.into_iter().try_for_each(|game| file.write_all(rules.transcribe(&game).as_bytes()))?)
    }
}

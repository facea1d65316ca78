//! Reads recorded games: PGN, SGF and Leela Chess Zero's training data, loose or in archives.
//!
//! Everything streams, and one game is held at a time. A game that cannot be used is reported and passed over.

mod containers;
mod lc0;
mod pgn;
mod scanner;
mod sgf;

use std::{fmt, io::Read, ops::ControlFlow};

use kumite_games::{Catalog, Rules};
use kumite_store::shard::GameRecord;

/// The most moves in a game.
const MOST_PLIES: usize = 12_700;

/// A game that cannot be used, or the rest of a file that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Skipped {
    /// The file, with the archives that hold it.
    pub file: String,
    /// Where in it.
    pub place: String,
    /// What is wrong.
    pub reason: String,
}

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}: {}", self.file, self.place, self.reason)
    }
}

/// Takes each game with the rules that it follows, or what is wrong with it. It can end the reading.
pub type Sink<'a> = dyn FnMut(Result<(&Rules, GameRecord), Skipped>) -> ControlFlow<()> + 'a;

/// Reads files of one game.
pub struct Reader {
    /// The game. If none is set, the first usable record sets it.
    rules: Option<Rules>,
    chess: Rules,
}

impl Reader {
    /// Games of any other game than `rules`, or of another board, are skipped.
    pub fn new(rules: Option<Rules>) -> Reader {
        Reader { rules, chess: Catalog::builtin().parse("chess").expect("it is built in") }
    }

    /// Reads a file, which is known by its content. Returns false if that is nothing that holds games.
    pub fn read(&mut self, name: &str, source: &mut dyn Read, sink: &mut Sink<'_>) -> bool {
        containers::read(&mut Output { reader: self, sink, file: name.to_owned(), stopped: false }, source, 0)
    }
}

/// Where the parsers put their games.
struct Output<'a, 's> {
    reader: &'a mut Reader,
    sink: &'a mut Sink<'s>,
    file: String,
    stopped: bool,
}

impl Output<'_, '_> {
    fn skip(&mut self, place: String, reason: impl fmt::Display) {
        let skipped = Skipped { file: self.file.clone(), place, reason: reason.to_string() };
        self.stopped = self.stopped || (self.sink)(Err(skipped)).is_break();
    }

    fn put(&mut self, place: impl FnOnce() -> String, game: Result<(Rules, GameRecord), String>) {
        let (rules, game) = match game {
            Ok(game) => game,
            Err(reason) => return self.skip(place(), reason),
        };
        let wanted = self.reader.rules.get_or_insert_with(|| rules.clone());
        if (&wanted.id().name, wanted.layout().moves) != (&rules.id().name, rules.layout().moves) {
            let reason = format!("it is a game of {}, and the dataset is of {}", rules.id(), wanted.id());
            return self.skip(place(), reason);
        }
        self.stopped = self.stopped || (self.sink)(Ok((wanted, game))).is_break();
    }
}

/// Some of a file's own text, safe to print.
fn quoted(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&text[..text.len().min(40)]))
}

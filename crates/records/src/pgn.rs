//! Portable Game Notation. Only main lines are kept.

use std::io::Read;

use kumite_games::{Side, builtin::ChessRecorder};
use kumite_store::shard::{Ending, GameRecord};

use crate::{
    MOST_PLIES, Output, quoted,
    scanner::{Scanner, ends_line},
};

const DEEPEST: usize = 256;
const LONGEST_TAG: usize = 256;
const LONGEST_WORD: usize = 32;

#[derive(Default)]
struct Game {
    /// The line on which it begins. 0 until it has.
    line: u64,
    has_event: bool,
    has_moves: bool,
    /// Variations that are open.
    depth: usize,
    record: GameRecord,
    /// The first thing that is wrong, with its line.
    flaw: Option<(u64, String)>,
}

struct Parser<'a, 'o, 's, R> {
    output: &'a mut Output<'o, 's>,
    text: Scanner<R>,
    recorder: ChessRecorder,
    game: Game,
    games: u64,
    /// Whether some game has ended with its result.
    ends_games: bool,
}

/// `None` if the word is no result.
fn result(word: &[u8]) -> Option<Option<i8>> {
    match word {
        b"1-0" | b"1:0" => Some(Some(1)),
        b"0-1" | b"0:1" => Some(Some(-1)),
        b"1/2-1/2" | b"1/2" => Some(Some(0)),
        b"*" => Some(None),
        _ => None,
    }
}

/// Spells out what typesetting does to moves and results, in UTF-8 or Latin-1.
fn in_ascii(word: &[u8]) -> String {
    let text = str::from_utf8(word).map_or_else(|_| word.iter().map(|&byte| char::from(byte)).collect(), str::to_owned);
    let spell = |letter: char| match letter {
        '\u{2654}'..='\u{265f}' => char::from(b"KQRBNP"[(letter as usize - 0x2654) % 6]),
        '\u{2010}'..='\u{2014}' => '-',
        '\u{d7}' => 'x',
        _ if letter.is_ascii() => letter,
        _ => ' ',
    };
    text.replace('\u{bd}', "1/2").chars().map(spell).collect()
}

fn is_in_word(byte: u8) -> bool {
    byte > b' ' && !matches!(byte, b'(' | b')' | b'[' | b']' | b'{' | b'}' | b';' | b'.' | b'$' | b'*')
}

/// Returns whether there was any game.
pub(crate) fn read<R: Read>(output: &mut Output<'_, '_>, text: Scanner<R>) -> bool {
    let mut parser =
        Parser { output, text, recorder: ChessRecorder::default(), game: Game::default(), games: 0, ends_games: false };
    let mut word = Vec::new();
    while !parser.output.stopped
        && let Some(byte) = parser.text.next()
    {
        match byte {
            b'[' => parser.tag(),
            b'{' => parser.comment(),
            b';' | b'%' => parser.text.take_while(|byte| !ends_line(byte), &mut word, 0),
            b'$' => parser.text.take_while(|byte| byte.is_ascii_digit(), &mut word, 0),
            b'(' if parser.game.depth == DEEPEST => parser.refuse(|| format!("variations nest deeper than {DEEPEST}")),
            b'(' => parser.game.depth += 1,
            b')' => parser.game.depth = parser.game.depth.saturating_sub(1),
            _ if is_in_word(byte) || byte == b'*' => {
                word.clear();
                word.push(byte);
                parser.text.take_while(|next| byte != b'*' && is_in_word(next), &mut word, LONGEST_WORD);
                if word.is_ascii() {
                    parser.token(&word);
                } else {
                    in_ascii(&word).split_whitespace().for_each(|word| parser.token(word.as_bytes()));
                }
            }
            _ => {}
        }
    }
    // Some files leave out every result. One that ends its other games, or stops within a line, was cut short.
    let is_cut = parser.game.record.result.is_some() && (parser.ends_games || !ends_line(parser.text.last));
    if let Some(error) = parser.text.error.take() {
        parser.refuse(|| format!("the file is damaged or cut short: {error}"));
    } else if is_cut || parser.game.line > 0 && !parser.game.has_moves {
        parser.refuse(|| "the file ends within this game".into());
    }
    parser.finish();
    parser.games > 0
}

impl<R: Read> Parser<'_, '_, '_, R> {
    fn begin(&mut self) {
        if self.game.line == 0 {
            self.game.line = self.text.line;
            self.recorder.begin(None).expect("the start is a position");
        }
    }

    fn refuse(&mut self, reason: impl FnOnce() -> String) {
        self.begin();
        self.game.flaw.get_or_insert_with(|| (self.text.line, reason()));
    }

    fn finish(&mut self) {
        if self.game.line > 0 && self.game.depth > 0 {
            self.refuse(|| "a variation is not closed".into());
        }
        let Game { line, mut record, flaw, .. } = std::mem::take(&mut self.game);
        if line == 0 {
            return;
        }
        self.games += 1;
        let on_the_board = || self.recorder.outcome().map(|outcome| outcome.value_for(Side::First) as i8);
        (record.result, record.ending) = (record.result.or_else(on_the_board), Ending::Recorded);
        let (line, game) = match flaw {
            Some((line, reason)) => (line, Err(reason)),
            None => (line, Ok((self.output.reader.chess.clone(), record))),
        };
        self.output.put(|| format!("game {} at line {line}", self.games), game);
    }

    fn tag(&mut self) {
        let mut tag = Vec::new();
        // A bracket ends the tag unless it is within the quotes.
        let (mut is_quoted, mut is_escaped) = (false, false);
        while let Some(byte) = self.text.next_if(|byte| !ends_line(byte)).filter(|&byte| byte != b']' || is_quoted) {
            is_quoted ^= byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            tag.extend((tag.len() < LONGEST_TAG).then_some(byte));
        }
        let mut parts = tag.split(|&byte| byte == b'"').map(<[u8]>::trim_ascii);
        let (Some(name), Some(value)) = (parts.next(), parts.next()) else { return };
        if self.game.has_moves || name == b"Event" && self.game.has_event {
            self.finish();
        }
        self.begin();
        match name {
            b"Event" => self.game.has_event = true,
            b"Result" => self.game.record.result = result(in_ascii(value).as_bytes()).flatten(),
            b"Variant"
                if !["", "standard", "chess", "normal", "from position"]
                    .iter()
                    .any(|known| value.eq_ignore_ascii_case(known.as_bytes())) =>
            {
                // This is the cause of whatever else is wrong, such as its FEN.
                self.game.flaw = Some((self.text.line, format!("it is of the variant {}", quoted(value))));
            }
            b"FEN" if !value.is_empty() => {
                let fen = String::from_utf8_lossy(value);
                match self.recorder.begin(Some(&fen)) {
                    Ok(()) => self.game.record.start = format!("fen {fen}"),
                    Err(reason) => self.refuse(|| reason),
                }
            }
            _ => {}
        }
    }

    fn comment(&mut self) {
        loop {
            match self.text.next() {
                Some(b'}') => return,
                // Otherwise one lost brace would take the next game with it.
                Some(byte) if !ends_line(byte) || !self.text.ahead(8).starts_with(b"[Event \"") => {}
                _ => return self.refuse(|| "a comment is not closed".into()),
            }
        }
    }

    fn token(&mut self, word: &[u8]) {
        match result(word) {
            _ if self.game.depth > 0 => {}
            Some(result) => {
                self.game.record.result = result.or(self.game.record.result);
                self.finish();
                self.ends_games = true;
            }
            None if word.iter().all(u8::is_ascii_digit) => self.number(word),
            None => self.word(word),
        }
    }

    /// Where there are no tags, only move numbers show where a game begins.
    fn number(&mut self, word: &[u8]) {
        // Black's first move may be written `1. ... e5`.
        let marks = self.text.ahead(8).iter().take(8).take_while(|byte| b". ".contains(byte));
        let dots = marks.filter(|&&byte| byte == b'.').count();
        if dots == 1 && word == b"1" {
            if self.game.has_moves && self.game.record.start.is_empty() {
                self.finish();
            }
            self.begin();
        } else if dots > 0 && self.game.line == 0 {
            self.refuse(|| format!("it has no tags, and begins at move {}", quoted(word)));
        }
    }

    /// A move, or a mark such as `+-` or the two halves of `e.p.`.
    fn word(&mut self, word: &[u8]) {
        let is_null_move = word == b"--";
        let is_mark = word.len() == 1 || word == b"ep" || !word.iter().any(u8::is_ascii_alphanumeric);
        if is_mark && !is_null_move {
            return;
        }
        let is_first = self.game.line == 0;
        self.begin();
        self.game.has_moves = true;
        if self.game.flaw.is_some() {
            return;
        }
        let word = word.strip_suffix(b"e").filter(|_| self.text.ahead(2).starts_with(b".p")).unwrap_or(word);
        match self.recorder.play(word) {
            Some(_) if self.game.record.moves.len() == MOST_PLIES => {
                self.refuse(|| format!("it has more than {MOST_PLIES} moves"));
            }
            Some(played) => self.game.record.moves.push(played.0),
            // Text between games, such as a heading.
            None if is_first => {
                self.game = Game::default();
                self.text.take_while(|byte| !ends_line(byte) && byte != b'[', &mut Vec::new(), 0);
            }
            None => self.refuse(|| format!("{} is not a legal move", quoted(word))),
        }
    }
}

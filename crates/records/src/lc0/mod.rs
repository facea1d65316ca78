//! Leela Chess Zero's training data, versions 3 to 7. Every input format becomes format 1, which is ours.

mod planes;

use std::{collections::HashMap, io::Read};

use kumite_games::{Planes, PolicyLayout, Rules};
use kumite_store::shard::{Ending, GameRecord, Sample};

use crate::{MOST_PLIES, Output};
use planes::{Frame, History, Transform};

/// The size of a record of version 3, 4, and so on.
const SIZES: [usize; 5] = [8276, 8292, 8308, 8356, 8396];
const MOVES: usize = 1858;

/// Offsets in a record of version 5 or later. Earlier ones have no input format, and get room for one.
mod at {
    pub const FORMAT: usize = 4;
    pub const POLICY: usize = 8;
    pub const PLANES: usize = 7440;
    pub const CASTLING: usize = 8272;
    pub const SIDE: usize = 8276;
    pub const CLOCK: usize = 8277;
    pub const FLAGS: usize = 8278;
    pub const OLD_RESULT: usize = 8279;
    pub const VALUE: usize = 8280;
    pub const DRAW: usize = 8288;
    pub const RESULT: usize = 8308;
    pub const PLAYED: usize = 8344;
    pub const SURPRISE: usize = 8348;
}

const MARKED_FOR_DELETION: u8 = 1 << 6;
const BLACK_MOVES: u8 = 1 << 7;

struct Record(Vec<u8>);

impl Record {
    /// `None` at the end of the file.
    fn read(source: &mut dyn Read) -> Result<Option<Record>, String> {
        let (mut bytes, cut) = (Vec::new(), |error| format!("the file is damaged or cut short: {error}"));
        let size = match (source.take(4).read_to_end(&mut bytes).map_err(cut)?, &bytes[..]) {
            (0, _) => return Ok(None),
            (_, &[version @ 3..=7, 0, 0, 0]) => SIZES[usize::from(version - 3)],
            _ => return Err("the record has no version from 3 to 7".into()),
        };
        if bytes[0] < 5 {
            bytes.extend(1_u32.to_le_bytes());
        }
        let start = bytes.len();
        bytes.resize(start + size - 4, 0);
        source.read_exact(&mut bytes[start..]).map_err(cut)?;
        Ok(Some(Record(bytes)))
    }

    fn version(&self) -> u8 {
        self.0[0]
    }

    fn bytes<const N: usize>(&self, at: usize) -> [u8; N] {
        *self.0[at..].first_chunk().expect("the field is within the record")
    }

    fn float(&self, at: usize) -> f32 {
        f32::from_le_bytes(self.bytes(at))
    }

    fn format(&self) -> u32 {
        u32::from_le_bytes(self.bytes(at::FORMAT))
    }

    /// Formats from 3 on turn the board, and leave out some of its history.
    fn is_canonical(&self) -> bool {
        self.format() >= 3
    }

    fn transform(&self) -> Transform {
        Transform(if self.is_canonical() { self.0[at::FLAGS] & 7 } else { 0 })
    }

    fn frame(&self) -> Frame {
        // The file keeps file a in the top bit of each rank.
        let plane = |plane: usize| u64::from_be_bytes(self.bytes(at::PLANES + 8 * plane)).reverse_bits();
        let history: History = std::array::from_fn(|number| self.transform().undo_board(plane(number)));
        let is_black = if self.is_canonical() { self.0[at::FLAGS] & BLACK_MOVES != 0 } else { self.0[at::SIDE] != 0 };
        Frame { history, is_black, castling: self.bytes(at::CASTLING).map(|mask| mask != 0) }
    }

    /// For the mover.
    fn result(&self) -> f32 {
        if self.version() < 6 { f32::from(self.0[at::OLD_RESULT] as i8) } else { self.float(at::RESULT) }
    }
}

/// Moves by their squares and promotion, for turning them.
struct Routes {
    of_move: Vec<(u16, u16, u16)>,
    moves: HashMap<(u16, u16, u16), u16>,
}

impl Routes {
    fn new(chess: &Rules) -> Routes {
        let PolicyLayout::Placed { places, routes, .. } = &chess.layout().policy else { unreachable!("it is chess") };
        let of_move: Vec<_> = places.iter().zip(routes).map(|(&(from, _), &(to, choice))| (from, to, choice)).collect();
        Routes { moves: of_move.iter().copied().zip(0..).collect(), of_move }
    }

    fn undo(&self, transform: Transform, index: u16) -> Result<u16, String> {
        let &(from, to, choice) = self.of_move.get(usize::from(index)).ok_or("a move's index is out of range")?;
        let turned = self.moves.get(&(transform.undo_square(from), transform.undo_square(to), choice));
        turned.copied().ok_or_else(|| "a promotion does not end on the last rank".into())
    }
}

/// A game, and the number of its first record.
struct Game {
    first: u64,
    record: Result<GameRecord, String>,
    last: Frame,
}

pub(crate) fn read(output: &mut Output<'_, '_>, source: &mut dyn Read) {
    let (chess, mut game, mut number) = (output.reader.chess.clone(), None::<Game>, 0);
    let routes = Routes::new(&chess);
    let finish = |output: &mut Output<'_, '_>, Game { first, record, .. }| {
        let record = record.and_then(|record| match record.samples.is_empty() {
            true => Err("all of it is marked for deletion".into()),
            false => Ok((chess.clone(), record)),
        });
        output.put(|| format!("the game from record {first}"), record);
    };
    while !output.stopped {
        number += 1;
        let record = match Record::read(source) {
            Ok(Some(record)) => record,
            Ok(None) => return game.into_iter().for_each(|game| finish(output, game)),
            Err(reason) => return output.skip(format!("the game at record {number}"), reason),
        };
        // A file may hold many games, with nothing between them.
        let mut frame = record.frame();
        game.take_if(|game| !frame.follows(&game.last)).into_iter().for_each(|game| finish(output, game));
        if record.is_canonical() {
            frame.recall(game.as_ref().map(|game| &game.last));
        }
        let fresh = || (number, Ok(GameRecord { ending: Ending::Recorded, ..GameRecord::default() }));
        let (first, so_far) = game.take().map_or_else(fresh, |game| (game.first, game.record));
        let extended = so_far.and_then(|mut so_far| {
            extend(&mut so_far, (number - first) as usize, &record, &frame, &chess, &routes)
                .map_err(|reason| format!("record {number}: {reason}"))?;
            Ok(so_far)
        });
        game = Some(Game { first, record: extended, last: frame });
    }
}

fn extend(
    game: &mut GameRecord,
    ply: usize,
    record: &Record,
    frame: &Frame,
    chess: &Rules,
    routes: &Routes,
) -> Result<(), String> {
    if !matches!(record.format(), 1..=5 | 132 | 133) {
        return Err(format!("its input format {} is unknown", record.format()));
    }
    let rooks_are_home =
        record.bytes::<4>(at::CASTLING).iter().zip([1, 128, 1, 128]).all(|(&mask, home)| mask & !home == 0);
    if record.format() > 1 && !rooks_are_home || !frame.kings_are_home() {
        return Err("it is of the variant Chess960".into());
    }
    if ply == MOST_PLIES {
        return Err(format!("it has more than {MOST_PLIES} moves"));
    }
    let result = record.result();
    let (value, draw) = match record.version() {
        3 => (result, f32::from(result == 0.0)),
        _ => (record.float(at::VALUE), record.float(at::DRAW)),
    };
    if ![result, value, draw].iter().all(|number| number.abs() <= 1.001) {
        return Err("its values are not between -1 and 1".into());
    }
    // A game that was cut off may have an estimate in place of its result.
    game.result = (result.fract() == 0.0).then_some(result as i8 * if frame.is_black { -1 } else { 1 });
    let mut surprise = 0.0;
    if record.version() >= 6 {
        game.moves.push(routes.undo(record.transform(), u16::from_le_bytes(record.bytes(at::PLAYED)))?);
        surprise = record.float(at::SURPRISE);
        if record.0[at::FLAGS] & MARKED_FOR_DELETION != 0 {
            return Ok(());
        }
    }

    let mut input = vec![0; chess.layout().packed_len()];
    frame.draw(Planes::new(chess.layout(), &mut input), record.0[at::CLOCK]);
    let (ply, first_to_move, policy) = (ply as u16, !frame.is_black, policy(record, frame, chess, routes)?);
    game.samples.push(Sample { ply, first_to_move, value, draw, surprise, input, policy });
    Ok(())
}

fn policy(record: &Record, frame: &Frame, chess: &Rules, routes: &Routes) -> Result<Vec<(u16, f32)>, String> {
    let shares = (0..MOVES as u16).map(|index| (index, record.float(at::POLICY + 4 * usize::from(index))));
    let mut policy: Vec<_> = shares.filter(|&(_, share)| share >= 0.0).collect();
    // Old records give illegal moves 0, and not -1.
    if policy.len() == MOVES {
        let mut legal = Vec::new();
        chess.set_up(&frame.fen())?.list_continuations(&mut legal);
        policy.retain(|&(index, share)| share > 0.0 || legal.iter().any(|legal| legal.0 == index));
    }
    if !(0.98..1.02).contains(&policy.iter().map(|(_, share)| share).sum::<f32>()) {
        return Err("its policy does not add up to 1".into());
    }
    policy.into_iter().map(|(index, share)| Ok((routes.undo(record.transform(), index)?, share))).collect()
}

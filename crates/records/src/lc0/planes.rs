//! The planes of a record, as bitboards in the mover's view with a1 as bit 0.

use kumite_games::{Planes, grid::set_bits};

/// Our six kinds of piece, theirs, and whether the position had occurred before.
const PLANES_A_POSITION: usize = 13;
const KINDS: usize = 6;
const KING: usize = 5;

/// Eight positions, newest first.
pub(super) type History = [u64; 8 * PLANES_A_POSITION];

/// Bit 0 flips files, bit 1 mirrors ranks, and bit 2 transposes. They were applied in that order.
#[derive(Clone, Copy)]
pub(super) struct Transform(pub u8);

impl Transform {
    pub fn undo_square(self, square: u16) -> u16 {
        let square = if self.0 & 4 != 0 { 63 - (square % 8 * 8 + square / 8) } else { square };
        square ^ if self.0 & 2 != 0 { 56 } else { 0 } ^ if self.0 & 1 != 0 { 7 } else { 0 }
    }

    pub fn undo_board(self, board: u64) -> u64 {
        if self.0 == 0 {
            board
        } else {
            set_bits(board.into()).map(|square| 1 << self.undo_square(square as u16)).sum()
        }
    }
}

pub(super) struct Frame {
    pub history: History,
    pub is_black: bool,
    /// Our queenside and kingside, and then theirs.
    pub castling: [bool; 4],
}

impl Frame {
    /// A plane as the other side sees it.
    fn opposite(&self, plane: usize) -> u64 {
        let (position, kind) = (plane - plane % PLANES_A_POSITION, plane % PLANES_A_POSITION);
        self.history[position + if kind < 2 * KINDS { (kind + KINDS) % (2 * KINDS) } else { kind }].swap_bytes()
    }

    /// Whether one move leads from `before` to this. It changes two to four bits, and adds no piece of the side that waited.
    pub fn follows(&self, before: &Frame) -> bool {
        let changed: u32 =
            (0..2 * KINDS).map(|plane| (self.history[plane] ^ before.opposite(plane)).count_ones()).sum();
        let appeared = (0..KINDS).any(|plane| self.history[plane] & !before.opposite(plane) != 0);
        self.is_black != before.is_black && (2..=4).contains(&changed) && !appeared
    }

    /// Takes its history from the record before it.
    pub fn recall(&mut self, before: Option<&Frame>) {
        for (plane, board) in self.history[PLANES_A_POSITION..].iter_mut().enumerate() {
            *board = before.map_or(0, |before| before.opposite(plane));
        }
    }

    pub fn kings_are_home(&self) -> bool {
        let [our_long, our_short, their_long, their_short] = self.castling;
        (!(our_long || our_short) || self.history[KING] == 1 << 4)
            && (!(their_long || their_short) || self.history[KINDS + KING] == 1 << 60)
    }

    pub fn draw(&self, mut planes: Planes<'_>, clock: u8) {
        self.history.iter().enumerate().for_each(|(plane, &board)| planes.set_word(plane, 0, board));
        let flags = self.castling.into_iter().chain([self.is_black]).map(u8::from);
        flags.chain([clock, 0, 1]).enumerate().for_each(|(index, level)| planes.level(index, level));
    }

    /// The position as `Game::set_up` takes it, with the mover as White. Move indices are the same either way.
    pub fn fen(&self) -> String {
        let sign = |square: usize| {
            let piece = (0..2 * KINDS).find(|&plane| self.history[plane] >> square & 1 == 1);
            piece.map_or('1', |piece| char::from(b"PNBRQKpnbrqk"[piece]))
        };
        let ranks: Vec<String> = (0..8).rev().map(|rank| (8 * rank..8 * rank + 8).map(sign).collect()).collect();
        let rights = [(1, 'K'), (0, 'Q'), (3, 'k'), (2, 'q')].into_iter().filter(|&(right, _)| self.castling[right]);
        let rights: String = rights.map(|(_, letter)| letter).collect();
        let (now, before) = (self.history[KINDS], self.history[PLANES_A_POSITION + KINDS]);
        let passed = (0..8).find(|file| (now ^ before, now >> (32 + file) & 1) == (0x1_0001_0000_0000 << file, 1));
        let passed = passed.map_or("-".into(), |file| format!("{}6", char::from(b'a' + file)));
        format!("fen {} w {} {passed}", ranks.join("/"), if rights.is_empty() { "-" } else { &rights })
    }
}

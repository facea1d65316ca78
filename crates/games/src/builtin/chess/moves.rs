//! The 1,858 move indices of Leela Chess Zero. Squares are in the mover's view: for Black, ranks are reversed.

use cozy_chess::{Board, Piece, Rank, Square};

use crate::Move;

pub const MOVES: usize = 1858;
/// Seven distances in eight directions, eight jumps of a knight, and three promotions in three directions.
pub const KINDS: usize = 73;
const PLAIN_MOVES: usize = 1792;
/// A promotion to a knight has the index of the plain move.
const PROMOTIONS: [Piece; 3] = [Piece::Queen, Piece::Rook, Piece::Bishop];

pub struct MoveTable {
    moves: Vec<cozy_chess::Move>,
    /// The index of each plain move, by its two squares.
    plain: Vec<[u16; 64]>,
}

fn offset(from: Square, to: Square) -> (i8, i8) {
    (to.file() as i8 - from.file() as i8, to.rank() as i8 - from.rank() as i8)
}

impl MoveTable {
    pub fn new() -> MoveTable {
        let pairs = || Square::ALL.into_iter().flat_map(|from| Square::ALL.map(|to| (from, to)));
        let (mut moves, mut plain) = (Vec::new(), vec![[0; 64]; 64]);
        for (from, to) in pairs().filter(|(from, to)| from != to) {
            let (files, ranks) = offset(from, to);
            if files == 0 || ranks == 0 || files.abs() == ranks.abs() || (files * ranks).abs() == 2 {
                plain[from as usize][to as usize] = moves.len() as u16;
                moves.push(cozy_chess::Move { from, to, promotion: None });
            }
        }
        for (from, to) in
            pairs().filter(|&(from, to)| from.rank() == Rank::Seventh && matches!(offset(from, to), (-1..=1, 1)))
        {
            moves.extend(PROMOTIONS.map(|piece| cozy_chess::Move { from, to, promotion: Some(piece) }));
        }
        MoveTable { moves, plain }
    }

    /// The index of a legal move. Castling is the king taking its own rook, here as in cozy-chess.
    pub fn index(&self, board: &Board, legal: cozy_chess::Move) -> Move {
        let [from, to] = [legal.from, legal.to].map(|square| square.relative_to(board.side_to_move()));
        match PROMOTIONS.iter().position(|&piece| Some(piece) == legal.promotion) {
            // File a has two directions, and each file after it three.
            Some(piece) => Move((PLAIN_MOVES + 3 * (2 * from.file() as usize + to.file() as usize) + piece) as u16),
            None => Move(self.plain[from as usize][to as usize]),
        }
    }

    /// The legal move of an index.
    pub fn decode(&self, board: &Board, index: Move) -> cozy_chess::Move {
        let (seen, mover) = (self.moves[index.index()], board.side_to_move());
        let (from, to) = (seen.from.relative_to(mover), seen.to.relative_to(mover));
        let promotes = seen.to.rank() == Rank::Eighth && board.pieces(Piece::Pawn).has(from);
        cozy_chess::Move { from, to, promotion: seen.promotion.or(promotes.then_some(Piece::Knight)) }
    }

    /// Each move's last square, and its promotion: 1 to 3 for queen, rook and bishop.
    pub fn routes(&self) -> Vec<(u16, u16)> {
        let choice = |promotion| PROMOTIONS.iter().position(|&piece| Some(piece) == promotion).map_or(0, |at| at + 1);
        self.moves.iter().map(|entry| (entry.to as u16, choice(entry.promotion) as u16)).collect()
    }

    /// Each move's starting square, and a number for its direction, distance and promotion.
    pub fn places(&self) -> Vec<(u16, u16)> {
        let mut kinds = Vec::new();
        let place = |entry: &cozy_chess::Move| {
            let kind = (offset(entry.from, entry.to), entry.promotion);
            let number = kinds.iter().position(|&known| known == kind).unwrap_or_else(|| {
                kinds.push(kind);
                kinds.len() - 1
            });
            (entry.from as u16, number as u16)
        };
        self.moves.iter().map(place).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_is_leelas() {
        let table = MoveTable::new();
        let names: Vec<_> = table.moves.iter().map(ToString::to_string).collect();
        assert_eq!((names.len(), crc32fast::hash(names.join(" ").as_bytes())), (MOVES, 0x13af_63a2));
        assert_eq!(table.places().iter().map(|place| place.1).max(), Some(KINDS as u16 - 1));
    }

    #[test]
    fn every_index_round_trips_for_both_colours() {
        let table = MoveTable::new();
        for fen in ["k7/8/8/8/8/8/8/7K w - - 0 1", "k7/8/8/8/8/8/8/7K b - - 0 1"] {
            let board: Board = fen.parse().unwrap();
            assert!((0..MOVES as u16).map(Move).all(|index| table.index(&board, table.decode(&board, index)) == index));
        }
    }
}

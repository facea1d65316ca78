//! Reading the moves of recorded games.

use cozy_chess::{BitBoard, Board, File, Piece, Rank, Square};

use super::{MoveTable, notation::read_fen, outcome_without_moves};
use crate::{Move, Outcome};

/// Follows a game in algebraic notation, and gives each move's index. It keeps no history, so it is quick.
pub struct ChessRecorder {
    table: MoveTable,
    start: Board,
    board: Board,
}

impl Default for ChessRecorder {
    fn default() -> Self {
        ChessRecorder { table: MoveTable::new(), start: Board::startpos(), board: Board::startpos() }
    }
}

fn piece(letter: u8) -> Option<Piece> {
    b"PNBRQK".iter().position(|&known| known == letter).map(Piece::index)
}

fn file(letter: u8) -> Option<File> {
    File::try_index(letter.wrapping_sub(b'a').into())
}

fn rank(digit: u8) -> Option<Rank> {
    Rank::try_index(digit.wrapping_sub(b'1').into())
}

impl ChessRecorder {
    /// Begins a game, from a FEN or from the start.
    pub fn begin(&mut self, fen: Option<&str>) -> Result<(), String> {
        self.board = match fen {
            Some(fen) => read_fen(&fen.split_whitespace().collect::<Vec<_>>())?,
            None => self.start.clone(),
        };
        Ok(())
    }

    /// The outcome, if the game has ended in mate or stalemate.
    pub fn outcome(&self) -> Option<Outcome> {
        outcome_without_moves(&self.board)
    }

    /// Plays a move, if the text names exactly one legal move. It takes long forms too, such as `Ng1-f3` and `e2e4`.
    pub fn play(&mut self, text: &[u8]) -> Option<Move> {
        let end = text.iter().rposition(|mark| !b"+#!?-=/".contains(mark))?;
        let legal = self.find(&text[..=end])?;
        let index = self.table.index(&self.board, legal);
        self.board.play_unchecked(legal);
        Some(index)
    }

    fn castle(&self, rook: Option<File>) -> Option<cozy_chess::Move> {
        let from = self.board.king(self.board.side_to_move());
        let castling = cozy_chess::Move { from, to: Square::new(rook?, from.rank()), promotion: None };
        self.board.is_legal(castling).then_some(castling)
    }

    fn find(&self, text: &[u8]) -> Option<cozy_chess::Move> {
        let (board, mover) = (&self.board, self.board.side_to_move());
        let rights = board.castle_rights(mover);
        let (text, promotion) = match text {
            b"O-O" | b"0-0" | b"o-o" => return self.castle(rights.short),
            b"O-O-O" | b"0-0-0" | b"o-o-o" => return self.castle(rights.long),
            [rest @ .., b'=', letter] | [rest @ .., letter] if letter.is_ascii_alphabetic() => {
                (rest, Some(piece(letter.to_ascii_uppercase())?))
            }
            _ => (text, None),
        };
        let [origin @ .., to_file, to_rank] = text else { return None };
        let to = Square::new(file(*to_file)?, rank(*to_rank)?);
        let kind = origin.first().copied().and_then(piece);
        let mut from = BitBoard::FULL;
        for &mark in origin[usize::from(kind.is_some())..].iter().filter(|mark| !b"x-:".contains(mark)) {
            from &= file(mark).map(File::bitboard).or(rank(mark).map(Rank::bitboard))?;
        }
        from &= match kind {
            Some(kind) => board.pieces(kind),
            None if from.len() == 1 => BitBoard::FULL,
            None if from == BitBoard::FULL => board.pieces(Piece::Pawn) & to.file().bitboard(),
            None => board.pieces(Piece::Pawn),
        };
        let king = board.king(mover);
        if from == king.bitboard() && king.rank() == to.rank() && (king.file() as u8).abs_diff(to.file() as u8) == 2 {
            return self.castle(if to.file() == File::G { rights.short } else { rights.long });
        }
        let candidates = (from & board.colors(mover)).into_iter().map(|from| cozy_chess::Move { from, to, promotion });
        let mut legal = candidates.filter(|&candidate| board.is_legal(candidate));
        legal.next().filter(|_| legal.next().is_none())
    }
}

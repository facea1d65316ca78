//! Chess as UCI and PGN write it.

use cozy_chess::{
    Board, Color, File, Rank, Square, get_king_moves,
    util::{display_san_move, parse_uci_move},
};

use super::{Chess, State, outcome_without_moves};
use crate::{Outcome, Side, Transcript, grid, transcript::wrapped};

pub fn picture(board: &Board) -> String {
    let rows: Vec<_> = Rank::ALL.iter().rev().map(ToString::to_string).collect();
    grid::picture(&File::ALL.map(|file| file.to_string()), &rows, |cell| {
        let square = Square::index(cell).flip_rank();
        let letter = board.piece_on(square).map_or('.', char::from);
        if board.color_on(square) == Some(Color::White) { letter.to_ascii_uppercase() } else { letter }
    })
}

/// `startpos` or `fen FEN`, and then perhaps `moves` and the moves.
pub fn uci_position(text: &str) -> Result<State, String> {
    let mut words = text.split_whitespace();
    let mut state = match words.by_ref().take_while(|&word| word != "moves").collect::<Vec<_>>()[..] {
        ["startpos"] => State::new(Board::startpos()),
        ["fen", ref fields @ ..] => State::with_guessed_past(read_fen(fields)?),
        _ => return Err("a position is startpos or fen FEN, and then perhaps moves".into()),
    };
    for word in words {
        let parsed = parse_uci_move(&state.board, word).ok().filter(|&parsed| state.board.is_legal(parsed));
        state.play(parsed.ok_or_else(|| format!("{word:.10} is not a legal move"))?);
    }
    state.outcome = outcome_without_moves(&state.board);
    Ok(state)
}

pub(super) fn read_fen(fields: &[&str]) -> Result<Board, String> {
    let [placement, mover, castling, en_passant, ref counters @ ..] = *fields else {
        return Err("a FEN has at least four fields".into());
    };
    // Test suites leave the counters out, and GUIs let them pass what cozy-chess takes.
    let counter = |at: usize| counters.get(at).map_or(Ok(0), |text| text.parse::<u16>());
    let (Ok(clock), Ok(number), ..=2) = (counter(0), counter(1), counters.len()) else {
        return Err("a FEN ends with two numbers".into());
    };
    let fen = format!("{placement} {mover} {castling} {en_passant} {} {}", clock.min(100), number.max(1));
    let board = Board::from_fen(&fen, false).map_err(|error| format!("the FEN is wrong: {error}"))?;
    // cozy-chess lets this through, and panics once one king has taken the other.
    if get_king_moves(board.king(Color::White)).has(board.king(Color::Black)) {
        return Err("the FEN is wrong: the kings touch".into());
    }
    let is_standard = |colour| {
        let rights = board.castle_rights(colour);
        let rooks_at_home =
            rights.short.is_none_or(|file| file == File::H) && rights.long.is_none_or(|file| file == File::A);
        rooks_at_home && (rights.short.or(rights.long).is_none() || board.king(colour).file() == File::E)
    };
    if !Color::ALL.into_iter().all(is_standard) {
        return Err(
            "the FEN is wrong: a king that may castle is not on its square, and Chess960 is not supported".into()
        );
    }
    Ok(board)
}

pub fn pgn(chess: &Chess, transcript: &Transcript) -> String {
    let result = match transcript.outcome {
        Some(Outcome::Win(Side::First)) => "1-0",
        Some(Outcome::Win(Side::Second)) => "0-1",
        Some(Outcome::Draw) => "1/2-1/2",
        None => "*",
    };
    let moves = transcript.names(chess, |chess, State { board, .. }, played| {
        let number =
            if board.side_to_move() == Color::White { format!("{}. ", board.fullmove_number()) } else { String::new() };
        format!("{number}{}", display_san_move(board, chess.table.decode(board, played)))
    });
    let [white, black] = [0, 1].map(|index| transcript.escaped_player(index, '"'));
    let roster = [("Event", "Kumite"), ("Site", "?"), ("Date", "????.??.??"), ("Round", "?")];
    let tags = roster.into_iter().chain([("White", white.as_str()), ("Black", &black), ("Result", result)]);
    let tags: String = tags.map(|(name, value)| format!("[{name} \"{value}\"]\n")).collect();
    format!("{tags}\n{}\n\n", wrapped(moves.into_iter().chain([result.to_owned()])))
}

//! The rules, planes and notation of chess.

use kumite_games::{Catalog, Move, Outcome, Position, Rules, Side, Transcript, conformance::perft};

fn chess() -> Rules {
    Catalog::builtin().parse("chess").unwrap()
}

fn after(fen: &str, moves: &str) -> Position {
    let mut position = chess().set_up(&format!("fen {fen}")).unwrap();
    moves.split_whitespace().for_each(|name| position.play(position.parse_move(name).unwrap()));
    position
}

/// The six standard positions of the Chess Programming Wiki.
#[test]
fn the_published_move_counts_hold() {
    for (fen, depth, count) in [
        ("rnbqkbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w KQkq - 0 1", 5, 4_865_609),
        ("r3k2r/p1ppqpb1/bn2pnp1/3PN3/1p2P3/2N2Q1p/PPPBBPPP/R3K2R w KQkq -", 4, 4_085_603),
        ("8/2p5/3p4/KP5r/1R3p1k/8/4P1P1/8 w - - 0 1", 6, 11_030_083),
        ("r3k2r/Pppp1ppp/1b3nbN/nP6/BBP1P3/q4N2/Pp1P2PP/R2Q1RK1 w kq - 0 1", 5, 15_833_292),
        ("r2q1rk1/pP1p2pp/Q4n2/bbp1p3/Np6/1B3NBn/pPPP1PPP/R3K2R b KQ - 0 1", 5, 15_833_292),
        ("rnbq1k1r/pp1Pbppp/2p5/8/2B5/8/PPP1NnPP/RNBQK2R w KQ - 1 8", 4, 2_103_487),
        ("r4rk1/1pp1qppp/p1np1n2/2b1p1B1/2B1P1b1/P1NP1N2/1PP1QPPP/R4RK1 w - - 0 10", 4, 3_894_594),
    ] {
        assert_eq!(perft(&after(fen, ""), depth), count, "{fen}");
    }
}

#[test]
fn each_kind_of_draw_ends_the_game() {
    let shuffle = "g8f6 g1f3 f6g8 f3g1";
    for (fen, moves, outcome) in [
        ("k7/8/1K6/8/8/8/8/2Q5 w - - 0 1", "c1c7", Some(Outcome::Draw)),
        ("k7/8/1K6/8/8/8/8/2Q5 w - - 99 1", "c1c2", Some(Outcome::Draw)),
        ("k7/8/1K6/8/8/8/8/2Q5 w - - 98 1", "c1c2", None),
        ("k7/8/1K6/8/8/8/8/2Q5 w - - 99 1", "c1c8", Some(Outcome::Win(Side::First))),
        ("k7/8/8/8/8/8/r7/K1N5 w - - 0 1", "a1a2", Some(Outcome::Draw)),
        ("k2b4/8/8/8/8/8/r7/K1B5 w - - 0 1", "a1a2", Some(Outcome::Draw)),
        ("k1b5/8/8/8/8/8/r7/K1B5 w - - 0 1", "a1a2", None),
        // After the double step a capture en passant is possible only in the second, so its position is another.
        ("k5n1/8/8/8/8/8/4P3/K5N1 w - - 0 1", &format!("e2e4 {shuffle} {shuffle}"), Some(Outcome::Draw)),
        ("k5n1/8/8/8/3p4/8/4P3/K5N1 w - - 0 1", &format!("e2e4 {shuffle} {shuffle}"), None),
    ] {
        assert_eq!(after(fen, moves).outcome(), outcome, "{fen} {moves}");
    }
}

#[test]
fn moves_have_leelas_indices_for_either_colour() {
    let index = |fen, name| after(fen, "").parse_move(name).unwrap();
    let (white, black) = ("4k3/P6P/8/8/8/8/4P3/R3K2R w KQ - 0 1", "r3k2r/4p3/8/8/8/8/p6p/4K3 b kq - 0 1");
    for (as_white, as_black, expected) in [
        ("e2e4", "e7e5", 322),
        ("e1g1", "e8g8", 103),
        ("e1c1", "e8c8", 97),
        ("a7a8n", "a2a1n", 1401),
        ("a7a8q", "a2a1q", 1792),
        ("h7h8b", "h2h1b", 1857),
    ] {
        assert_eq!([index(white, as_white), index(black, as_black)], [Move(expected); 2]);
    }
}

#[test]
fn planes_are_leelas_from_the_movers_side() {
    let rules = chess();
    let packed = rules.pack(&rules.replay("g1f3 g8f6 f3g1 f6g8 b1c3 b8c6 a1b1").unwrap());
    let plane = |index: usize| u64::from_le_bytes(packed[8 * index..][..8].try_into().unwrap());
    // Black's pawns on its second rank, its king on e1, and White's rooks on b8 and h8, then on a8 and h8.
    assert_eq!([plane(0), plane(5), plane(9), plane(13 + 9)], [0xff00, 0x10, 0x82 << 56, 0x81 << 56]);
    assert_eq!([plane(12), plane(3 * 13 + 12), plane(7 * 13 + 12)], [0, u64::MAX, 0]);
    assert_eq!(rules.layout().levels_of(&packed), [1, 1, 0, 1, 1, 7, 0, 1]);
    assert!(
        rules.layout().channels() == 112 && rules.pack(&rules.start())[13 * 8..104 * 8].iter().all(|&byte| byte == 0)
    );
}

#[test]
fn a_wrong_position_is_refused_and_a_claimable_draw_is_played_on() {
    for (text, cause) in [
        ("", "startpos or fen"),
        ("fen 8/8/8/8/8/8/8/8 w - - 0 1", "FEN is wrong"),
        ("fen k7/8/8/8/8/8/8/K7 w", "four fields"),
        ("fen 8/8/8/3kK3/8/8/8/R7 w - - 0 1", "kings touch"),
        ("fen k7/8/8/8/8/8/8/K7 w - - x 1", "two numbers"),
        ("fen k7/8/8/8/8/8/8/1K5R w K - 0 1", "Chess960"),
        ("startpos moves e2e5", "e2e5 is not a legal move"),
        ("startpos moves é2e4", "not a legal move"),
    ] {
        assert!(chess().set_up(text).is_err_and(|error| error.contains(cause)), "{text}");
    }
    assert_eq!(chess().set_up("fen k7/8/8/8/8/8/8/K7 w - - 140 200 moves a1a2").unwrap().outcome(), None);
}

#[test]
fn a_game_is_saved_as_pgn() {
    let mut position = chess().start();
    let play = |name| position.parse_move(name).inspect(|&chosen| position.play(chosen)).unwrap();
    let moves = ["f2f3", "e7e5", "g2g4", "d8h4"].map(play).to_vec();
    let pgn =
        chess().transcribe(&Transcript { players: ["a \"b\"".into(), "c".into()], moves, outcome: position.outcome() });
    assert!(
        pgn.ends_with("[White \"a \\\"b\\\"\"]\n[Black \"c\"]\n[Result \"0-1\"]\n\n1. f3 e5 2. g4 Qh4# 0-1\n\n"),
        "{pgn}"
    );
}

#[test]
fn a_fen_gets_a_past_in_which_its_double_step_shows() {
    let from_fen = chess().pack(&after("rnbqkbnr/pppppppp/8/8/4P3/8/PPPP1PPP/RNBQKBNR b KQkq e3 0 1", ""));
    let (played, position) = (chess().pack(&chess().replay("e2e4").unwrap()), 13 * 8);
    assert_eq!(from_fen[..2 * position], played[..2 * position]);
    assert_eq!(from_fen[7 * position..8 * position], played[position..2 * position]);
}

/// Every FEN that is accepted must be safe to search.
#[test]
fn no_fen_makes_the_rules_panic() {
    use rand::{RngExt, seq::IndexedRandom};
    let (rules, mut random, mut accepted) = (chess(), kumite_games::random_stream(&[1]), 0);
    for _ in 0..20_000 {
        let mut squares = [b'1'; 64];
        for &piece in &b"KkPpRrPpQnBp"[..random.random_range(2..12)] {
            squares[random.random_range(0..64)] = piece;
        }
        let ranks: Vec<_> = squares.chunks(8).map(String::from_utf8_lossy).collect();
        let rest = ["w - -", "b - -", "w K -", "b q -", "w - d6", "b - e3"].choose(&mut random).unwrap();
        if let Ok(position) = rules.set_up(&format!("fen {} {rest}", ranks.join("/"))) {
            accepted += u32::from(perft(&position, 2) > 0 && !rules.pack(&position).is_empty());
        }
    }
    assert!(accepted > 1000, "{accepted}");
}

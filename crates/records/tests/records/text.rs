//! PGN and SGF.

use kumite_testkit::fuzz;

use crate::{assert_skipped, gzip, names, read, rules, tar};

const PGN: &str = r#"A heading, with words.
[Event "Caf\u{e9} \"[1]\""]
[Result "1-0"]

1.e4 {a (comment} e6 $1 2. e5!? (2. d4 (2. Nf3 {x}) 1-0) 2... d5 ; rest ) of the line
3. exd6 e.p. +- Nf6 4. dxc7 Be7 5. cxb8=N 0-0 1-0
%escaped
[Event "No result"]
[FEN "k7/7P/8/8/8/8/8/R3K3 b Q - 0 1"]

1... Kb7 2. O-O-O Kb6 3. h8Q *
[Event "Mate, and no result"]

1. f3 e5 2. g4 Qh4#
[Event "Past a repetition"]
[Result "1/2-1/2"]

1. Nf3 Nf6 2. Ng1 Ng8 3. Ng1-f3 g8f6 4. Ng1 Ng8 5. e4 1/2-1/2
"#;

const SGF: &str = r"Text (before) it.
(;FF[4]GM[1]SZ[5]KoMi[0.5]RE[W+R]C[a \] and a (]AB[aa][ba:ca]AW[ee]
;W[cc](;B[bb];W[](;B[tt];W[dd])(;B[dd]))(;B[dd]))
(;SZ[5];B[aa];B[bb];W[cc])";

#[test]
fn a_pgn_gives_its_main_lines_in_any_encoding() {
    let (games, skipped) = read("games", PGN.as_bytes());
    assert_skipped(&skipped, &[]);
    let described: Vec<_> = games.iter().map(|game| (names(&rules("chess"), game), game.result)).collect();
    let expected = [
        ("e2e4 e7e6 e4e5 d7d5 e5d6 g8f6 d6c7 f8e7 c7b8n e8g8", Some(1)),
        ("a8b7 e1c1 b7b6 h7h8q", None),
        ("f2f3 e7e5 g2g4 d8h4", Some(-1)),
        ("g1f3 g8f6 f3g1 f6g8 g1f3 g8f6 f3g1 f6g8 e2e4", Some(0)),
    ];
    assert_eq!(described, expected.map(|(moves, result)| (moves.to_owned(), result)));

    let text = PGN.replace(r"\u{e9}", "\u{e9}");
    let forms = [
        text.chars().map(|letter| letter as u8).collect(),
        format!("\u{feff}{text}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("\u{feff}{text}").replace('\n', "\r").into_bytes(),
        gzip(&tar(&[
            ("._a.pgn", b"\0\x05\x16\x07 ([Event \""),
            ("LICENSE", b"(c) nobody"),
            ("a.pgn.gz", &gzip(text.as_bytes())),
        ])),
        zstd::encode_all(text.as_bytes(), 1).unwrap(),
    ];
    for form in forms {
        assert_eq!(read("games", &form), (games.clone(), Vec::new()));
    }
}

#[test]
fn a_bad_game_is_skipped_with_its_place_and_reason_and_the_rest_is_kept() {
    let good = "[Event \"Good\"]\n1. e4 e5 1-0\n";
    for (bad, cause) in [
        ("1. e4 e5\n2. Ke3 Nf6 1-0".to_owned(), "a.pgn, game 2 at line 5: \"Ke3\" is not a legal move"),
        ("1. d4 d5 2. Nf3 Nf6 3. Nd2 *".into(), "\"Nd2\" is not a legal move"),
        ("1. e4 -- *".into(), "\"--\" is not"),
        ("[FEN \"x\"]\n[Variant \"Antichess\"]\n1. e3 *".into(), "variant \"Antichess\""),
        ("[FEN \"8/8/8/8/8/8/8/8 w - - 0 1\"]\n*".into(), "the FEN is wrong"),
        ("1. e4 {lost".into(), "a comment is not closed"),
        ("1. e4 (1. d4 1-0".into(), "a variation is not closed"),
        (format!("1. e4 {}", "(".repeat(1 << 20)), "deeper than 256"),
        (format!("1. e4 {} *", "x".repeat(1 << 20)), "is not a legal move"),
        ("Nf3 Nf6 Ng1 Ng8 ".repeat(4000), "more than 12700 moves"),
    ] {
        let (games, skipped) = read("a.pgn", format!("{good}[Event \"Bad\"]\n{bad}\n{good}").as_bytes());
        assert_skipped(&skipped, &[cause]);
        assert_eq!(games.len(), 2, "{cause}");
    }
    let (games, skipped) = read("a.pgn", format!("{good}[Result \"1-0\"]\n1. e4 e5 2.").as_bytes());
    assert_skipped(&skipped, &["ends within this game"]);
    assert_eq!(games.len(), 1);
    assert_skipped(&read("a", &(0..9).fold(good.as_bytes().to_vec(), |bytes, _| gzip(&bytes))).1, &["archives deep"]);
}

#[test]
fn an_sgf_gives_its_main_lines_with_their_stones_set_up() {
    let (games, skipped) = read("games", format!("({SGF}").split_once("it.\n").unwrap().1.as_bytes());
    assert_eq!((&games, skipped), (&read("a.sgf", SGF.as_bytes()).0, Vec::new()));
    let described: Vec<_> =
        games.iter().map(|game| (&game.start[..], names(&rules("go:size=5"), game), game.result)).collect();
    assert_eq!(
        described,
        [("b A5 b B5 b C5 w E1 w", "C3 B4 pass pass D2".into(), Some(-1)), ("b A5 b B4 w", "C3".into(), None)]
    );

    for (bad, cause) in [
        ("(;SZ[5];B[aa];W[aa])".to_owned(), "game 2 at line 2: move 2, A5, is not legal"),
        ("(;SZ[5];B[aa];W[bb];W[cc])".into(), "out of turn"),
        ("(;SZ[5];B[az])".into(), "not on the board"),
        ("(;SZ[5];B[aa];AB[bb])".into(), "in the middle"),
        ("(;GM[2]SZ[8])".into(), "not Go"),
        ("(;SZ[9:13])".into(), "not square"),
        ("(;SZ[9];B[aa])".into(), "the dataset is of go:size=5"),
        ("(;SZ[5];B[aa]".into(), "not closed"),
        ("(;SZ[99])".into(), "size must be"),
        (format!("{}{}", "(;".repeat(20_000), ")".repeat(20_000)), "nest deeper"),
    ] {
        let (games, skipped) = read("a.sgf", format!("(;SZ[5];B[cc])\n{bad}\n(;SZ[5];B[bb])(;SZ[5];B[c").as_bytes());
        assert_skipped(&skipped, &[cause, "ends within this game"]);
        assert_eq!(games.len(), 2);
    }
}

#[test]
fn odd_spellings_are_read_and_odd_files_are_not_misread() {
    let lengths = |name, bytes: &[u8]| {
        let (games, skipped) = read(name, bytes);
        (games.iter().map(|game| (game.moves.len(), game.result)).collect::<Vec<_>>(), skipped.len())
    };
    let typeset = "(c) 2020; me\n[White \"a\\\\\"] 1.\u{a0}e4+- 1\u{2026}e5 2. \u{2658}f3 1\u{2013}0";
    assert_eq!(lengths("a.pgn", typeset.as_bytes()), (vec![(3, Some(1))], 0));
    assert_eq!(
        lengths("a.pgn", b"1. e4 e5\n\n1. d4 1... d5 \xbd-\xbd 2. Nf3\n1. e5 *"),
        (vec![(2, None), (2, Some(0))], 2)
    );
    assert_eq!(lengths("a", b"(;CA[Shift_JIS]SZ[5]PB[\x94\x5c]RE[Black+R];B[aa])"), (vec![(1, Some(1))], 0));
    assert_eq!(lengths("a.pgn.gz", &[gzip(b"1. e4 *"), vec![0; 512]].concat()), (vec![(1, None)], 0));
    assert_eq!(lengths("a.pgn", b"[Event \"\"]\n1. e4 {c} 1. ... e5 2. Nf3 1-0"), (vec![(3, Some(1))], 0));
    let parted = |gap: &[u8]| lengths("a.pgn.gz", &[&gzip(b"1. e4 *\n"), gap, &gzip(b"1. d4 *\n")].concat());
    assert_eq!([parted(&[0; 20_000]), parted(b"damage")], [(vec![(1, None); 2], 0), (vec![(1, None)], 1)]);
    for root in ["(;CA[UTF-8]SZ[5]", "(\n;\nEV[a \\] (;b]\nSZ[5]"] {
        assert_eq!(lengths("a", format!("(;SZ[5];B[aa]{root};B[bb];W[cc])").as_bytes()), (vec![(2, None)], 1));
    }
    assert_skipped(&read("t", &tar(&[("games.zip", b"PK\x03\x04")])).1, &["unpacked first"]);
}

#[test]
fn no_text_makes_a_reader_panic_or_pass_on_an_illegal_game() {
    let words = [
        "(", ")", "{", "}", "[", "]", "\"", "\n", "O-O", "=Q", "=K", "Kxh1", "e1g1", "e1h1", "Pa1", "1-0", "k", "K",
        "Qkq", "e3", "8/",
    ];
    fuzz(&[PGN.into(), tar(&[("a.pgn", PGN.as_bytes())]), gzip(PGN.as_bytes())], &words, 1500, |bytes| {
        drop(read("a.pgn", bytes))
    });
    let words =
        ["(", ")", ";", "[", "]", "\\", "AB[aa:ee]", "AE[aa]", "AW[ab][ba]", "B[]", "W[ab]", "SZ[19]", "KM[nan]", ":"];
    fuzz(&[SGF.into()], &words, 1500, |bytes| drop(read("a.sgf", bytes)));
}

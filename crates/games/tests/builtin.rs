//! The built-in games against the conformance suite and published counts.

use kumite_games::{Catalog, Outcome, Rules, Side, conformance, greedy_moves};

fn game(text: &str) -> Rules {
    Catalog::builtin().parse(text).unwrap()
}

fn perfts(rules: &Rules, depth: u32) -> Vec<u64> {
    (1..=depth).map(|depth| conformance::perft(&rules.start(), depth)).collect()
}

#[test]
fn every_game_conforms() {
    let variants = [
        "connect4:width=4,height=3,connect=3",
        "connect4:width=16,height=7,connect=5",
        "go:size=5,ko=simple",
        "go:size=19",
        "oware:maxMoves=20",
    ];
    for name in Catalog::builtin().names().into_iter().chain(variants) {
        let games = if name.contains("19") { 3 } else { 40 };
        conformance::check(&game(name), games).unwrap_or_else(|violation| panic!("{name}: {violation}"));
    }
}

#[test]
fn connect_four_has_the_published_move_counts() {
    assert_eq!(perfts(&game("connect4"), 8), [7, 49, 343, 2401, 16807, 117_649, 823_536, 5_673_234]);
}

#[test]
fn tic_tac_toe_has_the_published_move_counts() {
    assert_eq!(perfts(&game("tictactoe"), 9), [9, 72, 504, 3024, 15120, 54720, 148_176, 200_448, 127_872]);
}

#[test]
fn connect_four_lines_win_for_either_side_and_do_not_wrap() {
    let outcome = |moves| game("connect4").replay(moves).unwrap().outcome();
    assert_eq!(outcome("1 2 1 2 1 2 1"), Some(Outcome::Win(Side::First)));
    assert_eq!(outcome("1 2 1 3 1 4 7 5"), Some(Outcome::Win(Side::Second)));
    assert_eq!(outcome("1 2 2 3 3 4 3 4 4 7 4"), Some(Outcome::Win(Side::First)));
    assert_eq!(outcome("7 6 6 5 5 4 5 4 4 1 4"), Some(Outcome::Win(Side::First)));
    // Three at the top of column 1 and one at the bottom of column 2 are neighbours only as bits.
    assert_eq!(outcome("2 1 1 1 1 7 1 7 1"), None);
}

#[test]
fn connect_four_options_change_the_rules() {
    let small = game("connect4:width=5,height=4,connect=3");
    assert_eq!(small.start().moves().len(), 5);
    assert_eq!(small.replay("1 1 1 1").unwrap().moves().len(), 4);
    assert_eq!(small.replay("1 1 2 2 3").unwrap().outcome(), Some(Outcome::Win(Side::First)));
}

#[test]
fn a_game_is_written_as_it_is_read() {
    let rules = game("connect4:width=8");
    assert_eq!(rules.id().to_string(), "connect4:width=8,height=6,connect=4");
    assert_eq!(game(&rules.id().to_string()).id(), rules.id());
}

#[test]
fn mistakes_name_their_cause() {
    for (text, cause) in [
        ("connect5", "unknown game \"connect5\"; this program knows"),
        ("connect4:widht=7", "no option \"widht\"; it has width, height, connect"),
        ("connect4:width=wide", "width: invalid type"),
        ("connect4:width=99", "they are 99 and 6"),
        ("connect4:connect=9", "connect must be 3 to 7"),
        ("connect4:width", "NAME:KEY=VALUE"),
        ("go:size=4", "size must be 5 to 19"),
        ("go:komi=1000", "komi must be no more than"),
        ("go:ko=japanese", "ko: unknown variant `japanese`, expected `superko` or `simple`"),
        ("oware:maxMoves=0", "1 or more"),
        ("tictactoe:size=4", "it has none"),
    ] {
        let error = Catalog::builtin().parse(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
    let error = |moves| game("tictactoe").replay(moves).err().unwrap();
    assert!(error("a1 A1").starts_with("move 2: \"A1\" is not a legal move"));
    assert!(error("a1 a2 b1 b2 c1 c2").contains("after the end of the game"));
}

#[test]
fn data_of_another_encoding_is_refused() {
    let mut id = game("tictactoe").id().clone();
    id.encoding += 1;
    assert!(Catalog::builtin().restore(&id).unwrap_err().to_string().contains("encoding 2 of tictactoe"));
}

#[test]
fn othello_has_the_published_move_counts_and_passes_only_when_it_must() {
    let rules = game("othello");
    assert_eq!(perfts(&rules, 9), [4, 12, 56, 244, 1396, 8200, 55092, 390_216, 3_005_288]);
    assert!(rules.replay("pass").is_err());
    let stuck = rules.replay("d3 c3 b3 b2 f5 a3 a1 c1").unwrap();
    assert_eq!(stuck.moves().into_iter().map(|only| stuck.move_name(only)).collect::<Vec<_>>(), ["pass"]);
    assert_eq!(rules.replay("e6 f4 e3 f6 g5 d6 e7 f5 c5").unwrap().outcome(), Some(Outcome::Win(Side::First)));
}

#[test]
fn oware_has_the_known_move_counts_and_ends_at_its_cap() {
    let rules = game("oware");
    assert_eq!(perfts(&rules, 8), [6, 36, 190, 1014, 5219, 27332, 139_157, 711_414]);
    assert_eq!(game("oware:maxMoves=2").replay("1 1").unwrap().outcome(), Some(Outcome::Draw));
}

#[test]
fn greedy_takes_what_is_there_to_take() {
    for (name, moves, best) in [
        ("connect4", "1 2 1 2 1", "1"),
        ("connect4", "1 2 1 2 1 2", "1"),
        ("tictactoe", "a1 b2 a2", "a3"),
        ("othello", "d3 c3 b3 b2 f5 a3", "a1"),
        ("chess", "e2e4 d7d5 d1g4", "c8g4"),
        ("chess", "f2f3 e7e5 g2g4", "d8h4"),
        ("go:size=5", "B1 A1 E5 C3", "A2"),
    ] {
        let position = game(name).replay(moves).unwrap();
        assert_eq!(
            greedy_moves(&position).into_iter().map(|chosen| position.move_name(chosen)).collect::<Vec<_>>(),
            [best]
        );
    }
}

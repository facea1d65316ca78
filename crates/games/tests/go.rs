//! The rules, planes and notation of Go.

use kumite_games::{Catalog, Outcome, Position, Rules, Side, Transcript};

fn go(options: &str) -> Rules {
    Catalog::builtin().parse(&format!("go:size=5,{options}")).unwrap()
}

/// The points at which a plane is set, by name.
fn plane(rules: &Rules, position: &Position, plane: usize) -> Vec<String> {
    let mut points = Vec::new();
    rules.layout().for_each_bit(&rules.pack(position), |bit| points.extend((bit / 25 == plane).then_some(bit % 25)));
    points.into_iter().map(|point| format!("{}{}", char::from(b'A' + point as u8 % 5), 5 - point / 5)).collect()
}

const KO: &str = "B3 C3 A2 D2 B1 C1 C2 B2";

#[test]
fn suicide_is_illegal_unless_it_captures() {
    assert!(go("").replay("A2 E5 B1 A1").is_err());
    assert!(go("").replay("A2 A3 B1 B2 E5 A1").is_ok());
}

#[test]
fn a_ko_cannot_be_taken_back_at_once_and_superko_remembers_longer() {
    for rule in ["ko=superko", "ko=simple"] {
        assert!(go(rule).replay(&format!("{KO} C2")).is_err());
        assert!(go(rule).replay(&format!("{KO} E5 A5 C2")).is_ok());
    }
    let after_passes = |rule| go(rule).set_up("b B3 w C3 b A2 w D2 b B1 w C1 b C2 w B2 b pass w pass b C2").is_ok();
    assert_eq!([after_passes("ko=superko"), after_passes("ko=simple")], [false, true]);
}

#[test]
fn area_and_komi_decide_after_two_passes_or_at_the_cap() {
    // Black has three columns of five, and White two.
    let walls = "C1 D1 C2 D2 C3 D3 C4 D4 C5 D5";
    let outcome = |options, end| go(options).replay(&format!("{walls} {end}")).unwrap().outcome();
    assert_eq!([outcome("komi=4.5", "pass"), outcome("komi=4.5", "pass E1 pass")], [None, None]);
    assert_eq!(outcome("komi=4.5", "pass pass"), Some(Outcome::Win(Side::First)));
    assert_eq!(outcome("komi=5", "pass pass"), Some(Outcome::Draw));
    assert_eq!(outcome("komi=5.5,maxMoves=10", ""), Some(Outcome::Win(Side::Second)));
}

#[test]
fn planes_show_history_liberties_colour_and_the_last_pass() {
    let rules = go("");
    let position = rules.replay("A1 B1 pass").unwrap();
    let shown = [0, 1, 2, 3, 4, 5, 6, 7, 17, 18, 19].map(|index| plane(&rules, &position, index).join(" "));
    assert_eq!(shown, ["B1", "A1", "B1", "A1", "", "A1", "", "", "A1", "B1", ""]);
    assert_eq!(rules.layout().levels_of(&rules.pack(&position)), [0, 1, 1]);
}

#[test]
fn filling_a_true_eye_is_legal_but_not_sensible() {
    let rules = go("");
    let is_sensible = |stones: &str| {
        let position = rules.set_up(&format!("b A2 b B1 {stones} b")).unwrap();
        assert!(position.parse_move("A1").is_ok());
        plane(&rules, &position, 16).contains(&"A1".to_owned())
    };
    assert!(!is_sensible("b B2") && is_sensible("w B2") && is_sensible(""));
    // B2 is empty, and is a true eye as long as only one of its own diagonals is bad.
    assert!(!is_sensible("b B3 b C2 b C1 b A3") && is_sensible("b B3 b C2 b C1"));
}

#[test]
fn a_game_is_saved_as_sgf() {
    let rules = go("komi=0.5");
    let mut position = rules.start();
    let play = |name| position.parse_move(name).inspect(|&chosen| position.play(chosen)).unwrap();
    let moves = ["A5", "pass", "pass"].map(play).to_vec();
    let mut transcript = Transcript { players: [r"a]\".into(), "b\n".into()], moves, outcome: position.outcome() };
    let expected = "(;FF[4]GM[1]CA[UTF-8]SZ[5]KM[0.5]RU[Chinese]PB[a\\]\\\\]PW[b ]RE[B+24.5]\n;B[aa] ;W[] ;B[])\n";
    assert_eq!(rules.transcribe(&transcript), expected);
    transcript.moves.pop();
    assert!(rules.transcribe(&transcript).contains("RE[B+R]"));
}

#[test]
fn a_controllers_game_is_not_about_to_end_at_the_cap() {
    let mut position = go("maxMoves=4").set_up("b A1 w B2 b C3 w").unwrap();
    position.play(position.parse_move("D4").unwrap());
    assert_eq!(position.outcome(), None);
}

#[test]
fn area_planes_show_what_each_side_holds() {
    let rules = go("areaPlanes=true");
    let position = rules.replay("A2 E5 B1").unwrap();
    assert_eq!([20, 21].map(|index| plane(&rules, &position, index).join(" ")), ["E5", "A2 A1 B1"]);
    assert_eq!(go("").layout().planes, 20);
}

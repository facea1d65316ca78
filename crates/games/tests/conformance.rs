//! The conformance suite finds each kind of mistake that it is there for.

use kumite_games::{Game, Layout, Move, Outcome, Planes, PolicyLayout, Proof, Rules, Side, Symmetry, conformance};
use serde::{Deserialize, Serialize};

/// Players take cells of a 1x3 board in turn, and the middle one wins. The option plants one mistake.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Flawed {
    flaw: String,
}

impl Game for Flawed {
    const NAME: &'static str = "flawed";
    type Options = Flawed;
    type State = Vec<Move>;

    fn new(options: &Flawed) -> Result<Self, String> {
        Ok(options.clone())
    }

    fn layout(&self) -> Layout {
        let max_plies = if self.flaw == "endless" { 1 } else { 3 };
        Layout { height: 1, width: 3, planes: 1, levels: vec![], moves: 3, policy: PolicyLayout::Cells, max_plies }
    }

    fn start(&self) -> Vec<Move> {
        Vec::new()
    }

    fn mover(&self, taken: &Vec<Move>) -> Side {
        [Side::First, Side::Second][taken.len() % 2]
    }

    fn outcome(&self, taken: &Vec<Move>) -> Option<Outcome> {
        (taken.last() == Some(&Move(1)) && self.flaw != "stuck").then(|| Outcome::Win(self.mover(taken).other()))
    }

    fn legal_moves(&self, taken: &Vec<Move>, moves: &mut Vec<Move>) {
        moves.extend((0..3).map(Move).filter(|cell| !taken.contains(cell)));
        match self.flaw.as_str() {
            "twice" => moves.push(Move(1)),
            "range" => moves.push(Move(3)),
            _ => {}
        }
    }

    fn play(&self, taken: &mut Vec<Move>, chosen: Move) {
        taken.push(chosen);
    }

    fn encode(&self, taken: &Vec<Move>, planes: &mut Planes<'_>) {
        taken.iter().for_each(|cell| planes.set(usize::from(self.flaw == "planes"), cell.index()));
    }

    fn move_name(&self, _: &Vec<Move>, chosen: Move) -> String {
        if self.flaw == "names" { "x".into() } else { chosen.0.to_string() }
    }

    fn draw(&self, taken: &Vec<Move>) -> String {
        format!("{taken:?}")
    }

    fn symmetries(&self) -> Vec<Symmetry> {
        let mut mirror = Symmetry::mirror(&self.layout());
        if self.flaw == "mirror" {
            mirror.moves = vec![0, 1, 2];
        }
        vec![mirror]
    }

    fn foresee(&self, taken: &Vec<Move>, _: Move) -> Option<Proof> {
        (self.flaw == "foresight").then(|| Proof { outcome: Outcome::Win(self.mover(taken)), plies: 0 })
    }
}

fn check(flaw: &str) -> Result<(), conformance::Violation> {
    let options = [("flaw".to_owned(), flaw.into())].into_iter().collect();
    conformance::check(&Rules::new::<Flawed>(&options).unwrap(), 20)
}

#[test]
fn each_mistake_is_explained() {
    check("").unwrap();
    for (flaw, explanation) in [
        ("endless", "past layout.max_plies"),
        ("stuck", "no outcome and no legal move"),
        ("twice", "listed twice"),
        ("range", "not below layout.moves"),
        ("names", "both named \"x\""),
        ("mirror", "symmetry 1 changes the planes"),
        ("foresight", "foresee claims"),
        ("planes", "the game panicked: the layout has no cell"),
    ] {
        let violation = check(flaw).unwrap_err().to_string();
        assert!(violation.contains(explanation), "{flaw}: {violation}");
    }
}

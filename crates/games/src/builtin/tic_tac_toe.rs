//! Tic-tac-toe.

use crate::{Game, Layout, Move, NoOptions, Outcome, Planes, PolicyLayout, Side, Symmetry, grid};

/// Each octal digit is a row.
const LINES: [u16; 8] = [0o007, 0o070, 0o700, 0o111, 0o222, 0o444, 0o421, 0o124];
const ALL: u16 = 0o777;

/// Tic-tac-toe. Moves are the cells, from `a1` at the top left.
pub struct TicTacToe;

/// A tic-tac-toe position.
#[derive(Clone)]
pub struct Board {
    marks: [u16; 2],
    mover: Side,
    outcome: Option<Outcome>,
}

impl Board {
    fn empty(&self) -> u16 {
        ALL & !(self.marks[0] | self.marks[1])
    }
}

impl Game for TicTacToe {
    const NAME: &'static str = "tictactoe";
    type Options = NoOptions;
    type State = Board;

    fn new(_: &NoOptions) -> Result<Self, String> {
        Ok(TicTacToe)
    }

    fn layout(&self) -> Layout {
        Layout { height: 3, width: 3, planes: 3, levels: vec![], moves: 9, policy: PolicyLayout::Cells, max_plies: 9 }
    }

    fn start(&self) -> Board {
        Board { marks: [0; 2], mover: Side::First, outcome: None }
    }

    fn mover(&self, board: &Board) -> Side {
        board.mover
    }

    fn outcome(&self, board: &Board) -> Option<Outcome> {
        board.outcome
    }

    fn legal_moves(&self, board: &Board, moves: &mut Vec<Move>) {
        moves.extend(grid::set_bits(board.empty().into()).map(|cell| Move(cell as u16)));
    }

    fn play(&self, board: &mut Board, chosen: Move) {
        board.marks[board.mover.index()] |= 1 << chosen.0;
        let has_line = LINES.iter().fold(false, |found, line| found | (line & !board.marks[board.mover.index()] == 0));
        board.outcome = has_line.then_some(Outcome::Win(board.mover)).or((board.empty() == 0).then_some(Outcome::Draw));
        board.mover = board.mover.other();
    }

    fn encode(&self, board: &Board, planes: &mut Planes<'_>) {
        let cells = [board.marks[board.mover.index()], board.marks[board.mover.other().index()], board.empty()];
        cells.into_iter().enumerate().for_each(|(plane, bits)| planes.set_word(plane, 0, bits.into()));
    }

    fn move_name(&self, _: &Board, chosen: Move) -> String {
        grid::cell_name(3, chosen.index())
    }

    fn draw(&self, board: &Board) -> String {
        grid::lettered_picture(3, 3, |cell| grid::stone(|side| board.marks[side.index()] >> cell & 1 == 1))
    }

    fn symmetries(&self) -> Vec<Symmetry> {
        Symmetry::of_square(&self.layout())
    }

    fn appraise(&self, board: &Board, side: Side) -> f32 {
        let count = |line: &u16, owner: Side| (line & board.marks[owner.index()]).count_ones();
        let worth = |line| match (count(line, side), count(line, side.other())) {
            (0, 2) => -100.0,
            (own, 0) => own as f32,
            _ => 0.0,
        };
        LINES.iter().map(worth).sum()
    }

    fn defaults(&self) -> serde_json::Value {
        serde_json::json!({
            "network": {"resnet": {"blocks": 2, "channels": 16}},

            "selfPlay": {"openingMoves": 4},
            "training": {"steps": {"reuse": 8}},
            "arena": {"openingMoves": 3},
        })
    }
}

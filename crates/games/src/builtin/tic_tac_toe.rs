//! Tic-tac-toe.

use crate::{Game, Layout, Move, NoOptions, Outcome, Planes, PolicyLayout, Side, Symmetry, grid};

const LINES: [[usize; 3]; 8] = [[0, 1, 2], [3, 4, 5], [6, 7, 8], [0, 3, 6], [1, 4, 7], [2, 5, 8], [0, 4, 8], [2, 4, 6]];

/// Tic-tac-toe. Moves are the cells, from `a1` at the top left.
pub struct TicTacToe;

type Board = [Option<Side>; 9];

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
        [None; 9]
    }

    fn mover(&self, board: &Board) -> Side {
        if board.iter().flatten().count().is_multiple_of(2) { Side::First } else { Side::Second }
    }

    fn outcome(&self, board: &Board) -> Option<Outcome> {
        let winner =
            LINES.iter().find_map(|&[a, b, c]| board[a].filter(|_| board[a] == board[b] && board[b] == board[c]));
        winner.map(Outcome::Win).or_else(|| board.iter().all(Option::is_some).then_some(Outcome::Draw))
    }

    fn legal_moves(&self, board: &Board, moves: &mut Vec<Move>) {
        moves.extend((0..9).map(Move).filter(|cell| board[cell.index()].is_none()));
    }

    fn play(&self, board: &mut Board, chosen: Move) {
        board[chosen.index()] = Some(self.mover(board));
    }

    fn encode(&self, board: &Board, planes: &mut Planes<'_>) {
        let mover = self.mover(board);
        for (cell, owner) in board.iter().enumerate() {
            planes.set(owner.map_or(2, |owner| usize::from(owner != mover)), cell);
        }
    }

    fn move_name(&self, _: &Board, chosen: Move) -> String {
        grid::cell_name(3, chosen.index())
    }

    fn draw(&self, board: &Board) -> String {
        grid::lettered_picture(3, 3, |cell| grid::stone(board[cell]))
    }

    fn symmetries(&self) -> Vec<Symmetry> {
        Symmetry::of_square(&self.layout())
    }

    fn appraise(&self, board: &Board, side: Side) -> f32 {
        let count = |line: &[usize; 3], owner| line.iter().filter(|&&cell| board[cell] == Some(owner)).count();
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
            "training": {"reuse": 8},
            "arena": {"openingMoves": 3},
        })
    }
}

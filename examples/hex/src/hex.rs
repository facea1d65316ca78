//! Hex, without the swap rule. The first player joins top and bottom, and the second left and right.

use kumite::games::{Game, Layout, Move, Outcome, Planes, PolicyLayout, Side, Symmetry, grid};
use serde::{Deserialize, Serialize};

/// The game, which here is no more than its options.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Hex {
    size: usize,
}

impl Default for Hex {
    fn default() -> Self {
        Hex { size: 7 }
    }
}

/// Each side's stones, as that side sees the board: transposed for the second player. So both join top and bottom, and
/// the network has only one game to learn. Moves are cells in the mover's view too.
#[derive(Clone)]
pub struct State {
    stones: [u128; 2],
    mover: Side,
    winner: Option<Side>,
}

impl Hex {
    fn transposed(&self, cell: usize) -> usize {
        cell % self.size * self.size + cell / self.size
    }

    /// The stones that are joined to the top row, or to the bottom row.
    fn joined(&self, stones: u128, row: usize) -> u128 {
        let (size, left_column) = (self.size, (0..self.size).map(|row| 1_u128 << (row * self.size)).sum::<u128>());
        let mut reached = stones & ((1 << size) - 1) << (row * size);
        loop {
            let (can_go_left, can_go_right) = (reached & !left_column, reached & !(left_column << (size - 1)));
            let sideways =
                can_go_left >> 1 | can_go_left << (size - 1) | can_go_right << 1 | can_go_right >> (size - 1);
            let grown = reached | stones & (sideways | reached << size | reached >> size);
            if grown == reached {
                return reached;
            }
            reached = grown;
        }
    }

    /// Whose stone is on a cell, as `viewer` sees the board.
    fn owner(&self, state: &State, viewer: Side, cell: usize) -> Option<Side> {
        let views = [(viewer, cell), (viewer.other(), self.transposed(cell))];
        views.into_iter().find(|&(side, cell)| state.stones[side.index()] >> cell & 1 == 1).map(|(side, _)| side)
    }
}

impl Game for Hex {
    const NAME: &'static str = "hex";
    type Options = Hex;
    type State = State;

    fn new(&options: &Hex) -> Result<Self, String> {
        if (3..=11).contains(&options.size) { Ok(options) } else { Err("size must be 3 to 11".into()) }
    }

    fn layout(&self) -> Layout {
        let (size, cells) = (self.size, self.size * self.size);
        Layout {
            height: size,
            width: size,
            planes: 4,
            levels: vec![1.0],
            moves: cells,
            policy: PolicyLayout::Cells,
            max_plies: cells,
        }
    }

    fn start(&self) -> State {
        State { stones: [0; 2], mover: Side::First, winner: None }
    }

    fn mover(&self, state: &State) -> Side {
        state.mover
    }

    fn outcome(&self, state: &State) -> Option<Outcome> {
        state.winner.map(Outcome::Win)
    }

    fn legal_moves(&self, state: &State, moves: &mut Vec<Move>) {
        let empty = (0..self.size * self.size).filter(|&cell| self.owner(state, state.mover, cell).is_none());
        moves.extend(empty.map(|cell| Move(cell as u16)));
    }

    fn play(&self, state: &mut State, chosen: Move) {
        let stones = &mut state.stones[state.mover.index()];
        *stones |= 1 << chosen.0;
        if self.joined(*stones, 0) & self.joined(*stones, self.size - 1) != 0 {
            state.winner = Some(state.mover);
        }
        state.mover = state.mover.other();
    }

    fn encode(&self, state: &State, planes: &mut Planes<'_>) {
        // A small network cannot follow a long chain, so each side's stones that reach an edge get a plane too.
        for (side, first_plane) in [(state.mover, 0), (state.mover.other(), 2)] {
            let stones = state.stones[side.index()];
            let anchored = self.joined(stones, 0) | self.joined(stones, self.size - 1);
            for (plane, cells) in [(first_plane, stones), (first_plane + 1, anchored)] {
                grid::set_bits(cells)
                    .for_each(|cell| planes.set(plane, if side == state.mover { cell } else { self.transposed(cell) }));
            }
        }
        // Ones everywhere show the network where the board ends.
        planes.level(0, 1);
    }

    fn move_name(&self, state: &State, chosen: Move) -> String {
        grid::cell_name(
            self.size,
            if state.mover == Side::First { chosen.index() } else { self.transposed(chosen.index()) },
        )
    }

    fn draw(&self, state: &State) -> String {
        let square = grid::lettered_picture(self.size, self.size, |cell| {
            grid::stone(|side| self.owner(state, Side::First, cell) == Some(side))
        });
        square.lines().enumerate().map(|(row, line)| format!("{}{line}\n", " ".repeat(row * 3 / 2))).collect()
    }

    fn symmetries(&self) -> Vec<Symmetry> {
        vec![Symmetry::from_fn(&self.layout(), |row, column| (self.size - 1 - row, self.size - 1 - column))]
    }

    fn defaults(&self) -> serde_json::Value {
        serde_json::json!({
            "selfPlay": {
                "search": {"simulations": 16, "algorithm": {"gumbel": {"candidates": 8, "valueScale": 0.4}}},
            },
            "training": {"valueTarget": {"lookahead": {"searchWeight": 0.2}}},
        })
    }
}

#[cfg(test)]
mod tests {
    use kumite::games::{Catalog, conformance::assert_conforms};

    use super::*;

    #[test]
    fn it_conforms() {
        ["size=3", "size=7", "size=11"].into_iter().for_each(assert_conforms::<Hex>);
    }

    #[test]
    fn only_one_diagonal_joins() {
        let rules = Catalog::builtin().with::<Hex>().parse("hex:size=3").unwrap();
        let outcome = |moves| rules.replay(moves).unwrap().outcome();
        assert_eq!(outcome("c1 a1 b2 b1 a3"), Some(Outcome::Win(Side::First)));
        assert_eq!(outcome("a1 c1 b2 b1 c3"), None);
        assert_eq!(outcome("a1 a3 b1 b2 c3 c2"), Some(Outcome::Win(Side::Second)));
    }
}

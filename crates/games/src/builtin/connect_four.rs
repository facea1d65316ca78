//! Connect Four, on any board that fits a 128-bit bitboard.
//!
//! Each column takes `height + 1` bits from the bottom up. The spare bit stops a line from wrapping to the next column.

use serde::{Deserialize, Serialize};

use crate::{Game, Layout, Move, Outcome, Planes, PolicyLayout, Proof, Side, Symmetry, grid};

const MAX_SIDE: usize = 16;

/// Connect Four. Moves are the columns, from `1` on the left.
pub struct ConnectFour {
    options: Options,
    board: u128,
    bottom_row: u128,
    odd_rows: u128,
    /// For each value of each byte of a bitboard, its cells as the planes number them.
    cells_of_byte: Vec<[u128; 256]>,
}

/// The size of the board and of a winning line.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    width: usize,
    height: usize,
    connect: usize,
}

impl Default for Options {
    fn default() -> Self {
        Options { width: 7, height: 6, connect: 4 }
    }
}

/// A Connect Four position.
#[derive(Clone)]
pub struct State {
    stones: [u128; 2],
    /// For each side, the empty cells that would complete a line.
    threats: [u128; 2],
    mover: Side,
    outcome: Option<Outcome>,
}

impl State {
    fn occupied(&self) -> u128 {
        self.stones[0] | self.stones[1]
    }
}

impl ConnectFour {
    fn column(&self, chosen: Move) -> u128 {
        ((1 << self.options.height) - 1) << (chosen.index() * (self.options.height + 1))
    }

    fn in_rows(&self, bits: u128) -> u128 {
        self.cells_of_byte.iter().zip(bits.to_le_bytes()).fold(0, |all, (cells, byte)| all | cells[usize::from(byte)])
    }

    /// The lowest empty cell of each column.
    fn playable(&self, occupied: u128) -> u128 {
        occupied.wrapping_add(self.bottom_row) & self.board
    }

    /// The cells, empty or not, at which one more stone gives `stones` a line.
    fn completing(&self, stones: u128) -> u128 {
        let Options { width, height, connect } = self.options;
        if connect == 4 && width * (height + 1) <= 64 {
            return u128::from(completing_four(stones as u64, height)) & self.board;
        }
        self.completing_any(stones)
    }

    fn completing_any(&self, stones: u128) -> u128 {
        let Options { height, connect, .. } = self.options;
        let mut cells = 0;
        // after[k] holds the cells that are followed by k stones in a row.
        let mut after = [u128::MAX; MAX_SIDE];
        for step in [1, height, height + 1, height + 2] {
            for run in 1..connect {
                after[run] = (after[run - 1] & stones) >> step;
            }
            let mut before = u128::MAX;
            for run in (0..connect).rev() {
                cells |= before & after[run];
                before = (before & stones) << step;
            }
        }
        cells & self.board
    }
}

/// The usual game's case, in a tenth of the steps.
#[inline]
fn completing_four(stones: u64, height: usize) -> u64 {
    let along = |step: usize| {
        let (before, after) = (stones << step, stones >> step);
        let (two_before, two_after) = (before & before << step, after & after >> step);
        two_before & (two_before << step | after) | two_after & (two_after >> step | before)
    };
    along(1) | along(height) | along(height + 1) | along(height + 2)
}

impl Game for ConnectFour {
    const NAME: &'static str = "connect4";
    type Options = Options;
    type State = State;

    fn new(&options: &Options) -> Result<Self, String> {
        let Options { width, height, connect } = options;
        if ![width, height].iter().all(|side| (3..=MAX_SIDE).contains(side)) || width * (height + 1) > 128 {
            return Err(format!(
                "width and height must each be 3 to {MAX_SIDE}, with width x (height + 1) at most 128; \
                 they are {width} and {height}"
            ));
        }
        if !(3..=width.max(height)).contains(&connect) {
            return Err(format!("connect must be 3 to {}, the longer side; it is {connect}", width.max(height)));
        }
        let cells_of_byte = vec![[0; 256]; (width * (height + 1)).div_ceil(8)];
        let mut game = ConnectFour { options, board: 0, bottom_row: 0, odd_rows: 0, cells_of_byte };
        for column in 0..width {
            for row in 0..height {
                let bit = column * (height + 1) + row;
                game.board |= 1 << bit;
                game.bottom_row |= u128::from(row == 0) << bit;
                game.odd_rows |= u128::from(row % 2 == 0) << bit;
                for (byte, cells) in game.cells_of_byte[bit / 8].iter_mut().enumerate() {
                    *cells |= (byte as u128 >> (bit % 8) & 1) << ((height - 1 - row) * width + column);
                }
            }
        }
        Ok(game)
    }

    fn layout(&self) -> Layout {
        let Options { width, height, .. } = self.options;
        Layout {
            height,
            width,
            planes: 6,
            levels: vec![1.0, 1.0],
            moves: width,
            policy: PolicyLayout::Columns,
            max_plies: width * height,
        }
    }

    fn start(&self) -> State {
        State { stones: [0; 2], threats: [0; 2], mover: Side::First, outcome: None }
    }

    fn mover(&self, state: &State) -> Side {
        state.mover
    }

    fn outcome(&self, state: &State) -> Option<Outcome> {
        state.outcome
    }

    fn legal_moves(&self, state: &State, moves: &mut Vec<Move>) {
        let playable = self.playable(state.occupied());
        moves.extend((0..self.options.width as u16).map(Move).filter(|&column| playable & self.column(column) != 0));
    }

    fn play(&self, state: &mut State, chosen: Move) {
        let (own, other) = (state.mover.index(), state.mover.other().index());
        let stone = self.playable(state.occupied()) & self.column(chosen);
        state.stones[own] |= stone;
        if stone & state.threats[own] != 0 {
            state.outcome = Some(Outcome::Win(state.mover));
        } else if state.occupied() == self.board {
            state.outcome = Some(Outcome::Draw);
        }
        state.threats[own] = self.completing(state.stones[own]) & !state.occupied();
        state.threats[other] &= !stone;
        state.mover = state.mover.other();
    }

    fn encode(&self, state: &State, planes: &mut Planes<'_>) {
        let (own, other) = (state.mover.index(), state.mover.other().index());
        let playable = self.playable(state.occupied());
        let boards =
            [state.stones[own], state.stones[other], state.threats[own], state.threats[other], playable, self.odd_rows];
        for (plane, bits) in boards.into_iter().enumerate() {
            let cells = self.in_rows(bits);
            planes.set_word(plane, 0, cells as u64);
            if cells >> 64 != 0 {
                planes.set_word(plane, 64, (cells >> 64) as u64);
            }
        }
        planes.level(0, u8::from(state.mover == Side::First));
        planes.level(1, 1);
    }

    fn move_name(&self, _: &State, chosen: Move) -> String {
        (chosen.0 + 1).to_string()
    }

    fn defaults(&self) -> serde_json::Value {
        serde_json::json!({
            "selfPlay": {
                "search": {"simulations": 48},
                "rise": {"from": 0.25},
                "openingMoves": self.options.width * self.options.height / 3,
            },
            "window": {"sampling": {"surprise": {}}},
            "training": {"heads": {"softPolicy": 2, "reply": 0.3}, "averaging": {"every": 8, "snapshots": 8}},
            "arena": {"games": 20},
        })
    }

    fn draw(&self, state: &State) -> String {
        let Options { width, height, .. } = self.options;
        let columns: Vec<_> = (1..=width).map(|column| column.to_string()).collect();
        grid::picture(&columns, &vec![String::new(); height], |cell| {
            let bit = 1 << (cell % width * (height + 1) + height - 1 - cell / width);
            grid::stone(|side| state.stones[side.index()] & bit != 0)
        })
    }

    fn symmetries(&self) -> Vec<Symmetry> {
        vec![Symmetry::mirror(&self.layout())]
    }

    fn appraise(&self, state: &State, side: Side) -> f32 {
        state.threats[side.index()].count_ones() as f32 - state.threats[side.other().index()].count_ones() as f32
    }

    fn foresee(&self, state: &State, chosen: Move) -> Option<Proof> {
        let (own, other) = (state.mover, state.mover.other());
        let win = |side, plies| Some(Proof { outcome: Outcome::Win(side), plies });
        let stone = self.playable(state.occupied()) & self.column(chosen);
        if stone & state.threats[own.index()] != 0 {
            return win(own, 0);
        }
        let occupied = state.occupied() | stone;
        let replies = self.playable(occupied);
        if replies & state.threats[other.index()] != 0 {
            return win(other, 1);
        }
        let threats = self.completing(state.stones[own.index()] | stone) & !occupied;
        let urgent = threats & replies;
        // One reply cannot block two threats, nor one with another right above it.
        if urgent.count_ones() > 1 || (urgent << 1) & threats != 0 {
            return win(own, 2);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_short_way_to_find_threats_agrees_with_the_general_one() {
        let mut random = crate::random_stream(&[]);
        for (width, height) in [(7, 6), (8, 7), (4, 15), (16, 3), (3, 16), (9, 7)] {
            let game = ConnectFour::new(&Options { width, height, connect: 4 }).unwrap();
            for stones in (0..500).map(|_| random.random::<u128>() & game.board) {
                assert_eq!(game.completing(stones), game.completing_any(stones), "{width} x {height}");
            }
        }
    }
}

//! Turns and reflections of a board.

use crate::{Layout, Move, PolicyLayout};

/// A rearrangement of cells and moves that leaves the game the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symmetry {
    /// Where each cell goes.
    pub cells: Vec<u16>,
    /// Where each move goes.
    pub moves: Vec<u16>,
}

impl Symmetry {
    /// The symmetry that takes `(row, column)` to `image(row, column)`. Moves follow their columns or cells.
    /// Under any other policy layout they stay, and the game must fill in `moves` itself.
    pub fn from_fn(layout: &Layout, image: impl Fn(usize, usize) -> (usize, usize)) -> Symmetry {
        let cell_image = |cell: usize| {
            let (row, column) = image(cell / layout.width, cell % layout.width);
            row * layout.width + column
        };
        let move_image = |index: usize| match layout.policy {
            PolicyLayout::Columns => image(0, index).1,
            PolicyLayout::Cells if index < layout.cells() => cell_image(index),
            PolicyLayout::Cells | PolicyLayout::Dense | PolicyLayout::Placed { .. } => index,
        };
        Symmetry {
            cells: (0..layout.cells()).map(|cell| cell_image(cell) as u16).collect(),
            moves: (0..layout.moves).map(|index| move_image(index) as u16).collect(),
        }
    }

    /// The symmetry that moves nothing.
    pub fn identity(layout: &Layout) -> Symmetry {
        Symmetry::from_fn(layout, |row, column| (row, column))
    }

    /// The swap of left and right.
    pub fn mirror(layout: &Layout) -> Symmetry {
        Symmetry::from_fn(layout, |row, column| (row, layout.width - 1 - column))
    }

    /// The seven turns and reflections of a square board.
    pub fn of_square(layout: &Layout) -> Vec<Symmetry> {
        let flip = |on: bool, line: usize| if on { layout.width - 1 - line } else { line };
        (1..8)
            .map(|bits| {
                Symmetry::from_fn(layout, |row, column| {
                    let (row, column) = (flip(bits & 1 != 0, row), flip(bits & 2 != 0, column));
                    if bits & 4 != 0 { (column, row) } else { (row, column) }
                })
            })
            .collect()
    }

    /// The image of a move.
    #[inline]
    pub fn apply(&self, original: Move) -> Move {
        Move(self.moves[original.index()])
    }
}

//! Stones on a board, and the chains that they form. Points are numbered row by row from the top left.

use rand::RngExt;

use super::points::{MOST_WORDS, Points};
use crate::{Side, random_stream};

/// Chains with up to this many liberties are told apart by their number.
pub const FEW_LIBERTIES: usize = 3;

/// The stones of both sides.
#[derive(Clone, Copy, Default)]
pub struct Stones {
    pub of: [Points; 2],
    pub hash: u64,
}

impl Stones {
    pub fn at(&self, point: usize) -> Option<Side> {
        [Side::First, Side::Second].into_iter().find(|side| self.of[side.index()].has(point))
    }
}

/// What the stones mean for the side to move.
#[derive(Clone)]
pub struct Survey {
    /// The stones of either side whose chain has one liberty, two, and so on.
    pub by_liberties: [Points; FEW_LIBERTIES],
    /// The empty points at which a stone is no suicide.
    pub playable: Points,
    /// Those of them at which it captures.
    pub capturing: Points,
    /// The empty points with none but the mover's stones next to them.
    pub enclosed: Points,
}

/// The shape of a board of one size.
pub struct Board {
    pub size: usize,
    grid: Grid<MOST_WORDS>,
    diagonals: Vec<Points>,
    keys: Vec<[u64; 2]>,
}

/// Evaluates `$work` with the board's grid in the fewest words that hold it.
macro_rules! on_grid {
    ($board:expr, |$grid:ident| $work:expr) => {
        match $board.points().div_ceil(64) {
            1 => on_grid!($board, 1, $grid, $work),
            2 => on_grid!($board, 2, $grid, $work),
            _ => on_grid!($board, MOST_WORDS, $grid, $work),
        }
    };
    ($board:expr, $words:tt, $grid:ident, $work:expr) => {{
        let $grid = $board.grid.resized::<$words>();
        $work
    }};
}

impl Board {
    pub fn new(size: usize) -> Board {
        let points = 0..size * size;
        let outside_column = |column| points.clone().filter(|point| point % size != column).collect();
        let diagonals = |point: usize| {
            let touches =
                |at: &usize| (at / size).abs_diff(point / size) == 1 && (at % size).abs_diff(point % size) == 1;
            points.clone().filter(touches).collect()
        };
        let (all, mut random) = (points.clone().collect(), random_stream(&[]));
        Board {
            size,
            grid: Grid { size, all, with_left: outside_column(0), with_right: outside_column(size - 1) },
            diagonals: points.clone().map(diagonals).collect(),
            keys: points.clone().map(|_| random.random()).collect(),
        }
    }

    pub fn points(&self) -> usize {
        self.size * self.size
    }

    pub fn key(&self, point: usize, side: Side) -> u64 {
        self.keys[point][side.index()]
    }

    /// Puts a stone down, and removes the chains that it captures.
    pub fn place(&self, stones: &mut Stones, point: usize, side: Side) {
        self.toggle(stones, point, side);
        on_grid!(self, |grid| {
            grid.captured(stones, point, side).iter().for_each(|captured| self.toggle(stones, captured, side.other()))
        });
    }

    fn toggle(&self, stones: &mut Stones, point: usize, side: Side) {
        stones.of[side.index()].0[point / 64] ^= 1 << (point % 64);
        stones.hash ^= self.key(point, side);
    }

    pub fn survey(&self, stones: &Stones, mover: Side) -> Survey {
        on_grid!(self, |grid| grid.survey(stones, mover))
    }

    /// Each side's area: its stones, and the empty points that reach only those.
    pub fn areas(&self, stones: &Stones) -> [Points; 2] {
        on_grid!(self, |grid| {
            let (black, white, empty) = grid.split(stones, Side::First);
            let [black, white] = [black, white].map(|stones| grid.flood(stones, stones | empty));
            [(black - white).resized(), (white - black).resized()]
        })
    }

    /// Those of the points that `side` has `enclosed` which have at most one bad diagonal, and none on the edge.
    /// A diagonal is bad if the opponent has it, or it is empty and no true eye itself.
    pub fn true_eyes(&self, stones: &Stones, enclosed: Points, side: Side) -> Points {
        // Eyes can vouch for each other in a ring, so this starts from all of them and strikes out.
        let mut eyes = enclosed;
        let is_false = |eye: usize, eyes: Points| {
            let corners = self.diagonals[eye];
            let on_edge = corners.iter().nth(3).is_none();
            (corners - stones.of[side.index()] - eyes).iter().nth(usize::from(!on_edge)).is_some()
        };
        while let Some(eye) = eyes.iter().find(|&eye| is_false(eye, eyes)) {
            eyes = eyes - Points::only(eye);
        }
        eyes
    }
}

/// Which points are next to which.
struct Grid<const WORDS: usize> {
    size: usize,
    all: Points<WORDS>,
    with_left: Points<WORDS>,
    with_right: Points<WORDS>,
}

impl<const WORDS: usize> Grid<WORDS> {
    fn resized<const OTHER: usize>(&self) -> Grid<OTHER> {
        let [all, with_left, with_right] = [&self.all, &self.with_left, &self.with_right].map(Points::resized);
        Grid { size: self.size, all, with_left, with_right }
    }

    /// The stones of `side`, those of its opponent, and the empty points.
    fn split(&self, stones: &Stones, side: Side) -> (Points<WORDS>, Points<WORDS>, Points<WORDS>) {
        let (own, other) = (stones.of[side.index()].resized(), stones.of[side.other().index()].resized());
        (own, other, self.all - own - other)
    }

    fn next_to(&self, points: Points<WORDS>) -> Points<WORDS> {
        let sideways = (points & self.with_left).back(1) | (points & self.with_right).forward(1);
        (sideways | points.back(self.size) | points.forward(self.size)) & self.all
    }

    /// `reached`, and all that connects to it through `within`.
    fn flood(&self, mut reached: Points<WORDS>, within: Points<WORDS>) -> Points<WORDS> {
        loop {
            let further = (self.next_to(reached) & within) - reached;
            if further.is_empty() {
                return reached;
            }
            reached = reached | further;
        }
    }

    /// The stones that have no liberty, now that `side` has played at `point`.
    fn captured(&self, stones: &Stones, point: usize, side: Side) -> Points<WORDS> {
        let (_, other, empty) = self.split(stones, side);
        let breathing = other & self.next_to(empty);
        if (self.next_to(Points::only(point)) & (other - breathing)).is_empty() {
            return Points::default();
        }
        other - self.flood(breathing, other)
    }

    fn survey(&self, stones: &Stones, mover: Side) -> Survey {
        let (own, other, empty) = self.split(stones, mover);
        let mut by_liberties = [Points::default(); FEW_LIBERTIES];
        for mut rest in [own, other] {
            while let Some(stone) = rest.first() {
                let chain = self.flood(Points::only(stone), rest);
                let liberties = (self.next_to(chain) & empty).count() as usize;
                if let Some(alike) = by_liberties.get_mut(liberties - 1) {
                    *alike = *alike | chain;
                }
                rest = rest - chain;
            }
        }
        let in_atari = by_liberties[0];
        let capturing = empty & self.next_to(other & in_atari);
        Survey {
            by_liberties: by_liberties.map(|stones| stones.resized()),
            playable: (capturing | (empty & self.next_to(empty | (own - in_atari)))).resized(),
            capturing: capturing.resized(),
            enclosed: (empty - self.next_to(self.all - own)).resized(),
        }
    }
}

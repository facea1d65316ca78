//! Othello. Bit 0 of a bitboard is `a1`, at the top left.

use crate::{Game, Layout, Move, NoOptions, Outcome, Planes, PolicyLayout, Reckoning, Side, Symmetry, grid};

const PASS: Move = Move(64);
const CORNERS: u64 = 0x8100_0000_0000_0081;
const INNER_COLUMNS: u64 = 0x7e7e_7e7e_7e7e_7e7e;
/// Each step between neighbours, with the cells that a line in that direction can pass through without wrapping.
const DIRECTIONS: [(u32, u64); 4] = [(1, INNER_COLUMNS), (7, INNER_COLUMNS), (8, u64::MAX), (9, INNER_COLUMNS)];

/// Othello. Black moves first. A player with no other move must `pass`.
pub struct Othello;

/// An Othello position.
#[derive(Clone)]
pub struct State {
    own: u64,
    other: u64,
    /// Where the mover may play.
    playable: u64,
    mover: Side,
}

/// For each of the eight directions, the unbroken runs of `through` that start next to `from`, and the cells past them.
fn runs(from: u64, through: u64) -> impl Iterator<Item = (u64, u64)> {
    DIRECTIONS.into_iter().flat_map(move |(step, passable)| {
        [false, true].map(|up| {
            let shift = |bits: u64| if up { bits >> step } else { bits << step };
            let run = (0..6).fold(0, |run, _| run | shift(run | from) & through & passable);
            (run, shift(run))
        })
    })
}

fn playable(own: u64, other: u64) -> u64 {
    runs(own, other).fold(0, |cells, (_, past)| cells | past) & !(own | other)
}

impl State {
    fn new(own: u64, other: u64, mover: Side) -> State {
        State { own, other, playable: playable(own, other), mover }
    }

    fn discs(&self, side: Side) -> u64 {
        if side == self.mover { self.own } else { self.other }
    }
}

impl Game for Othello {
    const NAME: &'static str = "othello";
    type Options = NoOptions;
    type State = State;

    fn new(_: &NoOptions) -> Result<Self, String> {
        Ok(Othello)
    }

    fn layout(&self) -> Layout {
        Layout {
            height: 8,
            width: 8,
            planes: 4,
            levels: vec![1.0],
            moves: 65,
            policy: PolicyLayout::Cells,
            max_plies: 120,
        }
    }

    fn start(&self) -> State {
        State::new(1 << 28 | 1 << 35, 1 << 27 | 1 << 36, Side::First)
    }

    fn start_under(&self, symmetry: &Symmetry) -> State {
        let image = |discs: u64| grid::set_bits(discs.into()).map(|cell| 1 << symmetry.cells[cell]).sum();
        State::new(image(self.start().own), image(self.start().other), Side::First)
    }

    fn mover(&self, state: &State) -> Side {
        state.mover
    }

    fn outcome(&self, state: &State) -> Option<Outcome> {
        let lead = || state.discs(Side::First).count_ones() as f32 - state.discs(Side::Second).count_ones() as f32;
        (state.playable == 0 && playable(state.other, state.own) == 0).then(|| Outcome::by_lead(lead()))
    }

    fn legal_moves(&self, state: &State, moves: &mut Vec<Move>) {
        moves.extend(grid::set_bits(state.playable.into()).map(|cell| Move(cell as u16)));
        moves.extend((state.playable == 0).then_some(PASS));
    }

    fn play(&self, state: &mut State, chosen: Move) {
        let disc = if chosen == PASS { 0 } else { 1 << chosen.0 };
        let flipped =
            runs(disc, state.other).filter(|(_, past)| past & state.own != 0).fold(0, |all, (run, _)| all | run);
        *state = State::new(state.other & !flipped, state.own | flipped | disc, state.mover.other());
    }

    fn encode(&self, state: &State, planes: &mut Planes<'_>) {
        let boards = [state.own, state.other, state.playable, playable(state.other, state.own)];
        boards.into_iter().enumerate().for_each(|(plane, bits)| planes.set_word(plane, 0, bits));
        planes.level(0, 1);
    }

    fn move_name(&self, _: &State, chosen: Move) -> String {
        if chosen == PASS { "pass".into() } else { grid::cell_name(8, chosen.index()) }
    }

    fn draw(&self, state: &State) -> String {
        grid::lettered_picture(8, 8, |cell| grid::stone(|side| state.discs(side) >> cell & 1 == 1))
    }

    fn symmetries(&self) -> Vec<Symmetry> {
        Symmetry::of_square(&self.layout())
    }

    fn appraise(&self, state: &State, side: Side) -> f32 {
        let worth = |side| (state.discs(side).count_ones() + 10 * (state.discs(side) & CORNERS).count_ones()) as f32;
        worth(side) - worth(side.other())
    }

    fn reckon(&self, state: &State) -> Option<Reckoning> {
        let owner =
            |cell: u32| [Side::First, Side::Second].into_iter().find(|&side| state.discs(side) >> cell & 1 == 1);
        Some(Reckoning::by_cells((0..64).map(owner).collect(), 0.0))
    }

    fn defaults(&self) -> serde_json::Value {
        serde_json::json!({
            "selfPlay": {"cacheEntries": 32768, "search": {"simulations": 16}},
            "window": {"sampling": {"surprise": {}}},
            "training": {
                "heads": {"softPolicy": 2, "reply": 0.3, "ownership": 3, "score": 0.5},
                "valueTarget": {"lookahead": {"searchWeight": 0.15}},
            },
            "arena": {"games": 20},
        })
    }
}

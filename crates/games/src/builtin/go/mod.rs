//! Go, with area scoring and no suicide. Every stone on the board at the end counts as alive.

mod board;
mod notation;
mod points;

use std::cell::OnceCell;

use serde::{Deserialize, Serialize};

use crate::{Game, Layout, Move, Outcome, Planes, PolicyLayout, Proof, Reckoning, Side, Symmetry, Transcript};
use board::{Board, FEW_LIBERTIES, Stones, Survey};
use points::{LARGEST, Points};

/// Positions that the network sees, the present one included.
const HISTORY: usize = 8;

/// Go. Black moves first. Moves are written as in GTP: `A1` at the bottom left, no column `I`, and `pass`.
pub struct Go {
    options: Options,
    board: Board,
}

/// The board and the rules.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Options {
    size: usize,
    komi: f64,
    ko: Ko,
    /// The game is scored as it stands after this many moves. 0 means twice the points of the board.
    max_moves: u16,
    /// Whether the network also sees each side's area as it stands.
    area_planes: bool,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
enum Ko {
    /// No move may bring back any earlier arrangement of stones.
    Superko,
    /// No move may bring back the arrangement before the last move.
    Simple,
}

impl Default for Options {
    fn default() -> Self {
        Options { size: 9, komi: 7.5, ko: Ko::Superko, max_moves: 0, area_planes: false }
    }
}

/// A Go position.
pub struct State {
    /// The newest first.
    history: [Stones; HISTORY],
    /// The hash of every earlier arrangement, and a filter that spares most moves a look through them.
    seen: Vec<u64>,
    seen_filter: [u64; 64],
    mover: Side,
    passes: u8,
    ply: usize,
    /// Worked out when first needed, since search passes through most states without asking.
    survey: OnceCell<Survey>,
}

impl Clone for State {
    fn clone(&self) -> State {
        State { seen: self.seen.clone(), survey: self.survey.clone(), ..*self }
    }

    /// Search does this for each simulation, and the derived one would allocate.
    fn clone_from(&mut self, source: &State) {
        self.seen.clone_from(&source.seen);
        *self = State { seen: std::mem::take(&mut self.seen), survey: source.survey.clone(), ..*source };
    }
}

fn filter_bit(hash: u64) -> (usize, u64) {
    ((hash >> 6) as usize % 64, 1 << (hash % 64))
}

impl Go {
    fn pass(&self) -> Move {
        Move(self.board.points() as u16)
    }

    fn max_moves(&self) -> usize {
        if self.options.max_moves == 0 { 2 * self.board.points() } else { self.options.max_moves.into() }
    }

    /// By how many points Black leads.
    fn lead(&self, state: &State) -> f64 {
        let [black, white] = self.board.areas(&state.history[0]).map(|area| f64::from(area.count()));
        black - white - self.options.komi
    }

    fn repeats(&self, state: &State, hash: u64) -> bool {
        let (word, bit) = filter_bit(hash);
        match self.options.ko {
            Ko::Superko => state.seen_filter[word] & bit != 0 && state.seen.contains(&hash),
            Ko::Simple => hash == state.history[1].hash,
        }
    }

    /// The survey, less the points that the ko rule forbids.
    fn survey<'a>(&self, state: &'a State) -> &'a Survey {
        state.survey.get_or_init(|| {
            let (stones, mover) = (&state.history[0], state.mover);
            let mut survey = self.board.survey(stones, mover);
            survey.playable.iter().for_each(|point| {
                let mut hash = stones.hash ^ self.board.key(point, mover);
                if survey.capturing.has(point) {
                    let mut after = *stones;
                    self.board.place(&mut after, point, mover);
                    hash = after.hash;
                }
                if self.repeats(state, hash) {
                    survey.playable = survey.playable - Points::only(point);
                }
            });
            survey
        })
    }
}

impl Game for Go {
    const NAME: &'static str = "go";
    const TRANSCRIPT_FORMAT: &'static str = "sgf";
    type Options = Options;
    type State = State;

    fn new(&options: &Options) -> Result<Self, String> {
        let Options { size, komi, .. } = options;
        if !(5..=LARGEST).contains(&size) {
            return Err(format!("size must be 5 to {LARGEST}; it is {size}"));
        }
        if komi.abs() > (size * size) as f64 {
            return Err(format!("komi must be no more than the {} points of the board; it is {komi}", size * size));
        }
        Ok(Go { options, board: Board::new(size) })
    }

    fn layout(&self) -> Layout {
        Layout {
            height: self.board.size,
            width: self.board.size,
            planes: 2 * HISTORY + 1 + FEW_LIBERTIES + 2 * usize::from(self.options.area_planes),
            levels: vec![1.0; 3],
            moves: self.board.points() + 1,
            policy: PolicyLayout::Cells,
            max_plies: self.max_moves(),
        }
    }

    fn start(&self) -> State {
        let (history, survey) = (Default::default(), OnceCell::new());
        State { history, seen: Vec::new(), seen_filter: [0; 64], mover: Side::First, passes: 0, ply: 0, survey }
    }

    fn mover(&self, state: &State) -> Side {
        state.mover
    }

    fn outcome(&self, state: &State) -> Option<Outcome> {
        (state.passes >= 2 || state.ply >= self.max_moves()).then(|| Outcome::by_lead(self.lead(state) as f32))
    }

    fn legal_moves(&self, state: &State, moves: &mut Vec<Move>) {
        moves.extend(self.survey(state).playable.iter().map(|point| Move(point as u16)));
        moves.push(self.pass());
    }

    fn play(&self, state: &mut State, chosen: Move) {
        state.history.copy_within(..HISTORY - 1, 1);
        if chosen == self.pass() {
            state.passes = state.passes.saturating_add(1);
        } else {
            let (word, bit) = filter_bit(state.history[0].hash);
            state.seen.push(state.history[0].hash);
            state.seen_filter[word] |= bit;
            state.passes = 0;
            self.board.place(&mut state.history[0], chosen.index(), state.mover);
        }
        (state.mover, state.ply, state.survey) = (state.mover.other(), state.ply + 1, OnceCell::new());
    }

    fn encode(&self, state: &State, planes: &mut Planes<'_>) {
        let (survey, mover) = (self.survey(state), state.mover);
        let sensible = survey.playable - self.board.true_eyes(&state.history[0], survey.enclosed, mover);
        let history =
            state.history.iter().flat_map(|stones| [&stones.of[mover.index()], &stones.of[mover.other().index()]]);
        let areas = self.options.area_planes.then(|| self.board.areas(&state.history[0]));
        let areas = areas.iter().flat_map(|areas| [&areas[mover.index()], &areas[mover.other().index()]]);
        for (plane, points) in history.chain([&sensible]).chain(&survey.by_liberties).chain(areas).enumerate() {
            (0..self.board.points().div_ceil(64)).for_each(|word| planes.set_word(plane, 64 * word, points.0[word]));
        }
        for (index, on) in [mover == Side::First, state.passes > 0, true].into_iter().enumerate() {
            planes.level(index, on.into());
        }
    }

    fn move_name(&self, _: &State, chosen: Move) -> String {
        self.vertex(chosen)
    }

    fn draw(&self, state: &State) -> String {
        self.picture(state)
    }

    fn symmetries(&self) -> Vec<Symmetry> {
        Symmetry::of_square(&self.layout())
    }

    /// The lead in points, komi included.
    fn appraise(&self, state: &State, side: Side) -> f32 {
        self.lead(state) as f32 * side.sign()
    }

    fn reckon(&self, state: &State) -> Option<Reckoning> {
        let areas = Stones { of: self.board.areas(&state.history[0]), hash: 0 };
        let owners = (0..self.board.points()).map(|point| areas.at(point));
        Some(Reckoning::by_cells(owners.collect(), self.options.komi as f32))
    }

    /// Reads moves with their colours and then the colour to move, as in `b D4 b F6 w pass b`. Turns need not
    /// alternate, and the game is not over, whatever the passes and the number of moves.
    fn set_up(&self, text: &str) -> Result<State, String> {
        self.replay_freely(text)
    }

    fn transcribe(&self, transcript: &Transcript) -> String {
        self.sgf(transcript)
    }

    fn foresee(&self, state: &State, chosen: Move) -> Option<Proof> {
        (chosen == self.pass() && state.passes > 0)
            .then(|| Proof { outcome: Outcome::by_lead(self.lead(state) as f32), plies: 0 })
    }

    fn defaults(&self) -> serde_json::Value {
        let (blocks, channels, samples) = match self.board.size {
            ..=7 => (3, 32, 2000),
            8..=9 => (4, 32, 4000),
            _ => (6, 48, 20_000),
        };
        serde_json::json!({
            "network": {"resnet": {"blocks": blocks, "channels": channels}},
            "selfPlay": {
                "cacheEntries": 32768,
                "openingMoves": 4,
                // Early values differ little between moves, and reach the start of a long game slowly.
                "search": {"simulations": 16, "algorithm": {"gumbel": {"candidates": 8, "valueScale": 0.4}}},
            },
            "iteration": {"samples": samples},
            "window": {"sampling": {"surprise": {}}},
            "training": {
                "heads": {"softPolicy": 2, "reply": 0.3, "ownership": 10, "score": 1},
                "valueTarget": {"lookahead": {"searchWeight": 0.1}},
            },
            "arena": {"games": 20, "openingMoves": 2},
        })
    }
}

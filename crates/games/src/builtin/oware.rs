//! Oware, by the Abapa rules.

use serde::{Deserialize, Serialize};

use crate::{Game, Layout, Move, Outcome, Planes, PolicyLayout, Reckoning, Side, grid};

const ROW: usize = 6;
const PITS: usize = 2 * ROW;
const MAJORITY: u8 = 25;
/// Planes for the number of seeds in a pit. The last is for that many or more.
const COUNTS: usize = 24;

/// Oware. Moves are the mover's pits, from `1` on their left.
///
/// A move that would take all of the opponent's seeds takes none. An opponent with no seeds must be fed, and a mover
/// who cannot takes what is left.
pub struct Oware(Options);

/// When to give up on a game that goes round in circles.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Options {
    /// After this many moves, whoever has captured more wins.
    max_moves: u16,
}

impl Default for Options {
    fn default() -> Self {
        Options { max_moves: 199 }
    }
}

/// An Oware position.
#[derive(Clone)]
pub struct State {
    /// In the order of sowing, from the mover's first pit.
    pits: Pits,
    captured: [u8; 2],
    ply: u16,
}

type Pits = [u8; PITS];

fn turned(pits: Pits) -> Pits {
    std::array::from_fn(|pit| pits[(pit + ROW) % PITS])
}

fn legal_pits(pits: &Pits) -> impl Iterator<Item = usize> {
    pits_where(|pit| is_legal(pits, pit))
}

/// Testing every pit before the first is taken spares a branch for each, which no processor could predict.
fn pits_where(test: impl Fn(usize) -> bool) -> impl Iterator<Item = usize> {
    grid::set_bits((0..ROW).fold(0, |bits, pit| bits | u128::from(test(pit)) << pit))
}

fn is_legal(pits: &Pits, pit: usize) -> bool {
    usize::from(pits[pit]) >= if pits[ROW..] == [0; ROW] { ROW - pit } else { 1 }
}

/// The whole laps that a move's seeds make before the last, and how many pits further that one falls.
fn laps_and_reach(seeds: u8) -> (u8, usize) {
    let before_last = seeds.saturating_sub(1);
    (before_last / (PITS as u8 - 1), usize::from(before_last % (PITS as u8 - 1)) + 1)
}

/// The pits after a move, and the seeds that it captures.
fn sow(pits: Pits, from: usize) -> (Pits, u8) {
    let (laps, reach) = laps_and_reach(pits[from]);
    // With a byte for each pit, one addition sows them all.
    const ONE_EACH: u128 = (u128::MAX / 0xff) >> (8 * (16 - PITS));
    let (mut bytes, last_lap) = ([0; 16], ONE_EACH >> (8 * (PITS - reach)));
    bytes[..PITS].copy_from_slice(&pits);
    let sown = u128::from(laps) * ONE_EACH + (last_lap << (8 * (from + 1)) | last_lap >> (8 * (PITS - 1 - from)));
    let bytes = ((u128::from_le_bytes(bytes) + sown) & !(0xff << (8 * from))).to_le_bytes();
    let (pits, last): (Pits, _) = (std::array::from_fn(|pit| bytes[pit]), (from + reach) % PITS);
    let mut after = pits;
    let taken =
        (ROW..=last).rev().take_while(|&pit| matches!(pits[pit], 2 | 3)).map(|pit| std::mem::take(&mut after[pit]));
    let taken = taken.sum();
    if after[ROW..] == [0; ROW] { (pits, 0) } else { (after, taken) }
}

/// The legal moves that capture. Most are ruled out by their last pit alone, with no sowing.
fn capturing_pits(pits: &Pits) -> impl Iterator<Item = usize> {
    let may_capture = |from: usize| {
        let (laps, reach) = laps_and_reach(pits[from]);
        let last = (from + reach) % PITS;
        is_legal(pits, from) & (last >= ROW) & matches!(pits[last] + laps + 1, 2 | 3)
    };
    pits_where(may_capture).filter(|&from| sow(*pits, from).1 > 0)
}

impl Game for Oware {
    const NAME: &'static str = "oware";
    type Options = Options;
    type State = State;

    fn new(&options: &Options) -> Result<Self, String> {
        if options.max_moves == 0 { Err("maxMoves must be 1 or more".into()) } else { Ok(Oware(options)) }
    }

    fn layout(&self) -> Layout {
        Layout {
            height: 2,
            width: ROW,
            planes: COUNTS + 2,
            levels: vec![1.0 / 12.0, 1.0 / 12.0, 1.0 / 255.0],
            moves: ROW,
            policy: PolicyLayout::Columns,
            max_plies: self.0.max_moves.into(),
        }
    }

    fn start(&self) -> State {
        State { pits: [4; PITS], captured: [0; 2], ply: 0 }
    }

    fn mover(&self, state: &State) -> Side {
        if state.ply.is_multiple_of(2) { Side::First } else { Side::Second }
    }

    fn outcome(&self, state: &State) -> Option<Outcome> {
        let over = state.captured.iter().any(|&seeds| seeds >= MAJORITY) || state.pits == [0; PITS];
        (over || state.ply >= self.0.max_moves).then(|| Outcome::by_lead(self.appraise(state, Side::First)))
    }

    fn legal_moves(&self, state: &State, moves: &mut Vec<Move>) {
        moves.extend(legal_pits(&state.pits).map(|pit| Move(pit as u16)));
    }

    fn play(&self, state: &mut State, chosen: Move) {
        let (pits, taken) = sow(state.pits, chosen.index());
        state.captured[self.mover(state).index()] += taken;
        (state.pits, state.ply) = (turned(pits), state.ply + 1);
        if legal_pits(&state.pits).next().is_none() {
            state.captured[self.mover(state).index()] += std::mem::take(&mut state.pits).iter().sum::<u8>();
        }
    }

    fn encode(&self, state: &State, planes: &mut Planes<'_>) {
        // As the mover sees the board: their own pits below, and the opponent's above from right to left.
        let cell = |pit: usize| if pit < ROW { ROW + pit } else { PITS - 1 - pit };
        for (pit, &seeds) in state.pits.iter().enumerate() {
            planes.set(usize::from(seeds).min(COUNTS - 1), cell(pit));
        }
        for (pits, first) in [(state.pits, 0), (turned(state.pits), ROW)] {
            capturing_pits(&pits).for_each(|pit| planes.set(COUNTS, cell(first + pit)));
        }
        planes.set_word(COUNTS + 1, ROW, (1 << ROW) - 1);
        let mover = self.mover(state);
        planes.level(0, state.captured[mover.index()]);
        planes.level(1, state.captured[mover.other().index()]);
        planes.level(2, (255 * u32::from(state.ply) / u32::from(self.0.max_moves)) as u8);
    }

    fn move_name(&self, _: &State, chosen: Move) -> String {
        (chosen.0 + 1).to_string()
    }

    fn draw(&self, state: &State) -> String {
        let mover = self.mover(state);
        let row = |seeds: &mut dyn Iterator<Item = &u8>, side: Side| {
            let pits: String = seeds.map(|seeds| format!("({seeds:>2})")).collect();
            format!("{pits}  captured {}\n", state.captured[side.index()])
        };
        let labels: String = (1..=ROW).map(|pit| format!("{pit:>3} ")).collect();
        row(&mut state.pits[ROW..].iter().rev(), mover.other())
            + &row(&mut state.pits[..ROW].iter(), mover)
            + &labels
            + "\n"
    }

    fn appraise(&self, state: &State, side: Side) -> f32 {
        f32::from(state.captured[side.index()]) - f32::from(state.captured[side.other().index()])
    }

    fn reckon(&self, state: &State) -> Option<Reckoning> {
        Some(Reckoning { lead: self.appraise(state, Side::First) / (4 * PITS) as f32, owners: Vec::new() })
    }

    fn defaults(&self) -> serde_json::Value {
        serde_json::json!({
            "selfPlay": {"cacheEntries": 32768},
            "iteration": {"samples": 8000},
            "window": {"sampling": {"surprise": {}}},
            "training": {
                "heads": {"softPolicy": 2, "reply": 0.3, "score": 0.5},
                "valueTarget": {"lookahead": {"searchWeight": 0.15}},
            },
            "arena": {"games": 20},
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sowing_skips_its_own_pit_and_captures_a_run_but_never_everything() {
        assert_eq!(sow([0, 0, 0, 0, 0, 4, 1, 3, 1, 2, 0, 0], 5), ([0, 0, 0, 0, 0, 0, 2, 4, 0, 0, 0, 0], 5));
        assert_eq!(sow([0, 0, 0, 0, 0, 2, 1, 2, 0, 0, 0, 0], 5), ([0, 0, 0, 0, 0, 0, 2, 3, 0, 0, 0, 0], 0));
        assert_eq!(sow([12, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], 0), ([0, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1], 0));
    }

    #[test]
    fn the_short_cuts_agree_with_sowing_seed_by_seed() {
        for (from, seeds, others) in
            (0..ROW).flat_map(|from| (1..30).flat_map(move |seeds| (0..3).map(move |others| (from, seeds, others))))
        {
            let mut pits = [others; PITS];
            (pits[from], pits[PITS - 1]) = (seeds, 5);
            let (after, taken) = sow(pits, from);
            assert_eq!(capturing_pits(&pits).any(|pit| pit == from), taken > 0, "{pits:?} {from}");
            let mut by_hand = pits;
            by_hand[from] = 0;
            (from..)
                .map(|pit| pit % PITS)
                .filter(|&pit| pit != from)
                .take(seeds.into())
                .for_each(|pit| by_hand[pit] += 1);
            assert!(taken > 0 || after == by_hand, "{pits:?} {from}");
        }
    }

    #[test]
    fn a_starving_opponent_is_fed_and_a_mover_who_cannot_takes_the_rest() {
        assert!(legal_pits(&[1, 5, 0, 2, 2, 0, 0, 0, 0, 0, 0, 0]).eq([1, 4]));
        let (oware, mut state) = (Oware(Options::default()), State { pits: [0; PITS], captured: [23, 22], ply: 0 });
        (state.pits[5], state.pits[6], state.pits[7]) = (1, 0, 2);
        oware.play(&mut state, Move(5));
        assert_eq!((state.captured, oware.outcome(&state)), ([23, 25], Some(Outcome::Win(Side::Second))));
    }
}

//! Oware, by the Abapa rules.

use serde::{Deserialize, Serialize};

use crate::{Game, Layout, Move, Outcome, Planes, PolicyLayout, Reckoning, Side};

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

fn turned(mut pits: Pits) -> Pits {
    pits.rotate_left(ROW);
    pits
}

fn legal_pits(pits: &Pits) -> impl Iterator<Item = usize> {
    let starving = pits[ROW..] == [0; ROW];
    (0..ROW).filter(move |&pit| pits[pit] > 0 && (!starving || pit + usize::from(pits[pit]) >= ROW))
}

/// The pits after a move, and the seeds that it captures.
fn sow(mut pits: Pits, from: usize) -> (Pits, u8) {
    let mut last = from;
    for pit in (from..).map(|pit| pit % PITS).filter(|&pit| pit != from).take(std::mem::take(&mut pits[from]).into()) {
        pits[pit] += 1;
        last = pit;
    }
    let mut after = pits;
    let taken =
        (ROW..=last).rev().take_while(|&pit| matches!(pits[pit], 2 | 3)).map(|pit| std::mem::take(&mut after[pit]));
    let taken = taken.sum();
    if after[ROW..] == [0; ROW] { (pits, 0) } else { (after, taken) }
}

/// Whether a move captures. Most are ruled out by their last pit alone, with no sowing.
fn captures(pits: &Pits, from: usize) -> bool {
    let (laps, rest) = ((pits[from] - 1) / (PITS as u8 - 1), usize::from(pits[from] - 1) % (PITS - 1));
    let last = (from + 1 + rest) % PITS;
    last >= ROW && matches!(pits[last] + laps + 1, 2 | 3) && sow(*pits, from).1 > 0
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
            legal_pits(&pits).filter(|&pit| captures(&pits, pit)).for_each(|pit| planes.set(COUNTS, cell(first + pit)));
        }
        (0..ROW).for_each(|pit| planes.set(COUNTS + 1, cell(pit)));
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
            "selfPlay": {"concurrentGames": 128},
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
    fn the_quick_test_for_a_capture_agrees_with_sowing() {
        for (from, seeds, others) in
            (0..ROW).flat_map(|from| (1..30).flat_map(move |seeds| (0..3).map(move |others| (from, seeds, others))))
        {
            let mut pits = [others; PITS];
            (pits[from], pits[PITS - 1]) = (seeds, 5);
            assert_eq!(captures(&pits, from), sow(pits, from).1 > 0, "{pits:?} {from}");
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

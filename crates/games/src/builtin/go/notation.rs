//! Go as GTP and SGF write it.

use std::cell::OnceCell;

use super::{Go, State};
use crate::{Game, Move, Outcome, Side, Transcript, grid, transcript::wrapped};

const COLUMNS: &[u8] = b"ABCDEFGHJKLMNOPQRST";

impl Go {
    pub(super) fn vertex(&self, chosen: Move) -> String {
        let (size, point) = (self.board.size, chosen.index());
        if chosen == self.pass() {
            "pass".into()
        } else {
            format!("{}{}", char::from(COLUMNS[point % size]), size - point / size)
        }
    }

    pub(super) fn picture(&self, state: &State) -> String {
        let columns: Vec<_> = COLUMNS[..self.board.size].iter().map(|&letter| char::from(letter).to_string()).collect();
        let rows: Vec<_> = (1..=self.board.size).rev().map(|row| row.to_string()).collect();
        grid::picture(&columns, &rows, |point| grid::stone(|side| state.history[0].at(point) == Some(side)))
    }

    pub(super) fn replay_freely(&self, text: &str) -> Result<State, String> {
        let (mut state, mut words) = (self.start(), text.split_whitespace());
        while let Some(colour) = words.next() {
            let mover = match colour {
                "b" => Side::First,
                "w" => Side::Second,
                _ => return Err(format!("{colour:?} is not a colour")),
            };
            (state.mover, state.survey) = (mover, OnceCell::new());
            let Some(vertex) = words.next() else { break };
            let mut legal = Vec::new();
            self.legal_moves(&state, &mut legal);
            let chosen = legal.into_iter().find(|&legal| self.vertex(legal).eq_ignore_ascii_case(vertex));
            self.play(&mut state, chosen.ok_or_else(|| format!("{vertex:?} is not a legal move"))?);
        }
        // A controller knows of no cap, so search must not see one just ahead.
        (state.passes, state.ply) = (state.passes.min(1), 0);
        Ok(state)
    }

    pub(super) fn sgf(&self, transcript: &Transcript) -> String {
        let (size, mut end) = (self.board.size, self.start());
        transcript.moves.iter().for_each(|&played| self.play(&mut end, played));
        let margin = if self.outcome(&end).is_some() { self.lead(&end).abs().to_string() } else { "R".into() };
        let result = match transcript.outcome {
            Some(Outcome::Win(Side::First)) => format!("B+{margin}"),
            Some(Outcome::Win(Side::Second)) => format!("W+{margin}"),
            Some(Outcome::Draw) => "0".into(),
            None => "?".into(),
        };
        let nodes = transcript.names(self, |go, state, played| {
            let point = [played.index() % size, played.index() / size].map(grid::column_letter);
            let point = if played == go.pass() { String::new() } else { String::from_iter(point) };
            format!(";{}[{point}]", if state.mover == Side::First { 'B' } else { 'W' })
        });
        let [black, white] = [0, 1].map(|index| transcript.escaped_player(index, ']'));
        let komi = self.options.komi;
        format!(
            "(;FF[4]GM[1]CA[UTF-8]SZ[{size}]KM[{komi}]RU[Chinese]PB[{black}]PW[{white}]RE[{result}]\n{})\n",
            wrapped(nodes)
        )
    }
}

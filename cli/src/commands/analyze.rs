//! `kumite analyze`.

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use kumite_games::{Catalog, Move, Outcome, Position, Rules, Side};

use kumite_search::Decision;
use kumite_worker::Analyst;
use serde_json::{Value, json};

use super::rounded;
use crate::{
    lines::{READ_AHEAD, read_lines},
    players::{PLAYER_HELP, PlayerOptions},
};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(help = PLAYER_HELP)]
    player: String,
    #[command(flatten)]
    options: PlayerOptions,
}

pub async fn run(Arguments { player, options }: Arguments, catalog: &Catalog) -> Result<i32> {
    let (rules, player) = options.load(catalog, &player).await?;
    let compute = options.device.select(None)?;
    let mut analyst = Analyst::new(&rules, &player, compute, compute.players(), options.seed)?;
    let (lines, mut out, mut status) = (read_lines(io::stdin()), BufWriter::new(io::stdout().lock()), 0);
    let mut replayer = Replayer { rules: &rules, moves: String::new(), position: rules.start() };
    // Taking only what has arrived batches a file, and still answers a program that waits after each line.
    while let Ok(first) = lines.recv() {
        let arrived = std::iter::once(first).chain(lines.try_iter().take(READ_AHEAD));
        let positions: Vec<_> = arrived.map(|line| line.and_then(|moves| replayer.replay(moves))).collect();
        let open = positions.iter().flatten().filter(|position| position.outcome().is_none());
        let mut decisions = analyst.analyze(open.cloned().collect())?.into_iter();
        for position in &positions {
            let answer = match position {
                Ok(position) => describe(position, position.outcome().is_none().then(|| decisions.next()).flatten()),
                Err(error) => {
                    status = 1;
                    json!({"error": error})
                }
            };
            writeln!(out, "{answer}")?;
        }
        out.flush()?;
    }
    Ok(status)
}

/// Remembers the last position, since a game is usually analysed move by move.
struct Replayer<'a> {
    rules: &'a Rules,
    /// Empty, or ending in a space.
    moves: String,
    position: Position,
}

impl Replayer<'_> {
    fn replay(&mut self, line: String) -> Result<Position, String> {
        let moves: String = line.split_whitespace().flat_map(|name| [name, " "]).collect();
        let mut position = self.position.clone();
        let mut play = |name| position.parse_move(name).map(|chosen| position.play(chosen)).is_ok();
        if !moves.strip_prefix(&self.moves).is_some_and(|more| more.split_whitespace().all(&mut play)) {
            position = self.rules.replay(&moves)?;
        }
        (self.moves, self.position) = (moves, position.clone());
        Ok(position)
    }
}

pub fn describe_policy(position: &Position, policy: impl IntoIterator<Item = (Move, f32)>) -> Value {
    policy.into_iter().map(|(legal, share)| (position.move_name(legal), rounded(share, 6))).collect()
}

pub fn describe(position: &Position, decision: Option<Decision>) -> Value {
    let legal: Vec<_> = position.moves().into_iter().map(|legal| position.move_name(legal)).collect();
    let result = position.outcome().map(|outcome| match outcome {
        Outcome::Win(Side::First) => "first",
        Outcome::Win(Side::Second) => "second",
        Outcome::Draw => "draw",
    });
    let mut answer = json!({"legal": legal, "result": result});
    if let Some(Decision { chosen, policy, estimate, .. }) = decision {
        answer["move"] = position.move_name(chosen).into();
        answer["value"] = rounded(estimate.value_for(position.mover()), 6).into();
        answer["policy"] = describe_policy(position, policy);
    }
    answer
}

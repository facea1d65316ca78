//! `kumite analyze`.

use std::{
    io::{self, BufRead, BufWriter, Read, Write},
    sync::mpsc::{self, Receiver},
};

use anyhow::Result;
use kumite_api::text::Utf8Reader;
use kumite_games::{Catalog, Outcome, Position, Side};

use kumite_search::Decision;
use kumite_worker::Analyst;
use serde_json::{Map, Value, json};

use super::rounded;
use crate::players::{PLAYER_HELP, PlayerOptions};

const LINE_LIMIT: usize = 1 << 20;
const MOST_LINES_AT_ONCE: usize = 8192;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(help = PLAYER_HELP)]
    player: String,
    #[command(flatten)]
    options: PlayerOptions,
}

type Line = Result<String, String>;

pub async fn run(Arguments { player, options }: Arguments, catalog: &Catalog) -> Result<i32> {
    let (rules, [player]) = options.load(catalog, [&player]).await?;
    let compute = options.device.select(None)?;
    let mut analyst = Analyst::new(&player, compute, compute.players(), options.seed)?;
    let (lines, mut out, mut status) = (read_lines(), BufWriter::new(io::stdout().lock()), 0);
    // Taking only what has arrived batches a file, and still answers a program that waits after each line.
    while let Ok(first) = lines.recv() {
        let arrived = std::iter::once(first).chain(lines.try_iter().take(MOST_LINES_AT_ONCE));
        let positions: Vec<_> = arrived.map(|line| line.and_then(|moves| rules.replay(&moves))).collect();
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

fn describe(position: &Position, decision: Option<Decision>) -> Value {
    let legal: Vec<_> = position.moves().into_iter().map(|legal| position.move_name(legal)).collect();
    let result = position.outcome().map(|outcome| match outcome {
        Outcome::Win(Side::First) => "first",
        Outcome::Win(Side::Second) => "second",
        Outcome::Draw => "draw",
    });
    let mut answer = json!({"legal": legal, "result": result});
    if let Some(Decision { chosen, policy, estimate, .. }) = decision {
        let policy = policy.into_iter().map(|(legal, share)| (position.move_name(legal), rounded(share, 6).into()));
        answer["move"] = position.move_name(chosen).into();
        answer["value"] = rounded(estimate.value_for(position.mover()), 6).into();
        answer["policy"] = policy.collect::<Map<_, _>>().into();
    }
    answer
}

fn read_lines() -> Receiver<Line> {
    let (sender, receiver) = mpsc::sync_channel(MOST_LINES_AT_ONCE);
    std::thread::spawn(move || {
        let mut input = Utf8Reader::new(io::stdin().lock());
        while let Some(read) = read_line(&mut input).transpose() {
            let broken = read.is_err();
            let line = read.unwrap_or_else(|error| Err(format!("cannot read standard input: {error}")));
            if sender.send(line).is_err() || broken {
                return;
            }
        }
    });
    receiver
}

/// The next line, or why it cannot be used. `None` at the end of the input.
pub(super) fn read_line(input: &mut impl BufRead) -> io::Result<Option<Line>> {
    let mut bytes = Vec::new();
    if input.by_ref().take(LINE_LIMIT as u64).read_until(b'\n', &mut bytes)? == 0 {
        return Ok(None);
    }
    if bytes.len() == LINE_LIMIT && !bytes.ends_with(b"\n") {
        input.skip_until(b'\n')?;
        return Ok(Some(Err("the line is longer than 1 MiB".into())));
    }
    Ok(Some(String::from_utf8(bytes).map_err(|_| "the line is not UTF-8 or UTF-16".into())))
}

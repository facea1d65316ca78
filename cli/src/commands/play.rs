//! `kumite play`.

use std::io::{self, Write};

use anyhow::Result;
use kumite_api::text::Utf8Reader;
use kumite_games::{Catalog, Outcome, Position, Side};
use kumite_worker::Analyst;

use super::analyze::read_line;
use crate::players::{PLAYER_HELP, PlayerOptions};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(help = PLAYER_HELP)]
    player: String,
    /// Let the player move first
    #[arg(long)]
    second: bool,
    #[command(flatten)]
    options: PlayerOptions,
}

pub async fn run(Arguments { player, second, options }: Arguments, catalog: &Catalog) -> Result<()> {
    let (rules, [player]) = options.load(catalog, [&player]).await?;
    let mut analyst = Analyst::new(&player, options.device.select(None)?, 1, options.seed)?;
    let person = if second { Side::Second } else { Side::First };
    let (mut input, mut out) = (Utf8Reader::new(io::stdin().lock()), io::stdout());
    writeln!(out, "You move {}. Type a move, undo or quit.", if second { "second" } else { "first" })?;
    // The positions in which the person has moved.
    let (mut position, mut earlier) = (rules.start(), Vec::<Position>::new());
    let outcome = loop {
        if let Some(outcome) = position.outcome() {
            break outcome;
        }
        if position.mover() != person {
            let decision = analyst.analyze(vec![position.clone()])?.remove(0);
            let value = decision.estimate.value_for(person);
            writeln!(
                out,
                "Kumite plays {}, and rates your position {value:+.2}.",
                position.move_name(decision.chosen)
            )?;
            position.play(decision.chosen);
            continue;
        }
        write!(out, "\n{}\nYour move: ", position.draw())?;
        out.flush()?;
        let Some(line) = read_line(&mut input)? else { return Ok(writeln!(out)?) };
        match line.unwrap_or_default().trim() {
            "quit" => return Ok(()),
            "undo" => match earlier.pop() {
                Some(before) => position = before,
                None => writeln!(out, "There is nothing to undo.")?,
            },
            text => match position.parse_move(text) {
                Ok(chosen) => {
                    earlier.push(position.clone());
                    position.play(chosen);
                }
                Err(error) => writeln!(out, "{error}")?,
            },
        }
    };
    let verdict = match outcome {
        Outcome::Win(winner) if winner == person => "You win.",
        Outcome::Win(_) => "Kumite wins.",
        Outcome::Draw => "It is a draw.",
    };
    Ok(writeln!(out, "\n{}\n{verdict}", position.draw())?)
}

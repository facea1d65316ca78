//! `kumite play`.

use std::io::{self, Write};

use anyhow::Result;

use kumite_games::{Catalog, Outcome, Position, Side, Transcript};
use kumite_worker::Analyst;

use crate::players::{PLAYER_HELP, PlayerOptions};
use crate::{lines::read_lines, saving::SaveOption};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(help = PLAYER_HELP)]
    player: String,
    /// Let the player move first
    #[arg(long)]
    second: bool,
    #[command(flatten)]
    save: SaveOption,
    #[command(flatten)]
    options: PlayerOptions,
}

pub async fn run(Arguments { player: name, second, save, options }: Arguments, catalog: &Catalog) -> Result<()> {
    let (rules, player) = options.load(catalog, &name).await?;
    let (mut analyst, saver) =
        (Analyst::new(&rules, &player, options.device.select(None)?, 1, options.seed)?, save.open(&rules)?);
    let person = if second { Side::Second } else { Side::First };
    let (input, mut out) = (read_lines(io::stdin()), io::stdout());
    writeln!(out, "You move {}. Type a move, undo or quit.", if second { "second" } else { "first" })?;
    // The positions in which the person has moved, each with the number of moves before it.
    let (mut position, mut moves, mut earlier) = (rules.start(), Vec::new(), Vec::<(Position, usize)>::new());
    while position.outcome().is_none() {
        let chosen = if position.mover() == person {
            write!(out, "\n{}\nYour move: ", position.draw())?;
            out.flush()?;
            let Ok(line) = input.recv() else { break };
            let parsed = match line.unwrap_or_default().trim() {
                "quit" => break,
                "undo" => {
                    match earlier.pop() {
                        Some((before, count)) => {
                            position = before;
                            moves.truncate(count);
                        }
                        None => writeln!(out, "There is nothing to undo.")?,
                    }
                    continue;
                }
                text => position.parse_move(text),
            };
            match parsed {
                Ok(_) => earlier.push((position.clone(), moves.len())),
                Err(ref error) => writeln!(out, "{error}")?,
            }
            let Ok(chosen) = parsed else { continue };
            chosen
        } else {
            let decision = analyst.analyze(vec![position.clone()])?.remove(0);
            let value = decision.estimate.value_for(person);
            writeln!(
                out,
                "Kumite plays {}, and rates your position {value:+.2}.",
                position.move_name(decision.chosen)
            )?;
            decision.chosen
        };
        position.play(chosen);
        moves.push(chosen);
    }
    let players = if second { [name, "You".into()] } else { ["You".into(), name] };
    saver.write([Transcript { players, moves, outcome: position.outcome() }])?;
    let verdict = match position.outcome() {
        None => return Ok(writeln!(out)?),
        Some(Outcome::Win(winner)) if winner == person => "You win.",
        Some(Outcome::Win(_)) => "Kumite wins.",
        Some(Outcome::Draw) => "It is a draw.",
    };
    Ok(writeln!(out, "\n{}\n{verdict}", position.draw())?)
}

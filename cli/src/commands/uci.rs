//! `kumite uci`: the Universal Chess Interface.

use std::{
    io::{self, Write},
    sync::mpsc::{Receiver, TryRecvError},
    time::{Duration, Instant},
};

use anyhow::Result;
use kumite_games::{Catalog, Move, Outcome, Position, Side};
use kumite_worker::{Player, Thinker, Thought};

use super::EngineArguments;
use crate::lines::{Line, read_lines};

const INFO_EVERY: Duration = Duration::from_millis(500);
/// Kept in hand for the way to the GUI's clock.
const OVERHEAD: Duration = Duration::from_millis(30);

/// What a `go` asks for.
#[derive(Debug, Default, PartialEq)]
struct Limits {
    time: Option<Duration>,
    nodes: Option<u64>,
    depth: Option<usize>,
    /// No `bestmove` before `stop`.
    infinite: bool,
    /// The same, until `ponderhit` starts the clock.
    pondering: bool,
    only: Vec<Move>,
}

impl Limits {
    fn parse(words: &[&str], position: &Position) -> Limits {
        let after = |key: &str| words.iter().position(|&word| word == key).map(|at| &words[at + 1..]);
        // A clock that has run out is sent as a negative number.
        let number = |key: &str| Some(after(key)?.first()?.parse::<i64>().ok()?.max(0) as u64);
        let colour = if position.mover() == Side::First { 'w' } else { 'b' };
        let from_clock = number(&format!("{colour}time")).map(|left| {
            let moves = number("movestogo").unwrap_or(30).clamp(1, 50);
            (left / moves).saturating_add(number(&format!("{colour}inc")).unwrap_or(0) / 4 * 3).min(left / 2)
        });
        let mut only: Vec<_> =
            after("searchmoves").unwrap_or_default().iter().filter_map(|name| position.parse_move(name).ok()).collect();
        only.sort_unstable();
        only.dedup();
        Limits {
            time: number("movetime").or(from_clock).map(|time| Duration::from_millis(time).saturating_sub(OVERHEAD)),
            nodes: number("nodes"),
            depth: number("depth").map(|depth| depth as usize),
            infinite: after("infinite").is_some(),
            pondering: after("ponder").is_some(),
            only,
        }
    }
}

/// The GUI's commands. While a search runs, the first that is not for that search waits, and the rest behind it.
struct Commands {
    lines: Receiver<Line>,
    held: Option<String>,
}

impl Commands {
    fn next(&mut self) -> Option<String> {
        self.held.take().or_else(|| self.lines.recv().ok().map(Result::unwrap_or_default))
    }

    /// Deals with what has arrived during a search, and returns whether the search may go on.
    fn attend(&mut self, limits: &mut Limits, clock: &mut Instant) -> bool {
        let is_open_ended = |limits: &Limits| limits.infinite || limits.pondering;
        while self.held.is_none() {
            let line = match self.lines.try_recv() {
                Ok(line) => line.unwrap_or_default(),
                Err(TryRecvError::Empty) => return true,
                Err(TryRecvError::Disconnected) => break,
            };
            match line.split_whitespace().next().unwrap_or_default() {
                "isready" => say("readyok"),
                "ponderhit" => (limits.pondering, *clock) = (false, Instant::now()),
                "stop" => return false,
                "position" | "go" | "ucinewgame" | "uci" | "quit" => self.held = Some(line),
                _ => {}
            }
        }
        // No `stop` can get through any more.
        !is_open_ended(limits) && self.held.as_deref().map(str::trim) != Some("quit")
    }
}

fn say(line: impl std::fmt::Display) {
    _ = writeln!(io::stdout(), "{line}");
}

pub async fn run(EngineArguments { player, mut options }: EngineArguments, catalog: &Catalog) -> Result<()> {
    let (rules, player) = options.load_engine(catalog, &player, "chess").await?;
    let mut thinker = Thinker::new(&player, options.device.select(None)?, options.seed)?;
    let is_capped = options.simulations.is_some() || !matches!(player, Player::Model { .. });
    let (mut commands, mut position) = (Commands { lines: read_lines(io::stdin()), held: None }, Some(rules.start()));
    while let Some(line) = commands.next() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["uci"] => {
                say(format!("id name Kumite {}\nid author the Kumite project\nuciok", env!("CARGO_PKG_VERSION")))
            }
            ["isready"] => say("readyok"),
            ["ucinewgame"] => position = Some(rules.start()),
            ["position", ref rest @ ..] => {
                position =
                    rules.set_up(&rest.join(" ")).inspect_err(|error| say(format!("info string error: {error}"))).ok();
            }
            ["go", ref rest @ ..] => match position.as_ref().filter(|position| position.outcome().is_none()) {
                Some(position) => go(&mut thinker, position, Limits::parse(rest, position), is_capped, &mut commands)?,
                // After a wrong position, a move for the one before would be a guess.
                None => say("bestmove 0000"),
            },
            ["quit"] => break,
            [] | ["stop" | "ponderhit" | "debug" | "register", ..] => {}
            ["setoption", ..] => say("info string error: there are no options"),
            [other, ..] => say(format!("info string error: unknown command {other:.40}")),
        }
    }
    Ok(())
}

fn go(
    thinker: &mut Thinker,
    position: &Position,
    mut limits: Limits,
    is_capped: bool,
    commands: &mut Commands,
) -> Result<()> {
    let is_limited_otherwise = limits.infinite || limits.pondering || limits.time.is_some();
    let most =
        limits.nodes.unwrap_or(if is_limited_otherwise && !is_capped { u64::MAX } else { thinker.usual_simulations });
    let (started, only) = (Instant::now(), std::mem::take(&mut limits.only));
    let (mut clock, mut reported, mut may_go_on) = (started, started, true);
    let thought = thinker.think(position.clone(), &only, most, |thought| {
        if reported.elapsed() >= INFO_EVERY {
            say(info(position, thought, started.elapsed()));
            reported = Instant::now();
        }
        may_go_on = commands.attend(&mut limits, &mut clock);
        let is_enough = limits.time.is_some_and(|time| clock.elapsed() >= time)
            || limits.depth.is_some_and(|depth| thought.line.len() >= depth);
        may_go_on && (limits.infinite || limits.pondering || !is_enough)
    })?;
    say(info(position, &thought, started.elapsed()));
    while may_go_on && (limits.infinite || limits.pondering) {
        std::thread::sleep(Duration::from_millis(2));
        may_go_on = commands.attend(&mut limits, &mut clock);
    }
    say(format!("bestmove {}", position.move_name(thought.decision.chosen)));
    Ok(())
}

fn info(position: &Position, Thought { decision, line, simulations }: &Thought, time: Duration) -> String {
    let mover = position.mover();
    let score = match decision.proof.filter(|proof| proof.outcome != Outcome::Draw) {
        Some(proof) => format!("mate {}", proof.outcome.value_for(mover) as i32 * i32::from(proof.plies.div_ceil(2))),
        // Leela Chess Zero's scale.
        None => format!("cp {}", (90.0 * (1.5637 * decision.estimate.value_for(mover)).tan()).round() as i32),
    };
    let names: Vec<_> = position.clone().play_named(line).into_iter().map(|(_, name)| name).collect();
    let milliseconds = time.as_millis() as u64;
    let speed = simulations * 1000 / milliseconds.max(1);
    format!(
        "info depth {} nodes {simulations} nps {speed} time {milliseconds} score {score} pv {}",
        names.len(),
        names.join(" ")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_for_a_move_comes_from_the_movers_clock() {
        let black = Catalog::builtin().parse("chess").unwrap().replay("e2e4").unwrap();
        for (go, milliseconds) in [
            ("wtime 1 btime 60000 winc 0 binc 1000", Some(2720)),
            ("btime 10000 movestogo 1", Some(4970)),
            ("btime 100 binc 5000", Some(20)),
            ("btime -5", Some(0)),
            ("movetime 500 btime 60000", Some(470)),
            ("wtime 5 btime", None),
        ] {
            let limits = Limits::parse(&go.split(' ').collect::<Vec<_>>(), &black);
            assert_eq!(limits.time, milliseconds.map(Duration::from_millis), "{go}");
        }
    }
}

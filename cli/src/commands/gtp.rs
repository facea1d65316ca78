//! `kumite gtp`: the Go Text Protocol, version 2.

use std::{
    io::{self, Write},
    sync::Arc,
    time::Instant,
};

use anyhow::Result;
use kumite_games::{Catalog, Position, Rules, Side};
use kumite_net::{Compute, Model};
use kumite_worker::{Player, Thinker};
use serde_json::Value;

use super::EngineArguments;
use crate::{lines::read_lines, players::PlayerOptions};

const COMMANDS: [&str; 18] = [
    "protocol_version",
    "name",
    "version",
    "known_command",
    "list_commands",
    "quit",
    "boardsize",
    "clear_board",
    "komi",
    "play",
    "genmove",
    "reg_genmove",
    "undo",
    "set_free_handicap",
    "time_settings",
    "time_left",
    "final_score",
    "showboard",
];
const SYNTAX: &str = "syntax error";

/// The text of a response, or of a failure.
type Answer = Result<String, String>;

/// Main time, or a period in which so many stones must be played.
#[derive(Clone, Copy, Debug, PartialEq)]
struct TimeLeft {
    seconds: f64,
    stones: u32,
}

#[derive(Clone, Copy, Default)]
struct Clock {
    main: f64,
    period: Option<TimeLeft>,
    /// For each side. `None` is no limit.
    left: [Option<TimeLeft>; 2],
}

impl Clock {
    fn restart(&mut self, limited: bool) {
        self.left = [limited.then_some(TimeLeft { seconds: self.main, stones: 0 }); 2];
    }

    /// The seconds to think, where a game has about `moves` left for each side.
    fn budget(&self, side: Side, moves: f64) -> Option<f64> {
        let share = |time: TimeLeft| time.seconds / if time.stones > 0 { time.stones.into() } else { moves };
        let left = self.left[side.index()]?;
        Some(0.8 * (share(left) + self.period.filter(|_| left.stones == 0).map_or(0.0, share)) - 0.05)
    }

    /// For controllers that send no `time_left`.
    fn spend(&mut self, side: Side, seconds: f64) {
        let Some(left) = &mut self.left[side.index()] else { return };
        let period_is_over = left.stones == 1 || left.stones == 0 && left.seconds <= seconds;
        let spent = TimeLeft { seconds: left.seconds - seconds, stones: left.stones.saturating_sub(1) };
        *left = self.period.filter(|_| period_is_over).unwrap_or(spent);
    }
}

struct Engine<'a> {
    catalog: &'a Catalog,
    options: PlayerOptions,
    compute: Compute,
    rules: Rules,
    player: Player,
    thinker: Thinker,
    /// Each move with its colour, as `Game::set_up` takes them.
    moves: Vec<String>,
    clock: Clock,
}

pub async fn run(EngineArguments { player, mut options }: EngineArguments, catalog: &Catalog) -> Result<()> {
    let ((rules, player), compute) = (options.load_engine(catalog, &player, "go").await?, options.device.select(None)?);
    let thinker = Thinker::new(&player, compute, options.seed)?;
    let mut engine =
        Engine { catalog, options, compute, rules, player, thinker, moves: Vec::new(), clock: Clock::default() };
    let mut out = io::stdout();
    for line in read_lines(io::stdin()) {
        let text = line.as_deref().unwrap_or("unreadable").split('#').next().unwrap_or_default();
        let text = text.replace(|c: char| c.is_control() && c != '\t', "");
        let words: Vec<&str> = text.split_whitespace().collect();
        let (id, words) = match &words[..] {
            [] => continue,
            [id, rest @ ..] if id.bytes().all(|byte| byte.is_ascii_digit()) => (*id, rest),
            all => ("", all),
        };
        match engine.answer(words) {
            Ok(response) => write!(out, "={id} {response}\n\n")?,
            Err(failure) => write!(out, "?{id} {failure}\n\n")?,
        }
        out.flush()?;
        if words == ["quit"] {
            break;
        }
    }
    Ok(())
}

fn side(word: &str) -> Result<Side, String> {
    match word.to_ascii_lowercase().as_str() {
        "b" | "black" => Ok(Side::First),
        "w" | "white" => Ok(Side::Second),
        _ => Err(SYNTAX.into()),
    }
}

fn letter(side: Side) -> char {
    ['b', 'w'][side.index()]
}

fn number<T: std::str::FromStr>(word: &str) -> Result<T, String> {
    word.parse().ok().filter(|_| word.parse().is_ok_and(f64::is_finite)).ok_or_else(|| SYNTAX.into())
}

impl Engine<'_> {
    fn answer(&mut self, words: &[&str]) -> Answer {
        match *words {
            ["protocol_version"] => return Ok("2".into()),
            ["name"] => return Ok("Kumite".into()),
            ["version"] => return Ok(env!("CARGO_PKG_VERSION").into()),
            ["known_command", name] => return Ok(COMMANDS.contains(&name).to_string()),
            ["list_commands"] => return Ok(COMMANDS.join("\n")),
            ["genmove", colour] => return self.choose(side(colour)?).inspect(|name| self.note(colour, name)),
            ["reg_genmove", colour] => return self.choose(side(colour)?),
            ["showboard"] => return Ok(format!("\n{}", self.position("")?.draw().trim_end())),
            ["final_score"] => {
                let lead = self.position("")?.appraise(Side::First);
                return Ok(if lead == 0.0 {
                    "0".into()
                } else {
                    format!("{}+{}", if lead > 0.0 { 'B' } else { 'W' }, lead.abs())
                });
            }
            ["quit"] => {}
            ["boardsize", size] => {
                self.set_option("size", number::<u32>(size)?.into()).map_err(|_| "unacceptable size")?;
                self.moves.clear();
            }
            ["komi", komi] => self.set_option("komi", number::<f64>(komi)?.into())?,
            ["clear_board"] => {
                self.moves.clear();
                self.clock.restart(self.clock.main > 0.0 || self.clock.period.is_some());
            }
            ["play", colour, vertex] => {
                self.position(&format!("{} {vertex}", letter(side(colour)?))).map_err(|_| "illegal move")?;
                self.note(colour, vertex);
            }
            ["undo"] => _ = self.moves.pop().ok_or("cannot undo")?,
            ["set_free_handicap", ..] if !self.moves.is_empty() => return Err("board not empty".into()),
            ["set_free_handicap", ref vertices @ ..] => {
                let stones: String = vertices.iter().map(|vertex| format!("b {vertex} ")).collect();
                let is_valid = vertices.len() >= 2 && !stones.to_ascii_lowercase().contains("pass");
                self.position(&stones).ok().filter(|_| is_valid).ok_or("bad vertex list")?;
                self.moves.push(stones);
            }
            ["time_settings", main, period, stones] => {
                let period = TimeLeft { seconds: number(period)?, stones: number(stones)? };
                // A period with no stones is how GTP says that there is no limit.
                let limited = period.seconds <= 0.0 || period.stones > 0;
                let main = if limited { number(main)? } else { 0.0 };
                self.clock =
                    Clock { main, period: Some(period).filter(|_| limited && period.seconds > 0.0), left: [None; 2] };
                self.clock.restart(main > 0.0 || self.clock.period.is_some());
            }
            ["time_left", colour, seconds, stones] => {
                self.clock.left[side(colour)?.index()] =
                    Some(TimeLeft { seconds: number(seconds)?, stones: number(stones)? });
            }
            [name, ..] if COMMANDS.contains(&name) => return Err(SYNTAX.into()),
            _ => return Err("unknown command".into()),
        }
        Ok(String::new())
    }

    fn note(&mut self, colour: &str, vertex: &str) {
        self.moves.push(format!("{} {vertex}", colour[..1].to_ascii_lowercase()));
    }

    fn position(&self, more: &str) -> Result<Position, String> {
        self.rules.set_up(&format!("{} {more}", self.moves.join(" ")))
    }

    /// A model keeps its size. Another komi changes how search scores a game, but not what the network expects.
    fn set_option(&mut self, name: &str, value: Value) -> Result<(), String> {
        let mut options = self.rules.id().options.clone();
        options[name] = value;
        if name == "size" {
            // On a smaller board, the last one's komi may be out of range.
            let points = options["size"].as_f64().unwrap_or(0.0).powi(2);
            options["komi"] = options["komi"].as_f64().unwrap_or(0.0).clamp(-points, points).into();
        }
        let rules = self.catalog.create("go", &options).map_err(|error| error.to_string())?;
        if let Player::Model { model, .. } = &mut self.player {
            if rules.layout() != model.rules.layout() {
                return Err("the model is for another board".into());
            }
            *model = Arc::new(Model::clone(model).with_rules(rules.clone()));
            self.thinker =
                Thinker::new(&self.player, self.compute, self.options.seed).map_err(|error| error.to_string())?;
        }
        self.rules = rules;
        Ok(())
    }

    fn choose(&mut self, mover: Side) -> Answer {
        let (started, position) = (Instant::now(), self.position(&letter(mover).to_string())?);
        let budget = self.clock.budget(mover, 10.0 + position.moves().len() as f64 / 2.0);
        let most = match (self.options.simulations, budget) {
            (None, Some(_)) if matches!(self.player, Player::Model { .. }) => u64::MAX,
            _ => self.thinker.usual_simulations,
        };
        let in_time = |_: &_| budget.is_none_or(|budget| started.elapsed().as_secs_f64() < budget);
        let thought = self.thinker.think(position.clone(), &[], most, in_time).map_err(|error| error.to_string())?;
        self.clock.spend(mover, started.elapsed().as_secs_f64());
        Ok(position.move_name(thought.decision.chosen))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_that_is_left_to_itself_never_runs_out() {
        let mut clock = Clock { main: 10.0, period: Some(TimeLeft { seconds: 6.0, stones: 3 }), left: [None; 2] };
        assert_eq!(clock.budget(Side::First, 10.0), None);
        clock.restart(true);
        assert!((clock.budget(Side::First, 10.0).unwrap() - 2.35).abs() < 1e-9);
        for _ in 0..100 {
            clock.spend(Side::First, clock.budget(Side::First, 10.0).unwrap());
            assert!(clock.left[0].unwrap().seconds > 0.0);
        }
        assert_eq!(clock.left[1], Some(TimeLeft { seconds: 10.0, stones: 0 }));
    }
}

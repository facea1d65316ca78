//! Other programs as opponents, over GTP and UCI.

use std::{
    io::Write,
    process::{Child, Command, Stdio},
    sync::mpsc::{Receiver, RecvTimeoutError},
    time::{Duration, Instant},
};

use anyhow::Result;
use kumite_games::{Move, Position, Rules, Side};
use kumite_worker::{Contestant, Outsider};

use crate::{
    failure::{Mistake, refuse},
    lines::{Line, read_lines},
};

#[derive(Clone, clap::Args)]
pub struct EngineOptions {
    /// A UCI engine's time for each move
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    engine_time: u32,
    /// Sets an option of a UCI engine, such as 'Skill Level=0'
    #[arg(long, value_name = "NAME=VALUE")]
    engine_option: Vec<String>,
    /// Give up on an engine that is this late with an answer
    #[arg(long, value_name = "TIME", default_value = "5m")]
    engine_timeout: kumite_api::Duration,
}

/// The game that a player's name implies, if it is an outside engine's.
pub fn game_of_protocol(name: &str) -> Option<&'static str> {
    [("gtp:", "go"), ("uci:", "chess")].into_iter().find(|(prefix, _)| name.starts_with(prefix)).map(|(_, game)| game)
}

pub fn is_outside(name: &str) -> bool {
    game_of_protocol(name).is_some()
}

impl EngineOptions {
    /// `name` is `gtp:COMMAND` or `uci:COMMAND`. The command is split as a shell would, and nothing is expanded.
    pub fn contestant(&self, name: &str, rules: &Rules) -> Result<Contestant> {
        let (protocol, command) = name.split_once(':').expect("it is an outside engine's name");
        if game_of_protocol(name) != Some(&rules.id().name) {
            refuse!("{name} cannot play {}", rules.id().name);
        }
        let Some(words) = shlex::split(command).filter(|words| !words.is_empty()) else {
            refuse!("{name:?} needs a command, with its quotes closed");
        };
        let (is_gtp, options, rules) = (protocol == "gtp", self.clone(), rules.clone());
        Ok(Contestant::Outside(Box::new(move || {
            let program = Program::start(&words, &options)?;
            if is_gtp { Gtp::start(program, rules.clone()) } else { Uci::start(program, rules.clone(), &options) }
        })))
    }
}

/// A running engine. It is killed when this is dropped.
struct Program {
    name: String,
    child: Child,
    lines: Receiver<Line>,
    patience: Duration,
}

impl Program {
    fn start(words: &[String], options: &EngineOptions) -> Result<Program> {
        let started = Command::new(&words[0]).args(&words[1..]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child = started.map_err(|error| Mistake(format!("cannot start {}: {error}", words[0])))?;
        let lines = read_lines(child.stdout.take().expect("it is piped"));
        let patience =
            Duration::from_secs(options.engine_timeout.seconds()) + Duration::from_millis(options.engine_time.into());
        Ok(Program { name: words[0].clone(), child, lines, patience })
    }

    /// Sends a command. An engine that has died shows that when its answer is awaited.
    fn tell(&mut self, command: &str) {
        _ = writeln!(self.child.stdin.as_mut().expect("it is piped"), "{command}");
    }

    /// Sends a command, and reads until `answer` makes something of a line.
    fn ask<T>(&mut self, command: &str, mut answer: impl FnMut(&str) -> Option<T>) -> Result<T> {
        self.tell(command);
        let (name, asked) = (&self.name, Instant::now());
        loop {
            let left = self.patience.checked_sub(asked.elapsed()).ok_or(RecvTimeoutError::Timeout);
            match left.and_then(|left| self.lines.recv_timeout(left)) {
                Ok(line) => match answer(line.unwrap_or_default().trim()) {
                    Some(answer) => return Ok(answer),
                    None => continue,
                },
                Err(RecvTimeoutError::Timeout) => {
                    refuse!("{name} has not answered {command:?} in time; see --engine-timeout")
                }
                Err(RecvTimeoutError::Disconnected) => refuse!("{name} ended without answering {command:?}"),
            }
        }
    }

    fn legal(&self, position: &Position, text: &str) -> Result<Move> {
        Ok(position
            .parse_move(text)
            .map_err(|error| Mistake(format!("{} broke the rules: {error}\n{}", self.name, position.draw())))?)
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        self.tell("quit");
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

struct Gtp {
    program: Program,
    rules: Rules,
    /// The moves on the engine's board.
    known: Vec<Move>,
}

impl Gtp {
    fn start(program: Program, rules: Rules) -> Result<Box<dyn Outsider>> {
        let options = rules.id().options.clone();
        let mut engine = Gtp { program, rules, known: Vec::new() };
        for command in
            [format!("boardsize {}", options["size"]), "clear_board".into(), format!("komi {}", options["komi"])]
        {
            engine.ask(&command)?;
        }
        Ok(Box::new(engine))
    }

    fn ask(&mut self, command: &str) -> Result<String> {
        let answer = self.program.ask(command, |line| line.starts_with(['=', '?']).then(|| line.to_owned()))?;
        match answer.split_at(1) {
            ("=", text) => Ok(text.trim().to_owned()),
            (_, cause) => refuse!("{} refused {command:?}:{cause}", self.program.name),
        }
    }
}

impl Outsider for Gtp {
    fn choose(&mut self, moves: &[Move]) -> Result<Option<Move>> {
        if !moves.starts_with(&self.known) {
            self.ask("clear_board")?;
            self.known.clear();
        }
        let (mut position, colour) = (self.rules.start(), |side: Side| ["black", "white"][side.index()]);
        for (mover, name) in &position.play_named(moves)[self.known.len()..] {
            self.ask(&format!("play {} {name}", colour(*mover)))?;
        }
        let answer = self.ask(&format!("genmove {}", colour(position.mover())))?;
        let chosen =
            (!answer.eq_ignore_ascii_case("resign")).then(|| self.program.legal(&position, &answer)).transpose()?;
        self.known = moves.iter().copied().chain(chosen).collect();
        Ok(chosen)
    }
}

struct Uci {
    program: Program,
    rules: Rules,
    known: Option<Vec<Move>>,
    milliseconds: u32,
}

impl Uci {
    fn start(mut program: Program, rules: Rules, options: &EngineOptions) -> Result<Box<dyn Outsider>> {
        let mut offered = Vec::new();
        program.ask("uci", |line| {
            offered.extend(
                line.strip_prefix("option name ")
                    .and_then(|rest| rest.split_once(" type "))
                    .map(|(name, _)| name.to_owned()),
            );
            (line == "uciok").then_some(())
        })?;
        for option in &options.engine_option {
            let is_offered = |(name, value): &(&str, &str)| {
                offered.iter().any(|known| known.eq_ignore_ascii_case(name)) && !value.contains('\n')
            };
            let Some((name, value)) = option.split_once('=').filter(is_offered) else {
                refuse!(
                    "{option:?} is not NAME=VALUE for an option of {}, which has {}",
                    program.name,
                    offered.join(", ")
                );
            };
            program.tell(&format!("setoption name {name} value {value}"));
        }
        Ok(Box::new(Uci { program, rules, known: None, milliseconds: options.engine_time }))
    }
}

impl Outsider for Uci {
    fn choose(&mut self, moves: &[Move]) -> Result<Option<Move>> {
        if !self.known.replace(moves.to_vec()).is_some_and(|known| moves.starts_with(&known)) {
            self.program.tell("ucinewgame");
            self.program.ask("isready", |line| (line == "readyok").then_some(()))?;
        }
        let mut position = self.rules.start();
        let names: String = position.play_named(moves).iter().map(|(_, name)| format!(" {name}")).collect();
        self.program.tell(&format!("position startpos{}{names}", if moves.is_empty() { "" } else { " moves" }));
        let best =
            |line: &str| Some(line.strip_prefix("bestmove")?.split_whitespace().next().unwrap_or_default().to_owned());
        let answer = self.program.ask(&format!("go movetime {}", self.milliseconds), best)?;
        self.program.legal(&position, &answer).map(Some)
    }
}

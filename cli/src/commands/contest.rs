//! `kumite match`.

use std::io::Write;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use kumite_api::{Settings, settings::Game};
use kumite_games::{Catalog, Rules, Transcript};
use kumite_net::Supervisor;
use kumite_plan::MatchResult;
use kumite_worker::{Contest, Contestant, Played};
use serde_json::json;

use super::rounded;
use crate::{
    outside::{EngineOptions, game_of_protocol, is_outside},
    players::{PLAYER_HELP, PlayerOptions},
    saving::SaveOption,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(help = PLAYER_HELP, value_name = "PLAYER")]
    first: String,
    /// The opponent. Either may also be an outside engine: 'gtp:COMMAND' or 'uci:COMMAND'
    #[arg(value_name = "PLAYER")]
    second: String,
    /// How many games. Each opening is played twice, with colours swapped
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    games: u32,
    /// Random moves in each opening [default: as in the game's arena]
    #[arg(long, value_parser = clap::value_parser!(u32).range(0..=1000))]
    opening_moves: Option<u32>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    save: SaveOption,
    #[command(flatten)]
    engines: EngineOptions,
    #[command(flatten)]
    options: PlayerOptions,
}

struct Bar(ProgressBar);

impl Supervisor for Bar {
    fn progress(&self, done: f64, _: u64) {
        self.0.set_position(done as u64);
    }
}

/// The settings of a run that names only this game.
pub(super) fn defaults(rules: &Rules) -> Result<Settings> {
    let game = Game { name: rules.id().name.clone(), options: rules.id().options.clone() };
    Ok(Settings::defaults_for(game, rules.defaults())?)
}

pub async fn run(arguments: Arguments, catalog: &Catalog) -> Result<()> {
    let Arguments { first, second, games, options, .. } = &arguments;
    let (names, engines) = ([first.as_str(), second], &arguments.engines);
    let ours: Vec<_> = names.into_iter().filter(|name| !is_outside(name)).collect();
    let (rules, ours) = options.load_all(catalog, &ours, names.into_iter().find_map(game_of_protocol)).await?;
    let mut ours = ours.into_iter().map(Contestant::Ours);
    let mut seat = |name| {
        if is_outside(name) { engines.contestant(name, &rules) } else { Ok(ours.next().expect("it was loaded")) }
    };
    let (players, saver) = ([seat(names[0])?, seat(names[1])?], arguments.save.open(&rules)?);
    let opening_moves = arguments.opening_moves.unwrap_or(defaults(&rules)?.arena.opening_moves);
    let contest = Contest { rules, players, games: *games, opening_moves, seed: options.seed };
    let bar = Bar(ProgressBar::new(u64::from(*games)));
    let (played, outcome) = contest.play(options.device.select(None)?, &bar);
    bar.0.finish_and_clear();
    let result = Played::tally(&played);
    saver.write(played.into_iter().map(|Played { colour, moves, outcome, .. }| {
        let players = [names[colour.index()], names[colour.other().index()]].map(str::to_owned);
        Transcript { players, moves, outcome: Some(outcome) }
    }))?;
    outcome.with_context(|| format!("the match broke off after {} of {games} games", result.games()))?;

    let (MatchResult { wins, draws, losses, distinct, .. }, elo) = (&result, result.elo());
    let mut out = std::io::stdout();
    if arguments.json {
        let summary = json!({
            "games": games,
            "wins": wins,
            "draws": draws,
            "losses": losses,
            "distinct": distinct,
            "score": rounded(result.score(), 4),
            "elo": rounded(elo.value, 1),
            "eloLow": rounded(elo.low, 1),
            "eloHigh": rounded(elo.high, 1),
        });
        return Ok(writeln!(out, "{summary}")?);
    }
    writeln!(
        out,
        "{first} against {second}: {wins} won, {draws} drawn, {losses} lost; {distinct} of {games} games distinct"
    )?;
    let score = 100.0 * result.score();
    Ok(writeln!(out, "Score {score:.1}%, Elo {:+.0} (95% interval {:+.0} to {:+.0})", elo.value, elo.low, elo.high)?)
}

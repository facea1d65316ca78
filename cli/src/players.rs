//! Players as the command line names them.

use std::sync::Arc;

use anyhow::Result;
use clap::ValueEnum;
use kumite_api::{
    Device,
    settings::{Algorithm, Gumbel, Precision, Puct, Search},
};
use kumite_games::{Catalog, Rules, parse_game};
use kumite_net::{Compute, Model};
use kumite_store::{Location, Reference, Run};
use kumite_worker::Player;

use crate::{
    failure::{Mistake, refuse},
    outside::is_outside,
};

pub const PLAYER_HELP: &str =
    "A run (its champion), RUN@12 (that iteration's model), a model file, random, greedy or rollouts:N";
const USUAL_SIMULATIONS: u32 = 400;

/// The options of every command that has players.
#[derive(clap::Args)]
pub struct PlayerOptions {
    /// The game, as NAME or NAME:KEY=VALUE,... Baselines need it; a model knows its own
    #[arg(long)]
    game: Option<String>,
    /// A model's simulations for each move. 0 is the bare network [default: 400, or what an engine's clock allows]
    #[arg(long, value_parser = clap::value_parser!(u32).range(0..=i64::from(Player::MOST_SIMULATIONS)))]
    pub simulations: Option<u32>,
    /// How a model's search spends them [default: gumbel, and puct in an engine]
    #[arg(long, value_enum)]
    search: Option<SearchKind>,
    /// PUCT's c in a model's search
    #[arg(long, value_name = "C", default_value_t = 1.5, value_parser = exploration)]
    exploration: f64,
    /// A model's arithmetic: auto, f32, bf16 or int8
    #[arg(long, default_value = "auto", value_parser = |text: &str| serde_json::from_value::<Precision>(text.into()))]
    precision: Precision,
    /// Seeds the baselines, and the openings of a match
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    pub device: DeviceOption,
}

fn exploration(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|c| (0.0..=100.0).contains(c)).ok_or("it must be a number from 0 to 100")
}

#[derive(Clone, Copy, ValueEnum)]
enum SearchKind {
    Puct,
    Gumbel,
}

#[derive(clap::Args)]
pub struct DeviceOption {
    /// Where networks run: auto, cpu or cuda
    #[arg(long, env = "KUMITE_DEVICE", value_parser = |text: &str| serde_json::from_value::<Device>(text.into()))]
    device: Option<Device>,
}

impl DeviceOption {
    /// The devices that the flag allows, or else those that `otherwise` does.
    pub fn select(&self, otherwise: Option<Device>) -> Result<Compute> {
        Ok(Compute::select(self.device.or(otherwise).unwrap_or_default())?)
    }
}

impl PlayerOptions {
    /// The players, and the game that they all play. `implied` is the game if nothing else says.
    pub async fn load_all(
        &self,
        catalog: &Catalog,
        names: &[&str],
        implied: Option<&str>,
    ) -> Result<(Rules, Vec<Player>)> {
        let (mut players, mut known) = (Vec::new(), None::<Rules>);
        for name in names {
            players.push(self.load_one(catalog, name).await?);
            let Some(Player::Model { model, .. }) = players.last() else { continue };
            let (first, own) = (known.get_or_insert_with(|| model.rules.clone()).id(), model.rules.id());
            if first != own {
                refuse!("{name} plays {own}, and the other model plays {first}");
            }
        }
        let written = self.game.as_deref().or(implied.filter(|_| known.is_none()));
        let rules = choose_game(catalog, written, known)?;
        if let Some(implied) = implied.filter(|&implied| implied != rules.id().name) {
            refuse!("this protocol is for {implied}, and the game is {}", rules.id().name);
        }
        Ok((rules, players))
    }

    /// One player, and its game.
    pub async fn load(&self, catalog: &Catalog, name: &str) -> Result<(Rules, Player)> {
        self.load_all(catalog, &[name], None).await.map(|(rules, mut players)| (rules, players.remove(0)))
    }

    /// A player for an engine of `game`, which must be able to stop at any moment.
    pub async fn load_engine(&mut self, catalog: &Catalog, name: &str, game: &str) -> Result<(Rules, Player)> {
        if matches!(self.search.get_or_insert(SearchKind::Puct), SearchKind::Gumbel) {
            refuse!("an engine searches with PUCT, since Gumbel search cannot stop midway");
        }
        self.load_all(catalog, &[name], Some(game)).await.map(|(rules, mut players)| (rules, players.remove(0)))
    }

    async fn load_one(&self, catalog: &Catalog, name: &str) -> Result<Player> {
        if let Some(baseline) = Player::baseline(name) {
            return Ok(baseline.map_err(Mistake)?);
        }
        if is_outside(name) {
            refuse!("an outside engine can only play in a match");
        }
        let algorithm = match self.search.unwrap_or(SearchKind::Gumbel) {
            SearchKind::Puct => Algorithm::Puct(Puct::default()),
            SearchKind::Gumbel => strongest_gumbel(),
        };
        let search = Search {
            simulations: self.simulations.unwrap_or(USUAL_SIMULATIONS),
            algorithm,
            exploration: self.exploration,
            ..Search::default()
        };
        let model = find_model(catalog, name).await.map_err(|error| match error.to_string() {
            unknown if unknown.ends_with("model file") => {
                Mistake(unknown + ", nor random, greedy or rollouts:N").into()
            }
            _ => error,
        })?;
        Ok(Player::Model { model, search, precision: self.precision })
    }
}

/// Gumbel search as it suits hundreds of simulations.
pub fn strongest_gumbel() -> Algorithm {
    Algorithm::Gumbel(Gumbel { candidates: 16, value_scale: 0.1 })
}

/// The game of a model if there is one, which `written` must then agree with, and else the game that is written.
pub fn choose_game(catalog: &Catalog, written: Option<&str>, of_model: Option<Rules>) -> Result<Rules> {
    match (written, of_model) {
        (None, None) => refuse!("a baseline needs --game, one of {}", catalog.names().join(", ")),
        (None, Some(rules)) => Ok(rules),
        (Some(written), None) => Ok(catalog.parse(written)?),
        (Some(written), Some(rules)) => {
            let (name, given) = parse_game(written)?;
            let mut options = rules.id().options.clone();
            options.extend(given);
            if name != rules.id().name || catalog.create(name, &options)?.id() != rules.id() {
                refuse!("--game is {written}, but the model plays {}", rules.id());
            }
            Ok(rules)
        }
    }
}

/// The run at a directory or s3:// URL.
pub async fn open_run(location: &str) -> Result<Run> {
    Ok(Run::new(location.parse::<Location>().map_err(Mistake)?.open().await?))
}

/// The model that `RUN`, `RUN@12` or a file's name stands for.
pub async fn find_model(catalog: &Catalog, name: &str) -> Result<Arc<Model>> {
    Ok(kumite_worker::find_model(Reference { name, from: None }, catalog).await?)
}

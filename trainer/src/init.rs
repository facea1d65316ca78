//! The init step: the one place where a manifest meets its game, and the models and dataset that it names.

use anyhow::Result;
use kumite_api::{
    Problems, Requested, Settings,
    settings::{Game, Sizing, StartFrom},
};
use kumite_games::{Catalog, Rules, parse_game};
use kumite_net::Model;
use kumite_plan::{Event, Genesis};
use kumite_store::{Dataset, Objects, Reference, Run, StoreError, Wanted, unique_name};

use crate::{Notes, checkpoint::Checkpoint};

/// Past this, the weights alone take 4 GiB.
const MOST_WEIGHTS: usize = 1 << 30;

/// What a run starts with.
pub struct Beginning(Checkpoint);

/// A name that stands for nothing is a mistake in the manifest, where an outage is not.
fn blame(field: &'static str) -> impl Fn(StoreError) -> anyhow::Error {
    move |error| match error {
        StoreError::Refused(_) | StoreError::Damaged { .. } => Problems::one(field, error).into(),
        other => other.into(),
    }
}

impl Beginning {
    /// Reads what `start` names. `from` is the run that names it.
    pub async fn load(catalog: &Catalog, start: &StartFrom, from: Option<&Objects>) -> Result<Beginning> {
        let field = if from.is_some() { "spec.startFrom.model" } else { "" };
        let wanted = if start.resume { Wanted::Checkpoint } else { Wanted::Model };
        let (bytes, place) = Reference { name: &start.model, from }.model(wanted).await.map_err(blame(field))?;
        let refuse = |problem: String| Problems::one(field, format!("{place} {problem}"));
        let checkpoint = Checkpoint::from_bytes(&bytes, catalog).map_err(refuse)?;
        if !start.resume {
            let mut model = checkpoint.published();
            model.iteration = 0;
            return Ok(Beginning(Checkpoint::of(model)));
        }
        if checkpoint.moments.is_empty() {
            return Err(refuse(
                "is a model, and resuming needs a checkpoint; startFrom without resume takes a model".into(),
            )
            .into());
        }
        Ok(Beginning(checkpoint))
    }

    /// The iteration after which the run goes on.
    pub fn iteration(&self) -> u32 {
        self.0.model.iteration
    }

    /// What a checkpoint says about its run.
    pub fn notes(&self) -> &Notes {
        &self.0.notes
    }
}

/// The game, the defaults for it, and what was requested on top of those.
pub fn resolve(
    catalog: &Catalog,
    requested: &Requested,
    sizing: Sizing,
    beginning: Option<&Beginning>,
) -> Result<(Rules, Settings, Settings)> {
    let (Game { name, mut options }, model) = (requested.game(), beginning.map(|start| &start.0.model));
    let own = model.map(|model| model.rules.id()).filter(|id| id.name == name).map(|id| id.options.clone());
    options = own.iter().flatten().map(|(key, value)| (key.clone(), value.clone())).chain(options).collect();
    let rules = catalog.create(&name, &options)?;
    let game = Game { name, options: own.unwrap_or_else(|| rules.default_options().clone()) };
    let mut defaults =
        Settings::defaults_for(game.clone(), rules.defaults())?.sized(sizing, requested.window_samples());
    if let Some(Beginning(Checkpoint { model, notes, moments, .. })) = beginning {
        let keeps_settings = !moments.is_empty() && requested.start_from().is_some_and(|start| start.keep_settings);
        let mut base = if keeps_settings { notes.settings.clone() } else { defaults };
        // The new run has none of the models before its first.
        base.arena.baselines.retain(|baseline| baseline.own_model().is_none_or(|own| own >= model.iteration));
        defaults = Settings { game, network: model.network.clone(), start_from: requested.start_from(), ..base };
    }
    let settings = requested.resolve(&defaults)?;
    if let Some(model) = model {
        if model.rules.id().name != rules.id().name || model.rules.layout().unfits(rules.layout()) {
            let message = format!("it is for {}, which does not fit {}", model.rules.id(), rules.id());
            return Err(Problems::one("spec.startFrom.model", message).into());
        }
        if model.network != settings.network {
            let message = format!("the model to start from has {}", serde_json::to_string(&model.network)?);
            return Err(Problems::one("spec.network", message).into());
        }
    }
    check_fit(&rules, &settings)?;
    Ok((rules, defaults, settings))
}

/// Refuses settings that the game cannot serve.
pub fn check_fit(rules: &Rules, settings: &Settings) -> Result<(), Problems> {
    let (heads, reckoning, game) = (&settings.training.heads, rules.start().reckon(), &rules.id().name);
    let mut problems = Problems::default();
    if heads.score > 0.0 && reckoning.is_none() {
        problems.add("spec.training.heads.score", format!("{game} counts no points"));
    }
    if heads.ownership > 0.0 && reckoning.is_none_or(|reckoning| reckoning.owners.is_empty()) {
        problems.add("spec.training.heads.ownership", format!("nobody holds cells in {game}"));
    }
    if Model::size_of(rules, &settings.network) > MOST_WEIGHTS {
        problems.add("spec.network", format!("has more than {MOST_WEIGHTS} weights"));
    }
    problems.into_result()
}

/// The dataset of a run, which must be of its game. Options that change neither planes nor moves may differ.
pub(crate) async fn open_dataset(run: &Run, name: &str, rules: &Rules) -> Result<Dataset> {
    const FIELD: &str = "spec.dataset";
    let dataset = Reference { name, from: Some(run.objects()) }.dataset().await.map_err(blame(FIELD))?;
    let (origin, id, layout) = (&dataset.origin, rules.id(), rules.layout());
    let theirs = (parse_game(&origin.game)?.0, origin.encoding, origin.input_bytes, origin.moves);
    if theirs != (&id.name, id.encoding, layout.packed_len(), layout.moves) {
        return Err(Problems::one(FIELD, format!("it holds games of {}, which do not fit {id}", origin.game)).into());
    }
    Ok(dataset)
}

/// Stores the first model and the resolved settings, unless the run has them already.
///
/// `check_baselines` may refuse those of the manifest before anything is stored.
pub async fn initialize(
    run: &Run,
    catalog: &Catalog,
    requested: &Requested,
    sizing: Sizing,
    check_baselines: impl AsyncFnOnce(&Rules, &Settings) -> Result<()>,
) -> Result<()> {
    if run.head().await?.is_some() {
        return Ok(());
    }
    if Dataset::open(run.objects().clone()).await?.is_some() {
        let message = format!("{} is a dataset, so the run needs another name", run.objects().location());
        return Err(Problems::one("metadata.name", message).into());
    }
    let beginning = match requested.start_from() {
        Some(start) => Some(Beginning::load(catalog, &start, Some(run.objects())).await?),
        None => None,
    };
    let (rules, defaults, settings) = resolve(catalog, requested, sizing, beginning.as_ref())?;
    if let Some(name) = &settings.dataset
        && open_dataset(run, name, &rules).await?.shards().await?.iter().all(|shard| shard.samples == 0)
    {
        return Err(Problems::one("spec.dataset", "it holds no samples").into());
    }
    // A checkpoint resumes anywhere, even where the baselines that it names are not.
    if settings.arena.baselines != defaults.arena.baselines {
        check_baselines(&rules, &settings).await?;
    }
    run.probe().await?;
    let mut first = match beginning {
        Some(Beginning(checkpoint)) => checkpoint,
        None => Checkpoint::of(Model::new(&rules, &settings.network, settings.seed)),
    };
    first.model = first.model.with_rules(rules.clone());
    let model = kumite_plan::Model { iteration: first.model.iteration, attempt: unique_name() };
    first.save(run.objects(), &model).await?;
    let (id, encoding, requested) = (unique_name(), rules.id().encoding, requested.clone());
    let genesis = Genesis { id, encoding, defaults, requested, settings, model, seconds: first.notes.seconds };
    _ = run.commit(&Event::Initialized(Box::new(genesis))).await?;
    Ok(())
}

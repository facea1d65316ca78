//! The init step: the one place where a manifest meets its game.

use anyhow::Result;
use kumite_api::{Requested, Settings, settings::Game};
use kumite_games::{Catalog, Rules};
use kumite_net::Model;
use kumite_plan::{Event, Genesis};
use kumite_store::{Run, keys, unique_name};

/// The game, the defaults for it, and what was requested on top of those.
pub fn resolve(catalog: &Catalog, requested: &Requested) -> Result<(Rules, Settings, Settings)> {
    let Game { name, options } = requested.game();
    let rules = catalog.create(&name, &options)?;
    let defaults = Settings::defaults_for(Game { name, options: rules.default_options().clone() }, rules.defaults())?;
    let settings = requested.resolve(&defaults)?;
    Ok((rules, defaults, settings))
}

/// Stores model 0 and the resolved settings, unless the run has them already.
pub async fn initialize(run: &Run, catalog: &Catalog, requested: &Requested) -> Result<()> {
    let (rules, defaults, settings) = resolve(catalog, requested)?;
    if run.head().await?.is_some() {
        return Ok(());
    }
    run.probe().await?;
    let name = kumite_plan::Model { iteration: 0, attempt: unique_name() };
    let model = Model::new(&rules, &settings.network, settings.seed);
    run.objects().create(&keys::model(&name), &model.to_bytes(None)).await?;
    let (id, encoding, requested) = (unique_name(), rules.id().encoding, requested.clone());
    let genesis = Genesis { id, encoding, defaults, requested, settings, model: name };
    _ = run.commit(&Event::Initialized(Box::new(genesis))).await?;
    Ok(())
}

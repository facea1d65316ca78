//! The arena step of an iteration.

use std::sync::Arc;

use anyhow::Result;
use kumite_games::Catalog;
use kumite_net::{Compute, Model, Supervisor};
use kumite_plan::Event;
use kumite_store::{Run, keys};

use crate::{Contest, Contestant, Played, Player};

/// Reads one of a run's models.
pub async fn load_model(run: &Run, catalog: &Catalog, name: &kumite_plan::Model) -> kumite_store::Result<Arc<Model>> {
    let (objects, key) = (run.objects(), keys::model(name));
    let (model, _) =
        Model::from_bytes(&objects.require(&key).await?, catalog).map_err(|error| objects.damaged(&key, error))?;
    Ok(Arc::new(model))
}

/// Plays and commits the match of `iteration`, if that is still to do. It blocks while the games go on.
pub async fn rate(
    run: &Run,
    catalog: &Catalog,
    compute: Compute,
    iteration: u32,
    supervisor: &dyn Supervisor,
) -> Result<()> {
    let head = run.require_head().await?;
    let (state, settings) = (&head.state, &head.state.settings);
    let Some(candidate) = state.candidates.first().filter(|candidate| candidate.model.iteration == iteration) else {
        return Ok(());
    };
    let opponent = state.opponent().model;
    let (candidate, opponent) =
        tokio::try_join!(load_model(run, catalog, &candidate.model), load_model(run, catalog, &opponent))?;
    let player =
        |model| Player::Model { model, search: settings.arena.search.clone(), precision: settings.self_play.precision };
    let contest = Contest {
        rules: candidate.rules.clone(),
        players: [candidate, opponent].map(player).map(Contestant::Ours),
        games: settings.arena.games,
        opening_moves: settings.arena.opening_moves,
        seed: u64::from(settings.seed) << 32 | u64::from(iteration),
    };
    let (played, outcome) = contest.play(compute, supervisor);
    let result = outcome.map(|()| Played::tally(&played))?;
    _ = run.commit(&Event::Rated { iteration, result }).await?;
    Ok(())
}

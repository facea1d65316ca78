//! The arena step of an iteration.

use std::sync::Arc;

use anyhow::Result;
use kumite_api::{
    Problems, Settings,
    settings::{Baseline, Search},
};
use kumite_games::{Catalog, Rules};
use kumite_net::{Compute, Model, Supervisor};
use kumite_plan::{Event, Outcomes};
use kumite_store::{Reference, Run, StoreError, Wanted, keys};

use crate::{Contest, Contestant, Played, Player};

/// Reads one of a run's models.
pub async fn load_model(run: &Run, catalog: &Catalog, name: &kumite_plan::Model) -> kumite_store::Result<Arc<Model>> {
    let (objects, key) = (run.objects(), keys::model(name));
    let (model, _) =
        Model::from_bytes(&objects.require(&key).await?, catalog).map_err(|error| objects.damaged(&key, error))?;
    Ok(Arc::new(model))
}

/// Reads the model that a name stands for.
pub async fn find_model(reference: Reference<'_>, catalog: &Catalog) -> kumite_store::Result<Arc<Model>> {
    let (bytes, place) = reference.model(Wanted::Model).await?;
    let damaged =
        |error: kumite_net::ModelError| StoreError::Damaged { object: place.to_string(), problem: error.to_string() };
    Ok(Arc::new(Model::from_bytes(&bytes, catalog).map_err(damaged)?.0))
}

/// The player of a baseline, or why there is none. Only an outage is an error.
async fn baseline_player(
    run: &Run,
    catalog: &Catalog,
    rules: &Rules,
    settings: &Settings,
    baseline: &Baseline,
) -> Result<Result<Player, String>> {
    let name = &baseline.player;
    if let Some(player) = Player::baseline(name) {
        let unused = "only a model has an opponentSearch".to_owned();
        return Ok(if baseline.opponent_search.is_some() { Err(unused) } else { player });
    }
    Ok(match find_model(Reference { name, from: Some(run.objects()) }, catalog).await {
        Ok(model) if model.rules.id().name != rules.id().name || model.rules.layout().unfits(rules.layout()) => {
            Err(format!("{name} plays {}", model.rules.id()))
        }
        Ok(model) => {
            let search = baseline.opponent_search.as_ref().or(baseline.search.as_ref());
            Ok(player(Model::clone(&model).with_rules(rules.clone()).into(), search, settings))
        }
        Err(outage @ StoreError::Unavailable(_)) => return Err(outage.into()),
        Err(error) => Err(error.to_string()),
    })
}

fn player(model: Arc<Model>, search: Option<&Search>, settings: &Settings) -> Player {
    let search = search.unwrap_or(&settings.arena.search).clone();
    Player::Model { model, search, precision: settings.self_play.precision }
}

/// Refuses baselines that cannot play. The run's own models need not exist yet.
pub async fn check_baselines(run: &Run, catalog: &Catalog, rules: &Rules, settings: &Settings) -> Result<()> {
    let mut problems = Problems::default();
    for (at, baseline) in settings.arena.baselines.iter().enumerate() {
        if baseline.own_model().is_none()
            && let Err(cause) = baseline_player(run, catalog, rules, settings, baseline).await?
        {
            problems.add(&format!("spec.arena.baselines[{at}]"), cause);
        }
    }
    Ok(problems.into_result()?)
}

/// Plays and commits the matches of `iteration`, if that is still to do. It blocks while the games go on.
pub async fn rate(
    run: &Run,
    catalog: &Catalog,
    compute: Compute,
    iteration: u32,
    supervisor: &dyn Supervisor,
) -> Result<()> {
    let head = run.require_head().await?;
    let (state, settings, arena) = (&head.state, &head.state.settings, &head.state.settings.arena);
    let Some(candidate) = state.candidates.first().filter(|candidate| candidate.model.iteration == iteration) else {
        return Ok(());
    };
    let ours = load_model(run, catalog, &candidate.model).await?;
    let play = |search, opponent, games: Option<u32>| {
        let contest = Contest {
            rules: ours.rules.clone(),
            players: [player(ours.clone(), search, settings), opponent].map(Contestant::Ours),
            games: games.unwrap_or(arena.games),
            opening_moves: arena.opening_moves,
            seed: u64::from(settings.seed) << 32 | u64::from(iteration),
        };
        let (played, outcome) = contest.play(compute, supervisor);
        outcome.map(|()| Played::tally(&played))
    };
    let opponent = player(load_model(run, catalog, &state.opponent().model).await?, None, settings);
    let mut outcomes = Outcomes { result: play(None, opponent, None)?, ..Outcomes::default() };
    if let Some(second) = &state.second_champion {
        let second = player(load_model(run, catalog, second).await?, None, settings);
        outcomes.against_second = Some(play(None, second, None)?);
    }
    for (at, baseline) in arena.baselines.iter().enumerate().filter(|(_, baseline)| baseline.is_due(iteration)) {
        let label = match arena.baselines[..at].iter().filter(|earlier| earlier.player == baseline.player).count() {
            0 => baseline.player.clone(),
            namesakes => format!("{}#{}", baseline.player, namesakes + 1),
        };
        match baseline_player(run, catalog, &ours.rules, settings, baseline).await? {
            Ok(opponent) => {
                outcomes.baselines.push((label, play(baseline.search.as_ref(), opponent, baseline.games)?));
            }
            // A baseline decides nothing, so losing one is no reason to stop a run.
            Err(cause) => tracing::warn!("a baseline is left out: {cause}"),
        }
    }
    if run.commit(&Event::Rated { iteration, outcomes }).await?.is_ok() {
        supervisor.rest();
        run.chronicle().await;
    }
    Ok(())
}

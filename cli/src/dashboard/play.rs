//! Playing against a run's model. The page keeps the game, and sends all its moves each time.

use std::sync::Arc;

use axum::{
    Json,
    extract::{Path, State},
};
use kumite_api::settings::{Precision, Search};
use kumite_net::{Compute, Model};
use kumite_store::Wanted;
use kumite_worker::{Analyst, Player};
use serde::Deserialize;
use tokio::sync::Mutex;

use super::{Answer, Shared, games::side_name};
use crate::{commands::analyze::describe, failure::Mistake, players::strongest_gumbel};

const MOST_SIMULATIONS: u32 = 2000;

/// Thinks for one request at a time, and keeps the model that it used last.
pub(super) struct Opponent {
    compute: Compute,
    /// With the id of its run.
    last: Mutex<Option<(String, Arc<Model>)>>,
}

impl Opponent {
    pub fn new(compute: Compute) -> Opponent {
        Opponent { compute, last: Mutex::default() }
    }
}

#[derive(Deserialize)]
pub(super) struct Turn {
    iteration: Option<u32>,
    moves: Vec<String>,
    think: bool,
    #[serde(default)]
    simulations: u32,
}

pub(super) async fn answer(State(dashboard): Shared, Path(id): Path<usize>, Json(turn): Json<Turn>) -> Answer {
    if turn.simulations > MOST_SIMULATIONS {
        return Err(Mistake(format!("simulations must be at most {MOST_SIMULATIONS}")).into());
    }
    let run = &dashboard.run(id)?.0;
    let head = run.require_head().await?;
    let (state, game) = (&head.state, &head.state.settings.game);
    let rules = dashboard.catalog.create(&game.name, &game.options)?;
    let (position, mut decision) = (rules.replay(&turn.moves.join(" ")).map_err(Mistake)?, None);
    if turn.think && position.outcome().is_none() {
        let (iteration, mut last) =
            (turn.iteration.unwrap_or(state.champion.iteration), dashboard.opponent.last.lock().await);
        let model = match last.clone().filter(|(run, model)| *run == state.id && model.iteration == iteration) {
            Some((_, model)) => model,
            None => Arc::new(
                Model::from_bytes(&run.file_of(Some(iteration), Wanted::Model).await?.0, &dashboard.catalog)?.0,
            ),
        };
        *last = Some((state.id.clone(), model.clone()));
        let search = Search { simulations: turn.simulations, algorithm: strongest_gumbel(), ..Search::default() };
        let (player, asked) = (Player::Model { model, search, precision: Precision::Auto }, vec![position.clone()]);
        let compute = dashboard.opponent.compute;
        let think = move || Analyst::new(&rules, &player, compute, 1, 0)?.analyze(asked);
        decision = tokio::task::spawn_blocking(think).await??.pop();
    }
    let mut answer = describe(&position, decision);
    (answer["picture"], answer["mover"]) = (position.draw().into(), side_name(position.mover()).into());
    Ok(Json(answer))
}

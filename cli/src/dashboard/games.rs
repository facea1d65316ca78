//! A run's recent games, move by move.

use axum::{
    Json,
    extract::{Path, State},
};
use kumite_games::{Move, Side};
use serde_json::{Value, json};

use super::{Answer, Shared};
use crate::{commands::analyze::describe_policy, failure::Mistake};

const MOST_GAMES: usize = 50;
const MOST_SHARDS: usize = 8;

pub(super) fn side_name(side: Side) -> &'static str {
    ["first", "second"][side.index()]
}

fn result_name(result: Option<i8>) -> Option<&'static str> {
    result.map(|result| ["second", "draw", "first"][(result + 1) as usize])
}

pub(super) async fn list(State(dashboard): Shared, Path(id): Path<usize>) -> Answer {
    let (run, mut games) = (&dashboard.run(id)?.0, Vec::new());
    let Some(head) = run.head().await? else { return Ok(Json(json!([]))) };
    let end = run.waiting(&head.state).await?.last().map_or(head.state.next_shard, |last| last.number + 1);
    for number in (head.state.watermark..end).rev().take(MOST_SHARDS) {
        let Ok(shard) = run.shard(&head.state, number).await? else { continue };
        let newest = shard.games().iter().enumerate().rev().take(MOST_GAMES - games.len());
        games.extend(newest.map(|(index, game)| {
            let (result, models) = (result_name(game.result), &shard.header.models);
            json!({"shard": number, "index": index, "result": result, "plies": game.plies(), "models": models})
        }));
        if games.len() == MOST_GAMES {
            break;
        }
    }
    Ok(Json(games.into()))
}

pub(super) async fn show(State(dashboard): Shared, Path((id, number, index)): Path<(usize, u64, usize)>) -> Answer {
    let run = &dashboard.run(id)?.0;
    let head = run.require_head().await?;
    let gone = |problem: String| Mistake(format!("shard {number} {problem}"));
    let shard = run.shard(&head.state, number).await?.map_err(gone)?;
    let game = shard.games().get(index).ok_or_else(|| gone(format!("has no game {index}")))?;
    let mut position =
        dashboard.catalog.create(&head.state.settings.game.name, &head.state.settings.game.options)?.start();
    let mut samples = game.samples.iter().map(|&place| shard.sample(place)).peekable();
    let mut positions = Vec::<Value>::new();
    for (played, ply) in shard.moves(game).map(|played| Some(Move(played))).chain([None]).zip(0..) {
        let (sample, legal) = (samples.next_if(|sample| sample.ply() == ply), position.moves());
        if played.is_some_and(|played| !legal.contains(&played)) {
            return Err(gone("holds a move that is not legal".into()).into());
        }
        let policy = sample.map(|sample| sample.policy().map(|(index, share)| (Move(index), share)));
        positions.push(json!({
            "picture": position.draw(),
            "mover": side_name(position.mover()),
            "played": played.map(|played| position.move_name(played)),
            "policy": policy.map(|policy| describe_policy(&position, policy.filter(|(index, _)| legal.contains(index)))),
            "value": sample.map(|sample| sample.value()),
        }));
        played.inspect(|&played| position.play(played));
    }
    Ok(Json(json!({"result": result_name(game.result), "positions": positions})))
}

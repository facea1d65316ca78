//! The self-play worker: a thread of games for each core, and tasks that follow the run and upload to it.

mod floor;
mod table;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use kumite_api::settings::Game;
use kumite_games::{Catalog, GameId, random_stream};
use kumite_net::Compute;
use kumite_plan::State;
use kumite_store::{
    Run,
    shard::{self, Origin},
};
use tokio::sync::watch;

use floor::Assignment;
pub use floor::Floor;
pub use table::Table;

use crate::load_model;

const POLL: Duration = Duration::from_secs(1);

/// Plays until [`Floor::stop`], and then uploads the games that are finished. The run must be initialized.
pub async fn serve(run: &Run, catalog: &Catalog, compute: Compute, floor: &Arc<Floor>) -> Result<()> {
    let head = run.require_head().await?;
    let State { id, encoding, settings, .. } = &head.state;
    let Game { name, options } = settings.game.clone();
    let rules = catalog.restore(&GameId { name, options, encoding: *encoding })?;
    let (game, layout) = (rules.id().to_string(), rules.layout());
    let origin =
        Origin { run: id.clone(), game, encoding: *encoding, input_bytes: layout.packed_len(), moves: layout.moves };

    let threads = compute.players();
    let (ended, has_ended) = watch::channel(false);
    let play = async {
        let spawn = |thread| {
            let floor = floor.clone();
            tokio::task::spawn_blocking(move || play(&floor, compute, thread, threads))
        };
        let joined = futures::future::try_join_all((0..threads).map(spawn).map(|thread| async { thread.await? }));
        let played = tokio::select! {
            played = joined => played.map(drop),
            followed = follow(run, catalog, floor) => followed,
        };
        floor.stop();
        ended.send_replace(true);
        played
    };
    let upload = async { upload(run, &origin, floor, has_ended).await.inspect_err(|_| floor.stop()) };
    let (played, uploaded) = tokio::join!(play, upload);
    played.and(uploaded)
}

fn play(floor: &Floor, compute: Compute, thread: usize, threads: usize) -> Result<()> {
    let Some(mut current) = floor.await_turn(thread) else { return Ok(()) };
    // Not from the run's seed: replicas and restarts would then play the same games.
    let random = random_stream(&[rand::random()]);
    let mut table = Table::new(&current.model, &current.settings.self_play, compute, thread, random)?;
    while let Some(assignment) = floor.await_turn(thread) {
        let started = Instant::now();
        if !Arc::ptr_eq(&assignment, &current) {
            table.switch_to(&assignment.model, &assignment.settings.self_play)?;
            current = assignment;
        }
        let games =
            table.round().with_context(|| format!("self-play with model {} failed", current.model.iteration))?;
        floor.hand_in(games, started.elapsed().as_secs_f64() / threads as f64);
    }
    Ok(())
}

/// Keeps the threads on the champion and the settings, and tells them of the backlog. It returns only on an error.
async fn follow(run: &Run, catalog: &Catalog, floor: &Floor) -> Result<()> {
    let mut current: Option<Arc<Assignment>> = None;
    loop {
        let head = run.require_head().await?;
        let State { champion, settings, .. } = &head.state;
        let is_current = |now: &Arc<Assignment>| now.model.iteration == champion.iteration && now.settings == *settings;
        let assignment = match current.clone().filter(is_current) {
            Some(assignment) => assignment,
            None => match load_model(run, catalog, champion).await {
                Ok(model) => {
                    tracing::info!("playing with model {}", model.iteration);
                    Arc::new(Assignment { model, settings: settings.clone() })
                }
                // Retention may have taken a model that has just been replaced.
                Err(_) if run.require_head().await?.state.champion != *champion => continue,
                Err(error) => return Err(error.into()),
            },
        };
        floor.assign(assignment.clone(), run.waiting(&head.state).await?.iter().map(|shard| shard.samples).sum());
        current = Some(assignment);
        _ = tokio::time::timeout(POLL, floor.news.notified()).await;
    }
}

async fn upload(run: &Run, origin: &Origin, floor: &Floor, mut has_ended: watch::Receiver<bool>) -> Result<()> {
    loop {
        let last = *has_ended.borrow_and_update();
        while let Some((games, seconds)) = floor.take_shard(last) {
            let number = run.upload(&shard::encode(origin, &games, seconds)).await?;
            tracing::info!("stored shard {number} with {} games", games.len());
            floor.shard_stored();
        }
        if last {
            return Ok(());
        }
        tokio::select! {
            () = floor.uploads.notified() => {}
            _ = has_ended.changed() => {}
        }
    }
}

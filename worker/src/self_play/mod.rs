//! The self-play worker: a thread of games for each core, and tasks that follow the run and upload to it.

mod assignment;
mod floor;
mod table;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use kumite_api::settings::Game;
use kumite_games::{Catalog, GameId, random_stream};
use kumite_net::{Compute, Model};
use kumite_plan::{State, WaitingShard};
use kumite_store::{
    Run,
    shard::{self, Origin},
};
use tokio::sync::watch;

pub use assignment::Assignment;
use assignment::Brief;
pub use floor::Floor;
use floor::Orders;
pub(crate) use table::{Loader, Table, loader};

const POLL: Duration = Duration::from_secs(1);
const ONLINE_POLL: Duration = Duration::from_millis(250);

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
    let Some(first) = floor.await_turn(thread, threads) else { return Ok(()) };
    // Not from the run's seed: replicas and restarts would then play the same games.
    let mut table = Table::new(first, loader(compute, thread), compute.is_gpu(), random_stream(&[rand::random()]))?;
    while let Some(assignment) = floor.await_turn(thread, threads) {
        let (started, model) = (Instant::now(), assignment.models[0].iteration);
        table.switch_to(assignment)?;
        let (games, mut work) = table.round().with_context(|| format!("self-play with model {model} failed"))?;
        work.worker_seconds = started.elapsed().as_secs_f64() / threads as f64;
        work.network_seconds /= threads as f64;
        floor.hand_in(games, work);
    }
    Ok(())
}

/// Keeps the threads on the right models and settings, and tells them of the backlog. It returns only on an error.
async fn follow(run: &Run, catalog: &Catalog, floor: &Floor) -> Result<()> {
    let (mut current, mut live_stamp) = (None::<(Brief, Arc<Assignment>)>, Vec::new());
    loop {
        let head = run.require_head().await?;
        let (state, brief) = (&head.state, Brief::new(&head.state));
        let mut assignment = match current.take().filter(|(before, _)| *before == brief) {
            Some((_, assignment)) => assignment,
            None => match brief.load(run, catalog, state).await {
                Ok(assignment) => {
                    tracing::info!(iteration = state.begun() + 1, "playing with model {}", brief.champion.iteration);
                    live_stamp.clear();
                    Arc::new(assignment)
                }
                // Retention may have taken a model that has just been replaced.
                Err(_) if Brief::new(&run.require_head().await?.state) != brief => continue,
                Err(error) => return Err(error),
            },
        };
        let games_per_step = state.settings.training.games_per_step();
        if let Some(open) = state.open.as_ref().filter(|_| games_per_step.is_some())
            && let Some(bytes) = run.fetch_live(open.iteration, &mut live_stamp).await?
        {
            match Model::from_bytes(&bytes, catalog) {
                Ok((live, _)) if live.rules.id() == assignment.models[0].rules.id() => {
                    Arc::make_mut(&mut assignment).models[0] = Arc::new(live);
                }
                _ => tracing::warn!(iteration = open.iteration, "the live weights are damaged, and are passed over"),
            }
        }
        let waiting = WaitingShard::total(&run.waiting(state).await?);
        floor.assign(Orders { assignment: assignment.clone(), demand: state.demand(), games_per_step, waiting });
        current = Some((brief, assignment));
        _ = tokio::time::timeout(if games_per_step.is_some() { ONLINE_POLL } else { POLL }, floor.news.notified())
            .await;
    }
}

async fn upload(run: &Run, origin: &Origin, floor: &Floor, mut has_ended: watch::Receiver<bool>) -> Result<()> {
    loop {
        let last = *has_ended.borrow_and_update();
        while let Some((games, work)) = floor.take_shard(last) {
            let number = run.upload(&shard::encode(origin, &games, work)).await?;
            tracing::info!(
                iteration = floor.record().1.map(|model| model + 1),
                "stored shard {number} with {} games",
                games.len()
            );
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

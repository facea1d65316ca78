//! Training as games finish.
//!
//! Step k draws from the window as it is once k steps' worth of games have arrived. So an epoch that is begun again,
//! after its pod was lost, takes the same steps.

use std::time::{Duration, Instant};

use anyhow::Result;
use jiff::Timestamp;
use kumite_net::Supervisor;
use kumite_plan::{SetAside, State, Tally};
use kumite_store::Run;

use crate::{
    session::Session,
    window::{Sampler, Window},
};

const SHORTEST_WAIT: Duration = Duration::from_millis(20);
const LONGEST_WAIT: Duration = Duration::from_secs(1);
/// Publishing weights takes at most one part in this many of the time.
const PUBLISHING_PARTS: u32 = 10;

/// Trains until the epoch is over. Returns the end of the shards that arrived, with what they hold.
pub(crate) async fn follow_games(
    run: &Run,
    state: &State,
    window: &mut Window,
    session: &mut Session<'_>,
    supervisor: &dyn Supervisor,
    set_aside: &mut Vec<SetAside>,
) -> Result<(u64, Tally)> {
    let (games, iteration) = (state.settings.iteration.count(), state.begun());
    let games_per_step = state.settings.training.games_per_step().expect("training is online");
    let (mut end, mut arrived, total) = (state.next_shard, Tally::default(), games / games_per_step);
    let (mut published, mut publish_after, mut wait) = (0, Instant::now(), SHORTEST_WAIT);
    loop {
        for waiting in run.waiting(state).await? {
            if waiting.number < end {
                continue;
            }
            (end, wait) = (waiting.number + 1, SHORTEST_WAIT);
            arrived += waiting.tally;
            set_aside.extend(window.insert(waiting.number, run.shard(state, waiting.number).await?));
            window.trim();
            let (mut sampler, _) = Sampler::pair(window, &mut session.random);
            // The last shard may reach past the epoch, and its games earn their steps too.
            while session.steps < arrived.games / games_per_step && sampler.len() > 0 {
                session.step(&mut sampler, total, 1)?;
            }
            if arrived.games >= games {
                return Ok((end, arrived));
            }
            if session.steps > published && Instant::now() >= publish_after {
                let started = Instant::now();
                run.publish_live(iteration, &session.checkpoint()?.published().to_bytes(None)).await?;
                (published, publish_after) = (session.steps, started + started.elapsed() * PUBLISHING_PARTS);
            }
        }
        // After any of these, the rest of the games may never come.
        let now = &run.require_head().await?.state;
        if now.open != state.open || now.settings != state.settings || now.stop.is_late(now.clock.at(Timestamp::now()))
        {
            return Ok((end, arrived));
        }
        supervisor.rest();
        tokio::time::sleep(wait).await;
        wait = LONGEST_WAIT.min(wait * 2);
    }
}

//! What the playing threads and the store's side of self-play share.

use std::{
    collections::VecDeque,
    sync::{Arc, Condvar, Mutex, MutexGuard},
    time::Instant,
};

use kumite_api::settings::Amount;
use kumite_plan::{Demand, Tally};
use kumite_store::shard::GameRecord;
use tokio::sync::Notify;

use super::Assignment;

/// Bounds memory while the store is out, however large the backlog may be.
const MOST_UNSENT_SAMPLES: u64 = 200_000;
/// When uploads fall behind, shards grow up to this many samples, so that fewer writers contend for fewer numbers.
const LARGEST_SHARD: u64 = 50_000;

/// What the run asks of the worker.
pub(super) struct Orders {
    pub assignment: Arc<Assignment>,
    pub demand: Demand,
    /// Online, the games for each step.
    pub games_per_step: Option<u64>,
    /// What waits in the store.
    pub waiting: Tally,
}

/// The controls of a self-play worker.
#[derive(Default)]
pub struct Floor {
    state: Mutex<State>,
    threads: Condvar,
    pub(super) uploads: Notify,
    pub(super) news: Notify,
    uploaded: Notify,
}

#[derive(Default)]
struct State {
    orders: Option<Orders>,
    /// Cores that are lent to other work.
    lent: usize,
    stopping: bool,
    finished: VecDeque<GameRecord>,
    /// The counts of those games.
    held: Tally,
    /// The work since the last shard. Its times are shares of the whole worker's.
    work: Tally,
    uploading: Tally,
    /// All that the worker has done.
    total: Tally,
}

impl State {
    fn backlog(&self) -> Tally {
        self.orders.iter().map(|orders| orders.waiting).chain([self.held, self.uploading]).sum()
    }

    fn is_paused(&self) -> bool {
        self.orders.as_ref().is_none_or(|orders| orders.demand.is_exceeded(&self.backlog()))
            || self.held.samples + self.uploading.samples >= MOST_UNSENT_SAMPLES
    }
}

impl Floor {
    /// Idles so many of the worker's threads. Their games wait.
    pub fn lend_cores(&self, cores: usize) {
        self.change(|state| state.lent = cores);
    }

    /// Ends the worker, once it has uploaded its finished games.
    pub fn stop(&self) {
        self.change(|state| state.stopping = true);
    }

    /// Has the worker look at the store now, and not at its next poll.
    pub fn refresh(&self) {
        self.news.notify_one();
    }

    /// Waits until the worker has stored another shard.
    pub async fn next_upload(&self) {
        self.uploaded.notified().await;
    }

    /// Whether the threads are idle because the trainer is behind.
    pub fn is_paused(&self) -> bool {
        self.lock().is_paused()
    }

    /// What no iteration has taken yet, stored or not.
    pub fn backlog(&self) -> Tally {
        self.lock().backlog()
    }

    /// All that the worker has done, and the iteration of the model that it plays with.
    pub fn record(&self) -> (Tally, Option<u32>) {
        let state = self.lock();
        (state.total, state.orders.as_ref().map(|orders| orders.assignment.models[0].iteration))
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("nothing panics with the lock held")
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.lock());
        self.threads.notify_all();
        self.uploads.notify_one();
    }

    pub(super) fn assign(&self, orders: Orders) {
        self.change(|state| state.orders = Some(orders));
    }

    /// Blocks until this one of so many threads may play. `None` means that it should end.
    pub(super) fn await_turn(&self, thread: usize, threads: usize) -> Option<Arc<Assignment>> {
        let mut state = self.lock();
        while !state.stopping && (thread < state.lent || state.is_paused()) {
            let (since, is_ahead) = (Instant::now(), state.orders.is_some() && state.is_paused());
            state = self.threads.wait(state).expect("nothing panics with the lock held");
            if is_ahead {
                state.work.paused_seconds += since.elapsed().as_secs_f64() / threads as f64;
            }
        }
        state.orders.as_ref().filter(|_| !state.stopping).map(|orders| orders.assignment.clone())
    }

    pub(super) fn hand_in(&self, games: Vec<GameRecord>, work: Tally) {
        let (state, counts) = (&mut *self.lock(), games.iter().map(GameRecord::tally).sum());
        state.work += work;
        state.held += counts;
        state.total += [work, counts].into_iter().sum();
        state.finished.extend(games);
        if counts.games > 0 && state.due_size(false).is_some() {
            self.uploads.notify_one();
        }
    }

    /// The games and the work of the next shard, if one is due. With `last`, any finished game makes one due.
    pub(super) fn take_shard(&self, last: bool) -> Option<(Vec<GameRecord>, Tally)> {
        let state = &mut *self.lock();
        let ([most_games, most_samples], mut games) = (state.due_size(last)?, Vec::new());
        while state.uploading.games < most_games
            && state.uploading.samples < most_samples
            && let Some(game) = state.finished.pop_front()
        {
            state.uploading += game.tally();
            games.push(game);
        }
        state.held = state.finished.iter().map(GameRecord::tally).sum();
        Some((games, std::mem::take(&mut state.work)))
    }

    pub(super) fn shard_stored(&self) {
        self.change(|State { orders, uploading, .. }| {
            orders.iter_mut().for_each(|orders| orders.waiting += std::mem::take(uploading));
        });
        self.uploaded.notify_one();
    }
}

impl State {
    /// The games and the samples at which the next shard ends, if one is due.
    fn due_size(&self, last: bool) -> Option<[u64; 2]> {
        let Orders { assignment, demand, games_per_step, waiting } = self.orders.as_ref()?;
        let samples = u64::from(assignment.settings.shard_samples);
        let [games, samples] = match demand.quota {
            Amount::Samples(quota) => [u64::MAX, samples.min(quota.into())],
            Amount::Games(quota) => [games_per_step.unwrap_or(quota.into()), samples],
        };
        let fills = |shards: u64| self.held.games / shards >= games || self.held.samples / shards >= samples;
        // Paused workers that each hold part of a shard could otherwise keep an iteration waiting for ever.
        let is_needed = self.is_paused() && !demand.is_met(waiting);
        let size = if fills(8) {
            // An online trainer takes a shard whole, so a large one would stretch its epoch.
            let most = games_per_step.map_or(demand.quota.count(), |step| (8 * step).max(demand.quota.count() / 8));
            [demand.quota.pick(most, u64::MAX), LARGEST_SHARD.max(samples)]
        } else {
            [games, samples]
        };
        (self.held.games > 0 && (fills(1) || is_needed || last)).then_some(size)
    }
}

//! What the playing threads and the store's side of self-play share.

use std::{
    collections::VecDeque,
    sync::{Arc, Condvar, Mutex, MutexGuard},
};

use kumite_api::Settings;
use kumite_net::Model;
use kumite_plan::backlog_is_full;
use kumite_store::shard::GameRecord;
use tokio::sync::Notify;

/// Bounds memory while the store is out, however large the backlog may be.
const MOST_UNSENT_SAMPLES: u64 = 200_000;
/// When uploads fall behind, shards grow up to this many samples, so that fewer writers contend for fewer numbers.
const LARGEST_SHARD: u64 = 50_000;

/// What the threads play with.
pub(super) struct Assignment {
    pub model: Arc<Model>,
    pub settings: Settings,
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
    assignment: Option<Arc<Assignment>>,
    /// Cores that are lent to other work.
    lent: usize,
    stopping: bool,
    finished: VecDeque<GameRecord>,
    finished_samples: u64,
    /// The time played since the last shard, as a share of the whole worker's.
    seconds: f64,
    uploading_samples: u64,
    /// Samples that wait in the store.
    waiting_samples: u64,
}

impl State {
    fn is_paused(&self) -> bool {
        let unsent = self.finished_samples + self.uploading_samples;
        let full = |assignment: &Arc<Assignment>| backlog_is_full(&assignment.settings, self.waiting_samples + unsent);
        self.assignment.as_ref().is_none_or(full) || unsent >= MOST_UNSENT_SAMPLES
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

    /// Samples that no iteration has taken yet, stored or not.
    pub fn backlog(&self) -> u64 {
        let state = self.lock();
        state.waiting_samples + state.uploading_samples + state.finished_samples
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("nothing panics with the lock held")
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.lock());
        self.threads.notify_all();
        self.uploads.notify_one();
    }

    pub(super) fn assign(&self, assignment: Arc<Assignment>, waiting_samples: u64) {
        self.change(|state| (state.assignment, state.waiting_samples) = (Some(assignment), waiting_samples));
    }

    /// Blocks until this thread may play. `None` means that it should end.
    pub(super) fn await_turn(&self, thread: usize) -> Option<Arc<Assignment>> {
        let idle = |state: &mut State| !state.stopping && (thread < state.lent || state.is_paused());
        let state = self.threads.wait_while(self.lock(), idle).expect("nothing panics with the lock held");
        state.assignment.clone().filter(|_| !state.stopping)
    }

    pub(super) fn hand_in(&self, games: Vec<GameRecord>, seconds: f64) {
        let mut state = self.lock();
        state.seconds += seconds;
        if !games.is_empty() {
            state.finished_samples += games.iter().map(|game| game.samples.len() as u64).sum::<u64>();
            state.finished.extend(games);
            self.uploads.notify_one();
        }
    }

    /// The games and the playing time of the next shard, if one is due. With `last`, any finished game makes one due.
    pub(super) fn take_shard(&self, last: bool) -> Option<(Vec<GameRecord>, f64)> {
        let mut state = self.lock();
        let settings = &state.assignment.as_ref()?.settings;
        let quota = u64::from(settings.iteration.samples);
        let (size, held) = (u64::from(settings.self_play.shard_samples).min(quota), state.finished_samples);
        // Paused workers that each hold part of a shard could otherwise keep an iteration waiting for ever.
        let needed = state.is_paused() && state.waiting_samples < quota;
        if state.finished.is_empty() || held < size && !needed && !last {
            return None;
        }
        let size = if held >= 8 * size { LARGEST_SHARD.max(size) } else { size };
        let (mut games, mut samples) = (Vec::new(), 0);
        while samples < size
            && let Some(game) = state.finished.pop_front()
        {
            samples += game.samples.len() as u64;
            games.push(game);
        }
        let seconds = state.seconds * samples as f64 / held as f64;
        state.seconds -= seconds;
        (state.finished_samples, state.uploading_samples) = (held - samples, samples);
        Some((games, seconds))
    }

    pub(super) fn shard_stored(&self) {
        self.change(|state| state.waiting_samples += std::mem::take(&mut state.uploading_samples));
        self.uploaded.notify_one();
    }
}

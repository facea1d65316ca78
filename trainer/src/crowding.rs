//! Gives up threads while other programs hold the cores.
//!
//! libtorch's threads meet after every operation. If one has no core, all wait for it, and are slower than one alone.

use std::{
    fs,
    time::{Duration, Instant},
};

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// Threads that wait for a core, on average. The process's own odd jobs stay below this.
const CROWDED: f64 = 0.3;
/// After this long with no crowd, the limit doubles.
const CALM: Duration = Duration::from_secs(3);

/// A limit on threads that follows how long they wait for a core.
pub(crate) struct Crowding {
    looked: Instant,
    waited: Duration,
    limit: usize,
    limited: Instant,
}

impl Crowding {
    pub fn new() -> Crowding {
        let now = Instant::now();
        Crowding { looked: now, waited: time_without_a_core(), limit: usize::MAX, limited: now }
    }

    /// How many of the `wanted` threads are worth using now.
    pub fn allow(&mut self, wanted: usize) -> usize {
        if self.looked.elapsed() >= LOOK_EVERY {
            self.observe(Instant::now(), time_without_a_core(), wanted);
        }
        wanted.min(self.limit)
    }

    fn observe(&mut self, now: Instant, waited: Duration, wanted: usize) {
        let waiting = waited.saturating_sub(self.waited).div_duration_f64(now - self.looked);
        (self.looked, self.waited) = (now, waited);
        if waiting >= CROWDED {
            (self.limit, self.limited) = (wanted.min(self.limit).saturating_sub(waiting.ceil() as usize).max(1), now);
        } else if now - self.limited >= CALM {
            (self.limit, self.limited) = (self.limit.saturating_mul(2), now);
        }
    }
}

/// Summed over the process's threads. It is zero where the system does not tell.
fn time_without_a_core() -> Duration {
    let nanoseconds = |thread: fs::DirEntry| {
        fs::read_to_string(thread.path().join("schedstat")).ok()?.split(' ').nth(1)?.parse::<u64>().ok()
    };
    Duration::from_nanos(fs::read_dir("/proc/self/task").into_iter().flatten().flatten().filter_map(nanoseconds).sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_leave_as_they_wait_and_return_once_it_is_calm() {
        let mut crowding = Crowding::new();
        let allowed = [0.1, 2.5, 0.4, 9.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0].map(|waiting| {
            let (now, waited) = (crowding.looked + CALM / 2, crowding.waited + CALM.mul_f64(waiting / 2.0));
            crowding.observe(now, waited, 8);
            crowding.limit.min(8)
        });
        assert_eq!(allowed, [8, 5, 4, 1, 1, 2, 2, 4, 4, 8]);
    }
}

//! Shares the machine's cores between self-play, the trainer and the arena, so that no two threads want the same one.

use std::sync::{Arc, Mutex, MutexGuard};

use indicatif::ProgressBar;
use kumite_api::Role;
use kumite_net::Supervisor;
use kumite_worker::self_play::Floor;

use super::display::PARTS;

pub struct Cores {
    total: usize,
    trains_on_gpu: bool,
    usage: Mutex<Usage>,
}

#[derive(Default)]
struct Usage {
    /// Until self-play starts, and after it ends, a floor that nobody plays on.
    floor: Arc<Floor>,
    train: usize,
    arena: usize,
}

/// A step's share of the cores. Self-play gets them back when it is dropped.
pub struct Lease {
    cores: Arc<Cores>,
    role: Role,
    /// Whether all else waits for this step, as for the verdict of a gate.
    is_awaited: bool,
    bar: ProgressBar,
}

impl Cores {
    pub fn new(total: usize, trains_on_gpu: bool) -> Cores {
        Cores { total, trains_on_gpu, usage: Mutex::default() }
    }

    fn usage(&self) -> MutexGuard<'_, Usage> {
        self.usage.lock().expect("nothing panics with the lock held")
    }

    pub fn floor(&self) -> Arc<Floor> {
        self.usage().floor.clone()
    }

    pub fn open_floor(&self) -> Arc<Floor> {
        let usage = self.usage();
        usage.floor.lend_cores(usage.train + usage.arena);
        usage.floor.clone()
    }

    pub fn close_floor(&self) {
        std::mem::take(&mut self.usage().floor).stop();
    }

    pub fn lease(self: &Arc<Self>, role: Role, is_awaited: bool, bar: ProgressBar) -> Lease {
        Lease { cores: self.clone(), role, is_awaited, bar }
    }

    /// Gives a role its share as things stand, or none, and returns it.
    fn allot(&self, &Lease { role, is_awaited, .. }: &Lease, wanted: bool) -> usize {
        let usage = &mut *self.usage();
        let (own, other, divisor) = match role {
            Role::Train => (&mut usage.train, usage.arena, 2),
            _ => (&mut usage.arena, usage.train, 4),
        };
        // One thread wastes the least, so a step spreads out only when it is what the others wait for.
        let share =
            if is_awaited || usage.floor.is_paused() { self.total.saturating_sub(other) } else { self.total / divisor };
        let share = if role == Role::Train && self.trains_on_gpu { 1 } else { share.max(1) };
        let share = if wanted { share } else { 0 };
        if std::mem::replace(own, share) != share {
            usage.floor.lend_cores(share + other);
        }
        share
    }
}

impl Supervisor for Lease {
    fn progress(&self, done: f64, total: u64) {
        self.bar.set_length(total * PARTS);
        self.bar.set_position((done * PARTS as f64).round() as u64);
    }

    fn rest(&self) {
        self.cores.allot(self, false);
    }

    fn cores(&self) -> usize {
        self.cores.allot(self, true)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.cores.allot(self, false);
        self.bar.set_message("waiting");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_that_all_else_waits_for_gets_the_cores_that_are_left() {
        let cores = Arc::new(Cores::new(8, false));
        let trainer = cores.lease(Role::Train, false, ProgressBar::hidden());
        // With no orders, self-play is paused, so the trainer is what is waited for.
        assert_eq!(trainer.cores(), 8);
        let gate = cores.lease(Role::Arena, true, ProgressBar::hidden());
        assert_eq!([gate.cores(), trainer.cores()], [1, 7]);
        drop(trainer);
        assert_eq!(gate.cores(), 8);
    }
}

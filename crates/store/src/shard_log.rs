//! The shards of a run, numbered in the order in which they arrive.
//!
//! A shard gets its number by winning a conditional put on the next free one. So no shard is ever late: an iteration
//! takes a range of numbers, and whatever arrives afterwards lies above that range.

use std::{collections::BTreeMap, sync::Mutex};

use futures::{StreamExt, TryStreamExt};
use kumite_plan::{State, WaitingShard};

use crate::{Objects, Put, Result, keys, shard};

const PARALLEL_READS: usize = 16;

/// The numbers from `first` on that exist.
async fn numbers_from(objects: &Objects, first: u64) -> Result<Vec<u64>> {
    let after = first.checked_sub(1).map(keys::shard).unwrap_or_default();
    Ok(objects.list_all(keys::SHARDS, &after).await?.iter().filter_map(|key| keys::shard_number(key)).collect())
}

/// Knows the shards that wait for an iteration, and reads each one's header once.
#[derive(Default)]
pub(crate) struct Backlog {
    known: Mutex<(String, BTreeMap<u64, WaitingShard>)>,
}

impl Backlog {
    pub async fn read(&self, objects: &Objects, state: &State) -> Result<Vec<WaitingShard>> {
        let first = state.next_shard;
        let mut numbers = numbers_from(objects, first).await?;
        if let Some(&last) = numbers.last().filter(|&&last| last + 1 - first != numbers.len() as u64) {
            // A listing is no snapshot: it may have passed a number just before that shard arrived. All below the
            // last one existed before this second listing begins.
            numbers = numbers_from(objects, first).await?;
            numbers.retain(|&number| number <= last);
        }
        let unread: Vec<u64> = {
            let (run, known) = &mut *self.known.lock().expect("nothing panics with the lock held");
            known.retain(|&number, _| number >= first && *run == state.id);
            run.clone_from(&state.id);
            numbers.iter().copied().filter(|number| !known.contains_key(number)).collect()
        };
        let mut reads =
            futures::stream::iter(unread).map(|number| describe(objects, state, number)).buffered(PARALLEL_READS);
        while let Some(shard) = reads.try_next().await? {
            self.known.lock().expect("nothing panics with the lock held").1.insert(shard.number, shard);
        }
        let (_, known) = &*self.known.lock().expect("nothing panics with the lock held");
        // A reader with a newer state may have dropped some meanwhile. Then an intake made of these is stale anyway.
        Ok(numbers.iter().filter_map(|number| known.get(number).cloned()).collect())
    }
}

async fn describe(objects: &Objects, state: &State, number: u64) -> Result<WaitingShard> {
    let start = objects.get_start(&keys::shard(number), Some(shard::HEADER_LIMIT as u64)).await?;
    let header = start.ok_or_else(|| "is missing".to_owned()).and_then(|start| Ok(shard::read_header(&start)?.0));
    Ok(match header.and_then(|header| check_origin(&header, state).map(|()| header)) {
        Ok(shard::Header { games, samples, seconds, .. }) => {
            WaitingShard { number, games, samples, seconds, flaw: None }
        }
        Err(flaw) => WaitingShard { number, flaw: Some(flaw), ..WaitingShard::default() },
    })
}

pub(crate) fn check_origin(header: &shard::Header, state: &State) -> Result<(), String> {
    let origin = &header.origin;
    if origin.run != state.id {
        return Err(format!("belongs to another run, of {:.64}", origin.game.escape_debug().to_string()));
    }
    if origin.encoding != state.encoding {
        return Err(format!("has encoding {}, and the run has {}", origin.encoding, state.encoding));
    }
    Ok(())
}

/// Adds one writer's shards to a run.
pub struct Uploader {
    objects: Objects,
    next: u64,
}

impl Uploader {
    pub(crate) fn new(objects: Objects, state: &State) -> Uploader {
        Uploader { objects, next: state.next_shard }
    }

    /// Stores a shard exactly once, and returns its number.
    pub async fn upload(&mut self, shard: &[u8]) -> Result<u64> {
        let hasty = self.objects.with_patience(false);
        // The number of a put whose answer was lost.
        let doubtful = Mutex::new(None);
        let set_doubtful =
            |number| std::mem::replace(&mut *doubtful.lock().expect("the lock is never held long"), number);
        let first = self.next;
        let attempt = || async {
            loop {
                // Asking each time keeps a writer that slept for long from filling a number that has been retired.
                let free = numbers_from(&hasty, first).await?.last().map_or(first, |last| last + 1);
                let tried = *doubtful.lock().expect("the lock is never held long");
                if let Some(tried) = tried.filter(|&tried| tried < free) {
                    // If it has been retired, nobody can tell whose it was, and its games are too old to matter.
                    if hasty.get(&keys::shard(tried)).await?.is_none_or(|stored| stored == shard) {
                        return Ok(tried);
                    }
                }
                set_doubtful(Some(free));
                if hasty.create(&keys::shard(free), shard).await? == Put::Created {
                    return Ok(free);
                }
                set_doubtful(None);
            }
        };
        let number = self.objects.persist(attempt).await?;
        self.next = number + 1;
        Ok(number)
    }
}

//! The shards of a run, numbered in the order in which they arrive.
//!
//! A shard gets its number by winning a conditional put on the next free one. So no shard is ever late: an iteration
//! takes a range of numbers, and whatever arrives afterwards lies above that range.

use std::{collections::BTreeMap, sync::Mutex, time::Duration};

use futures::{StreamExt, TryStreamExt};
use kumite_plan::{State, WaitingShard};

use crate::{Objects, Put, Result, Run, keys, shard};

const PARALLEL_READS: usize = 16;
/// A short gap is shards that someone deleted. What lies past a long one is a stray from elsewhere.
const LONGEST_GAP: u64 = 64;

/// The numbers from `first` on that exist.
async fn numbers_from(objects: &Objects, first: u64) -> Result<Vec<u64>> {
    objects.numbers_from(keys::SHARD_FILES, first, LONGEST_GAP).await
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
        Ok(header) => WaitingShard { number, tally: header.tally, flaw: None },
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

impl Run {
    /// Stores a shard exactly once, and returns its number.
    pub async fn upload(&self, shard: &[u8]) -> Result<u64> {
        let hasty = self.objects().with_patience(Duration::ZERO);
        // The number of a put whose answer was lost.
        let doubtful = Mutex::new(None);
        let doubt = || doubtful.lock().expect("nothing panics with the lock held");
        let attempt = || async {
            loop {
                let tried = *doubt();
                let first = self.require_head().await?.state.next_shard;
                let free = numbers_from(&hasty, first).await?.last().map_or(first, |last| last + 1);
                // If that number has been retired, nobody can tell whose it was, and its games are too old to matter.
                if let Some(tried) = tried.filter(|&tried| tried < free)
                    && hasty.holds(&keys::shard(tried), shard).await? != Some(false)
                {
                    return Ok(tried);
                }
                *doubt() = Some(free);
                if hasty.create(&keys::shard(free), shard).await? == Put::Created {
                    return Ok(free);
                }
                *doubt() = None;
            }
        };
        self.objects().persist(attempt).await
    }
}

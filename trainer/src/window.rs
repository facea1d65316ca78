//! The samples to train on, held as they were stored.

use std::collections::BTreeMap;

use futures::{StreamExt, TryStreamExt};
use kumite_api::settings::ValueTarget;
use kumite_games::{Layout, Random};
use kumite_plan::{SetAside, State};
use kumite_store::{
    Run,
    shard::{PackedSample, Shard},
};
use rand::RngExt;

use crate::targets::{self, Target};

const PARALLEL_DOWNLOADS: usize = 16;

#[derive(Default)]
pub(crate) struct Window {
    shards: BTreeMap<u64, Held>,
    /// The setting that the targets were made with.
    value_target: Option<ValueTarget>,
    /// Each shard's number, after the count of samples up to its end.
    ends: Vec<(u64, u64)>,
}

struct Held {
    shard: Shard,
    samples: Vec<(u32, Target)>,
}

impl Held {
    fn new(shard: Shard, settings: &ValueTarget) -> Held {
        let mut samples = Vec::with_capacity(shard.header.samples as usize);
        for game in shard.games() {
            let searched = game.samples.iter().map(|&place| shard.sample(place));
            let mut positions: Vec<_> = searched
                .map(|sample| (sample.first_to_move(), Target { value: sample.value(), draw: sample.draw() }))
                .collect();
            targets::assign(settings, game.result, &mut positions);
            samples.extend(game.samples.iter().copied().zip(positions.into_iter().map(|(_, target)| target)));
        }
        Held { shard, samples }
    }
}

impl Window {
    /// Moves the window to where `state` has it, fetching only what is new. Returns the shards that cannot be used.
    pub async fn follow(&mut self, run: &Run, state: &State, layout: &Layout) -> kumite_store::Result<Vec<SetAside>> {
        let value_target = &state.settings.training.value_target;
        if self.value_target.replace(value_target.clone()).as_ref() != Some(value_target) {
            self.shards.clear();
        }
        self.shards.retain(|number, _| state.window.contains(number));
        let is_known =
            |number: &u64| self.shards.contains_key(number) || state.set_aside.iter().any(|bad| bad.shard == *number);
        let wanted: Vec<u64> = state.window.clone().filter(|number| !is_known(number)).collect();
        let fetch = |number| async move { run.shard(state, number).await.map(|shard| (number, shard)) };
        let mut downloads = futures::stream::iter(wanted).map(fetch).buffered(PARALLEL_DOWNLOADS);
        let mut set_aside = Vec::new();
        while let Some((number, shard)) = downloads.try_next().await? {
            let fits = |shard: &Shard| {
                (shard.header.origin.input_bytes, shard.header.origin.moves) == (layout.packed_len(), layout.moves)
            };
            match shard.and_then(|shard| Some(shard).filter(fits).ok_or("has planes or moves of another size".into())) {
                Ok(shard) => _ = self.shards.insert(number, Held::new(shard, value_target)),
                Err(reason) => set_aside.push(SetAside { shard: number, reason }),
            }
        }
        let ends = self.shards.iter().scan(0, |end, (&number, held)| {
            *end += held.samples.len() as u64;
            Some((*end, number))
        });
        self.ends = ends.collect();
        Ok(set_aside)
    }

    pub fn samples(&self) -> u64 {
        self.ends.last().map_or(0, |&(end, _)| end)
    }

    /// A uniformly random sample. The window must not be empty.
    pub fn draw(&self, random: &mut Random) -> (PackedSample<'_>, Target) {
        let index = random.random_range(0..self.samples());
        let (end, number) = self.ends[self.ends.partition_point(|&(end, _)| end <= index)];
        let held = &self.shards[&number];
        let (place, target) = held.samples[(end - 1 - index) as usize];
        (held.shard.sample(place), target)
    }
}

//! The samples to train on, held as they were stored.

mod held;
mod merge;
mod pool;
mod replay;
mod sampler;
#[cfg(test)]
pub(crate) mod tests;

use std::collections::BTreeMap;

use futures::{StreamExt, TryStreamExt};
use kumite_api::{Settings, settings};
use kumite_games::Rules;
use kumite_plan::{SetAside, State, Tally};
use kumite_store::{Dataset, DatasetShard, Result, Run, shard::Shard};

use crate::targets::ramped;
pub(crate) use held::Example;
use held::{Held, Recipe};
pub(crate) use sampler::Sampler;

const PARALLEL_DOWNLOADS: usize = 16;

pub(crate) struct Window {
    rules: Rules,
    settings: settings::Window,
    recipe: Recipe,
    /// Whether it ends exactly at its limits. A dataset's shards stay whole, or the same samples would always be cut.
    is_exact: bool,
    /// By number, so the newest is last.
    shards: BTreeMap<u64, Held>,
}

fn recipe(settings: &Settings, progress: Option<f64>) -> Recipe {
    let (training, heads) = (&settings.training, &settings.training.heads);
    Recipe { value_target: ramped(&training.value_target, progress), reckons: heads.ownership + heads.score > 0.0 }
}

impl Window {
    pub fn new(rules: &Rules, settings: &Settings, progress: Option<f64>) -> Window {
        let (rules, recipe) = (rules.clone(), recipe(settings, progress));
        Window { rules, settings: settings.window.clone(), recipe, is_exact: true, shards: BTreeMap::new() }
    }

    /// Takes up the settings of another iteration.
    pub fn adopt(&mut self, settings: &Settings, progress: Option<f64>) {
        self.settings = settings.window.clone();
        if std::mem::replace(&mut self.recipe, recipe(settings, progress)) != self.recipe {
            self.shards.values_mut().for_each(|held| held.retarget(&self.rules, &self.recipe));
        }
    }

    fn is_filled_by(&self, tally: &Tally) -> bool {
        tally.samples >= self.settings.samples.into()
            || self.settings.games.is_some_and(|most| tally.games >= most.into())
    }

    /// Adds a shard, or says why it cannot be used.
    pub fn insert(&mut self, number: u64, shard: Result<Shard, String>) -> Option<SetAside> {
        match shard.and_then(|shard| Held::new(number, shard, &self.rules, &self.recipe)) {
            Ok(held) => self.shards.insert(number, held).and(None),
            Err(reason) => Some(SetAside { shard: number, reason }),
        }
    }

    /// Lets go of the shards that lie wholly past a limit.
    pub fn trim(&mut self) {
        let mut tally = Tally::default();
        let fills = |(_, held): &(&u64, &Held)| {
            tally += held.shard.header.tally;
            self.is_filled_by(&tally)
        };
        if let Some((&oldest, _)) = self.shards.iter().rev().find(fills) {
            self.shards = self.shards.split_off(&oldest);
        }
    }

    /// Holds the `wanted` shards, in that order until a limit is reached. It fetches only those that are new.
    async fn hold<F: Future<Output = Result<Result<Shard, String>>>>(
        &mut self,
        wanted: Vec<u64>,
        fetch: impl Fn(u64) -> F,
    ) -> Result<Vec<SetAside>> {
        let mut before = std::mem::take(&mut self.shards);
        let known: Vec<_> = wanted.into_iter().map(|number| (number, before.remove(&number))).collect();
        drop(before);
        let fetch = &fetch;
        let obtain = |(number, known): (u64, Option<Held>)| async move {
            Result::<_>::Ok((number, if let Some(held) = known { Ok(held) } else { Err(fetch(number).await?) }))
        };
        let mut arrivals = futures::stream::iter(known).map(obtain).buffered(PARALLEL_DOWNLOADS);
        let (mut tally, mut set_aside) = (Tally::default(), Vec::new());
        while !self.is_filled_by(&tally)
            && let Some((number, arrival)) = arrivals.try_next().await?
        {
            match arrival {
                Ok(held) => _ = self.shards.insert(number, held),
                Err(fetched) => set_aside.extend(self.insert(number, fetched)),
            }
            tally += self.shards.get(&number).map(|held| held.shard.header.tally).unwrap_or_default();
        }
        Ok(set_aside)
    }

    /// Moves the window to where `state` has it. Returns the shards that cannot be used.
    pub async fn follow(&mut self, run: &Run, state: &State) -> Result<Vec<SetAside>> {
        let usable = state.window.clone().rev().filter(|&number| state.set_aside.iter().all(|bad| bad.shard != number));
        let set_aside = self.hold(usable.collect(), |number| run.shard(state, number)).await?;
        self.shards.iter_mut().for_each(|(&number, held)| held.age = state.age_of(number));
        Ok(set_aside)
    }

    /// Holds as much of a dataset as fits, from `offset` samples into it and round again.
    pub async fn follow_dataset(&mut self, dataset: &Dataset, offset: u64) -> Result<Vec<SetAside>> {
        let shards: BTreeMap<u64, DatasetShard> =
            dataset.shards().await?.into_iter().map(|shard| (shard.id, shard)).collect();
        let (mut order, total) = (Vec::from_iter(shards.keys().copied()), shards.values().map(|at| at.samples).sum());
        let mut to_skip = offset.checked_rem(total).unwrap_or(0);
        let skipped = shards.values().map_while(|shard| to_skip.checked_sub(shard.samples).map(|rest| to_skip = rest));
        order.rotate_left(skipped.count());
        self.is_exact = false;
        self.hold(order, |id| dataset.read(&shards[&id])).await
    }
}

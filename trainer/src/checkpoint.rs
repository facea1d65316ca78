//! All that one iteration's trainer hands to the next.

use std::collections::BTreeMap;

use anyhow::Result;
use kumite_api::{Settings, Stop};
use kumite_games::Catalog;
use kumite_net::{Head, Model, TrainingState};
use kumite_store::{Objects, keys};
use serde::{Deserialize, Serialize};

const AVERAGE: &str = "average";
/// Every iteration reads and writes the history whole, so it must not grow with the run.
const LONGEST_HISTORY: u32 = 1024;

pub(crate) struct Checkpoint {
    pub model: Model,
    /// The optimizer's vectors. Empty before its first step.
    pub moments: BTreeMap<String, Vec<f32>>,
    pub average: Option<Average>,
    pub notes: Notes,
}

/// What a checkpoint says about its run.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Notes {
    /// The run's name.
    pub name: String,
    /// Its settings.
    pub settings: Settings,
    /// Its limits.
    pub stop: Stop,
    /// The time that it had taken.
    pub seconds: f64,
    pub(crate) optimizer_steps: u64,
    /// Iterations with their policy loss and their value loss: the newest, and earlier ones at even distances.
    pub(crate) history: Vec<(u32, f32, f32)>,
    /// What the average counts as, and its statistics.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) average: Option<(u32, Vec<f32>)>,
}

impl Notes {
    /// Adds the newest iteration to the history.
    pub(crate) fn remember(&mut self, iteration: u32, policy_loss: f32, value_loss: f32) {
        let distance = iteration.div_ceil(LONGEST_HISTORY).next_power_of_two();
        self.history.retain(|(earlier, ..)| earlier.is_multiple_of(distance));
        self.history.push((iteration, policy_loss, value_loss));
    }
}

/// A running average of snapshots of a model.
#[derive(Clone, Default)]
pub(crate) struct Average {
    snapshots: u32,
    weights: Vec<f32>,
    statistics: Vec<f32>,
}

impl Average {
    pub fn add(&mut self, weights: &[f32], statistics: &[f32], most: u32) {
        let share = 1.0 / (self.snapshots.min(most) + 1) as f32;
        for (means, numbers) in [(&mut self.weights, weights), (&mut self.statistics, statistics)] {
            means.resize(numbers.len(), 0.0);
            means.iter_mut().zip(numbers).for_each(|(mean, number)| *mean += share * (number - *mean));
        }
        self.snapshots = most.min(self.snapshots + 1);
    }
}

impl Checkpoint {
    /// A model that has not been trained here.
    pub fn of(model: Model) -> Checkpoint {
        Checkpoint { model, moments: BTreeMap::new(), average: None, notes: Notes::default() }
    }

    /// The error completes a sentence that starts with the file's name.
    pub fn from_bytes(bytes: &[u8], catalog: &Catalog) -> Result<Checkpoint, String> {
        let (model, training) = Model::from_bytes(bytes, catalog).map_err(|error| error.to_string())?;
        let Some(TrainingState { notes, mut moments }) = training else { return Ok(Checkpoint::of(model)) };
        let mut notes: Notes = serde_json::from_value(notes).map_err(|error| format!("is damaged: {error}"))?;
        let average = notes.average.take().zip(moments.remove(AVERAGE));
        let average = average.map(|((snapshots, statistics), weights)| Average { snapshots, weights, statistics });
        let average = average.filter(|average| average.statistics.len() == model.statistics.len());
        Ok(Checkpoint { model, moments, average, notes })
    }

    pub async fn load(objects: &Objects, catalog: &Catalog, name: &kumite_plan::Model) -> Result<Checkpoint> {
        let key = if name.iteration == 0 { keys::model(name) } else { keys::checkpoint(name) };
        let checkpoint = Checkpoint::from_bytes(&objects.require(&key).await?, catalog);
        Ok(checkpoint.map_err(|problem| objects.damaged(&key, problem))?)
    }

    /// The same, with the extra heads that `settings` train.
    pub fn with_heads(mut self, settings: &Settings) -> Checkpoint {
        let heads: Vec<_> = Head::weighted(&settings.training.heads).into_iter().map(|(head, _)| head).collect();
        if heads == self.model.heads() {
            return self;
        }
        let model = self.model.with_heads(&heads, settings.seed);
        for moment in self.moments.values_mut() {
            *moment = model.carry_over(&self.model, moment, vec![0.0; model.weights.len()]);
        }
        if let Some(average) = &mut self.average {
            average.weights = model.carry_over(&self.model, &average.weights, model.weights.clone());
        }
        Checkpoint { model, ..self }
    }

    /// The model that plays: the average, if there is one.
    pub fn published(&self) -> Model {
        let mut model = self.model.clone();
        if let Some(Average { weights, statistics, .. }) = self.average.clone() {
            (model.weights, model.statistics) = (weights, statistics);
        }
        model
    }

    /// Writes the model that plays, and unless that is model 0, the checkpoint beside it.
    pub async fn save(&self, objects: &Objects, name: &kumite_plan::Model) -> Result<()> {
        let (mut notes, mut moments) = (self.notes.clone(), self.moments.clone());
        if let Some(Average { snapshots, weights, statistics }) = self.average.clone() {
            notes.average = Some((snapshots, statistics));
            moments.insert(AVERAGE.into(), weights);
        }
        let training = TrainingState { notes: serde_json::to_value(notes)?, moments };
        let checkpoint = (name.iteration > 0).then(|| (keys::checkpoint(name), self.model.to_bytes(Some(&training))));
        let files = checkpoint.into_iter().chain([(keys::model(name), self.published().to_bytes(None))]);
        futures::future::try_join_all(files.map(|(key, bytes)| async move { objects.create(&key, &bytes).await }))
            .await?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_runs_history_is_thinned_evenly() {
        let mut notes = Notes::default();
        let mut after = |iterations: std::ops::RangeInclusive<u32>| {
            iterations.for_each(|iteration| notes.remember(iteration, 0.0, 0.0));
            notes.history.iter().map(|entry| entry.0).collect::<Vec<_>>()
        };
        assert_eq!(after(1..=1024), Vec::from_iter(1..=1024));
        assert_eq!(after(1025..=4003), Vec::from_iter((4..=4000).step_by(4).chain([4003])));
    }

    #[test]
    fn the_average_counts_as_no_more_than_its_limit() {
        let mut average = Average::default();
        let means = [6.0, 0.0, 9.0, 8.0].map(|weight| {
            average.add(&[weight], &[-weight], 2);
            assert_eq!(average.statistics[0], -average.weights[0]);
            average.weights[0]
        });
        assert_eq!(means, [6.0, 3.0, 5.0, 6.0]);
    }
}

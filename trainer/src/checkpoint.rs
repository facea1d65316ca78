//! All that one iteration's trainer hands to the next.

use std::collections::BTreeMap;

use anyhow::Result;
use kumite_api::Settings;
use kumite_games::Catalog;
use kumite_net::{Model, TrainingState};
use kumite_plan::TrainingReport;
use kumite_store::{Objects, keys};
use serde::{Deserialize, Serialize};

pub(crate) struct Checkpoint {
    pub model: Model,
    /// The optimizer's vectors. Empty before its first step.
    pub moments: BTreeMap<String, Vec<f32>>,
    pub notes: Notes,
}

/// The part of a checkpoint that is JSON.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Notes {
    pub optimizer_steps: u64,
    pub progress: f64,
    pub settings: Settings,
    /// A report for each iteration so far.
    pub history: Vec<TrainingReport>,
}

impl Checkpoint {
    pub async fn load(objects: &Objects, catalog: &Catalog, name: &kumite_plan::Model) -> Result<Checkpoint> {
        let key = if name.iteration == 0 { keys::model(name) } else { keys::checkpoint(name) };
        let (model, training) =
            Model::from_bytes(&objects.require(&key).await?, catalog).map_err(|error| objects.damaged(&key, error))?;
        let Some(TrainingState { notes, moments }) = training else {
            return Ok(Checkpoint { model, moments: BTreeMap::new(), notes: Notes::default() });
        };
        let notes =
            serde_json::from_value(notes).map_err(|error| objects.damaged(&key, format!("is damaged: {error}")))?;
        Ok(Checkpoint { model, moments, notes })
    }

    /// Writes the checkpoint, and its model alone beside it.
    pub async fn save(&self, objects: &Objects, name: &kumite_plan::Model) -> Result<()> {
        let training = TrainingState { notes: serde_json::to_value(&self.notes)?, moments: self.moments.clone() };
        let (checkpoint, model) = (self.model.to_bytes(Some(&training)), self.model.to_bytes(None));
        let (checkpoint_key, model_key) = (keys::checkpoint(name), keys::model(name));
        tokio::try_join!(objects.create(&checkpoint_key, &checkpoint), objects.create(&model_key, &model))?;
        Ok(())
    }
}

//! Models and checkpoints as safetensors files.

use std::collections::{BTreeMap, HashMap};

use kumite_api::settings::Network;
use kumite_games::{Catalog, GameError, GameId};
use safetensors::{Dtype, SafeTensors, tensor::TensorView};
use serde::{Deserialize, Serialize};

use crate::{Head, Model, Parameter};

const FORMAT: u32 = 1;
const DESCRIPTION_KEY: &str = "kumite";
const FORMAT_KEY: &str = "kumite.format";
const CHECKSUM_KEY: &str = "kumite.crc32";

/// Why a model file cannot be used. Each message completes a sentence that starts with the file's name.
#[derive(Debug, thiserror::Error)]
pub enum ModelError {
    /// It is not what it should be.
    #[error("is damaged, or no model file: {0}")]
    Damaged(String),
    /// It is some other program's.
    #[error("is a safetensors file, but not a Kumite model")]
    Foreign,
    /// A later release wrote it.
    #[error("has format {0}, and this release reads up to {FORMAT}; upgrade Kumite")]
    TooNew(u32),
    /// Its game is not available.
    #[error("cannot be used: {0}")]
    Game(#[from] GameError),
}

fn damaged(cause: impl ToString) -> ModelError {
    ModelError::Damaged(cause.to_string())
}

/// What a checkpoint holds besides its model.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TrainingState {
    /// The trainer's own notes.
    pub notes: serde_json::Value,
    /// Named vectors that are laid out like [`Model::weights`].
    pub moments: BTreeMap<String, Vec<f32>>,
}

#[derive(Serialize, Deserialize)]
struct Description {
    game: GameId,
    network: Network,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    heads: Vec<Head>,
    iteration: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    training: Option<serde_json::Value>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    moments: Vec<String>,
}

/// Covers the description, and the name and bytes of each tensor in the order of their names.
fn checksum<'a>(description: &str, tensors: impl Iterator<Item = (&'a str, &'a [u8])>) -> String {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(description.as_bytes());
    for (name, bytes) in tensors.collect::<BTreeMap<_, _>>() {
        hasher.update(name.as_bytes());
        hasher.update(bytes);
    }
    hasher.finalize().to_string()
}

fn moment_prefix(moment: &str) -> String {
    format!("optimizer.{moment}.")
}

impl Model {
    fn parts(&self, trained: bool) -> impl Iterator<Item = &Parameter> {
        self.spans(trained).map(|(parameter, _)| parameter)
    }

    /// The bytes of a model file, or with `training`, of a checkpoint.
    pub fn to_bytes(&self, training: Option<&TrainingState>) -> Vec<u8> {
        let moments = training.iter().flat_map(|training| &training.moments);
        let vectors = [(String::new(), true, &self.weights), (String::new(), false, &self.statistics)];
        let vectors = vectors.into_iter().chain(moments.clone().map(|(name, flat)| (moment_prefix(name), true, flat)));
        let mut tensors = Vec::new();
        for (prefix, trained, flat) in vectors {
            let mut numbers = flat.iter();
            for part in self.parts(trained) {
                let bytes: Vec<u8> =
                    numbers.by_ref().take(part.size()).flat_map(|number| number.to_le_bytes()).collect();
                tensors.push((format!("{prefix}{}", part.name), part, bytes));
            }
        }
        let description = serde_json::to_string(&Description {
            game: self.rules.id().clone(),
            network: self.network.clone(),
            heads: self.heads().to_vec(),
            iteration: self.iteration,
            training: training.map(|training| training.notes.clone()),
            moments: moments.map(|(name, _)| name.clone()).collect(),
        });
        let description = description.expect("a description is JSON");
        let crc32 = checksum(&description, tensors.iter().map(|(name, _, bytes)| (name.as_str(), bytes.as_slice())));
        let metadata = [(FORMAT_KEY, FORMAT.to_string()), (CHECKSUM_KEY, crc32), (DESCRIPTION_KEY, description)];
        let views = tensors.iter().map(|(name, part, bytes)| {
            let shape = part.shape.iter().map(|&size| size as usize).collect();
            (name, TensorView::new(Dtype::F32, shape, bytes).expect("the vector is as long as its parameters"))
        });
        safetensors::serialize(views, Some(metadata.map(|(key, value)| (key.to_owned(), value)).into()))
            .expect("the tensors are well-formed")
    }

    /// Reads a model file or a checkpoint, and checks all of it.
    pub fn from_bytes(bytes: &[u8], catalog: &Catalog) -> Result<(Model, Option<TrainingState>), ModelError> {
        let file = SafeTensors::deserialize(bytes).map_err(damaged)?;
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let description = describe(&file, header.metadata().as_ref().ok_or(ModelError::Foreign)?)?;
        description.network.check().map_err(damaged)?;
        let heads = &description.heads;
        if (0..heads.len()).any(|at| heads[..at].contains(&heads[at])) {
            return Err(damaged("it names a head twice"));
        }
        let mut model = Model::declare(&catalog.restore(&description.game)?, &description.network, heads);
        model.iteration = description.iteration;
        model.weights = gather(&file, "", model.parts(true))?;
        model.statistics = gather(&file, "", model.parts(false))?;
        if !model.is_finite() {
            return Err(damaged("some of its weights are not finite"));
        }
        let moment = |name: String| gather(&file, &moment_prefix(&name), model.parts(true)).map(|flat| (name, flat));
        let moments = description.moments.into_iter().map(moment).collect::<Result<_, _>>()?;
        Ok((model, description.training.map(|notes| TrainingState { notes, moments })))
    }
}

fn describe(file: &SafeTensors<'_>, metadata: &HashMap<String, String>) -> Result<Description, ModelError> {
    match metadata.get(FORMAT_KEY).ok_or(ModelError::Foreign)?.parse() {
        Ok(FORMAT) => {}
        Ok(later) if later > FORMAT => return Err(ModelError::TooNew(later)),
        _ => return Err(damaged("its format version is unknown")),
    }
    let description = metadata.get(DESCRIPTION_KEY).ok_or_else(|| damaged("it has no description"))?;
    let actual = checksum(description, file.iter().map(|(name, tensor)| (name, tensor.data())));
    if metadata.get(CHECKSUM_KEY) != Some(&actual) {
        return Err(damaged("its checksum is wrong"));
    }
    serde_json::from_str(description).map_err(damaged)
}

fn gather<'a>(
    file: &SafeTensors<'_>,
    prefix: &str,
    parts: impl Iterator<Item = &'a Parameter>,
) -> Result<Vec<f32>, ModelError> {
    let mut flat = Vec::new();
    for part in parts {
        let name = format!("{prefix}{}", part.name);
        let tensor = file.tensor(&name).map_err(|_| damaged(format!("it has no tensor {name}")))?;
        if tensor.dtype() != Dtype::F32
            || !tensor.shape().iter().map(|&size| size as i64).eq(part.shape.iter().copied())
        {
            return Err(damaged(format!("{name} should be F32 of shape {:?}", part.shape)));
        }
        flat.extend(tensor.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
    }
    Ok(flat)
}

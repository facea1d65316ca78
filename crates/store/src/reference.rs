//! Models and datasets as manifests and command lines name them.

use std::path::Path;

use crate::{Dataset, Location, Objects, Result, Run, StoreError, keys};

/// A name for something stored: a path, an `s3://` URL, or a name beside a run.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    /// As it was written.
    pub name: &'a str,
    /// The run that names it, if one does. What lies beside that run comes before a path of the same name.
    pub from: Option<&'a Objects>,
}

/// Which of an iteration's two files to take from a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// The model: by default the champion's.
    Model,
    /// The checkpoint: by default the one from which training goes on.
    Checkpoint,
}

fn refused<T>(message: String) -> Result<T> {
    Err(StoreError::Refused(message))
}

impl Reference<'_> {
    /// The places that a folder's name may stand for, the likeliest first.
    async fn places(self, folder: &str) -> Result<Vec<Objects>> {
        let location: Location = if folder.is_empty() { "." } else { folder }.parse().map_err(StoreError::Refused)?;
        let Some(run) = self.from else { return Ok(vec![location.open().await?]) };
        let is_plain = !folder.starts_with('/') && folder.split('/').all(|part| part != "." && part != "..");
        let beside = (matches!(location, Location::Directory(_)) && is_plain).then(|| run.parent().child(folder));
        Ok(beside.into_iter().chain([run.elsewhere(&location).await?]).collect())
    }

    fn missing<T>(self, what: &str) -> Result<T> {
        let beside = self.from.map(|run| format!(", here or in {}", run.parent().location())).unwrap_or_default();
        refused(format!("{} is no {what}{beside}", self.name))
    }

    /// The dataset that it stands for.
    pub async fn dataset(self) -> Result<Dataset> {
        for place in self.places(self.name).await? {
            if let Some(dataset) = Dataset::open(place).await? {
                return Ok(dataset);
            }
        }
        self.missing("dataset that kumite import has made")
    }

    /// The bytes that `RUN`, `RUN@12`, `@12` or a file's name stands for, and where they are.
    pub async fn model(self, wanted: Wanted) -> Result<(Vec<u8>, Location)> {
        let (name, path) = (self.name, Path::new(self.name));
        if path.is_file() || name.ends_with(".safetensors") && !path.is_dir() {
            let (folder, file) = name.split_at(name.rfind('/').map_or(0, |slash| slash + 1));
            for place in self.places(folder).await? {
                if let Some(bytes) = place.get(file).await? {
                    return Ok((bytes, place.child(file).location()));
                }
            }
            return refused(format!("{name} is missing"));
        }
        let (folder, iteration) = match name.rsplit_once('@').filter(|(_, end)| !path.exists() && !end.contains('/')) {
            Some((folder, end)) => match end.parse() {
                Ok(iteration) => (folder, Some(iteration)),
                Err(_) => return refused(format!("{end:?} is not an iteration's number")),
            },
            None => (name, None),
        };
        let own = self.from.filter(|_| folder.is_empty());
        for place in if let Some(own) = own { vec![own.clone()] } else { self.places(folder).await? } {
            let run = Run::new(place);
            if run.head().await?.is_some() {
                return run.file_of(iteration, wanted).await;
            }
        }
        Reference { name: folder, ..self }.missing("run or model file")
    }
}

impl Run {
    /// The model or checkpoint of an iteration, and where it is.
    pub async fn file_of(&self, iteration: Option<u32>, wanted: Wanted) -> Result<(Vec<u8>, Location)> {
        let (head, location) = (self.require_head().await?, self.objects().location());
        let (state, swept) = (&head.state, &head.state.swept);
        let model = match (iteration, wanted) {
            (Some(iteration), _) => self.model_of(iteration).await?,
            (None, Wanted::Model) => Some(state.champion.clone()),
            (None, Wanted::Checkpoint) => Some(state.parent.clone()),
        };
        let Some(model) = model else {
            let (missing, latest) = (iteration.unwrap_or_default(), state.latest.iteration);
            return refused(if missing > latest {
                format!("{location} has models up to iteration {latest}")
            } else {
                format!("{location} began after iteration {missing}")
            });
        };
        let (key, kind, cursor) = match wanted {
            Wanted::Model => (keys::model(&model), "model", &swept.models),
            Wanted::Checkpoint => (keys::checkpoint(&model), "checkpoint", &swept.checkpoints),
        };
        match (self.objects().get(&key).await?, model.iteration) {
            (Some(bytes), _) => Ok((bytes, self.objects().child(&key).location())),
            (None, 0) if wanted == Wanted::Checkpoint => refused(format!("model 0 of {location} has no checkpoint")),
            (None, iteration) if iteration < cursor.below => refused(format!(
                "{kind} {iteration} of {location} has been retired; retention.{kind}s says which are kept"
            )),
            (None, _) => Err(self.objects().damaged(&key, "is missing")),
        }
    }
}

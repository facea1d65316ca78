//! The few operations that Kumite needs of a store, the same for a directory and a bucket.

use std::{
    io,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use crate::{Location, Result, S3Client, StoreError, directory, s3::Bucket};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);

/// The objects under one directory or prefix. Cheap to clone.
#[derive(Clone)]
pub struct Objects {
    pub(crate) backend: Backend,
    patience: Duration,
}

#[derive(Clone)]
pub(crate) enum Backend {
    Directory(PathBuf),
    Bucket(Bucket),
}

/// How a conditional put went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Put {
    /// The object holds our bytes.
    Created,
    /// Another writer has the name.
    Taken,
}

impl Objects {
    /// The objects in a directory, which need not exist yet.
    pub fn in_directory(path: &Path) -> Objects {
        Objects { backend: Backend::Directory(path.to_owned()), patience: Duration::ZERO }
    }

    /// The objects under a prefix of a bucket.
    pub fn in_bucket(client: &S3Client, bucket: &str, prefix: &str) -> Objects {
        Objects { backend: Backend::Bucket(Bucket::new(client, bucket, prefix)), patience: Duration::ZERO }
    }

    /// The objects in a folder of this one.
    pub fn child(&self, name: &str) -> Objects {
        let backend = match &self.backend {
            Backend::Directory(path) => Backend::Directory(path.join(name)),
            Backend::Bucket(bucket) => Backend::Bucket(bucket.child(name)),
        };
        Objects { backend, patience: self.patience }
    }

    /// The objects in the folder that holds this one.
    pub fn parent(&self) -> Objects {
        let backend = match &self.backend {
            Backend::Directory(path) => Backend::Directory(path.parent().unwrap_or(path).to_owned()),
            Backend::Bucket(bucket) => Backend::Bucket(bucket.parent()),
        };
        Objects { backend, patience: self.patience }
    }

    /// Another location. From a bucket, other buckets are reached by the same connection.
    pub(crate) async fn elsewhere(&self, location: &Location) -> Result<Objects> {
        let backend = match (&self.backend, location) {
            (Backend::Bucket(own), Location::Bucket { bucket, prefix }) => Backend::Bucket(own.other(bucket, prefix)),
            _ => location.open().await?.backend,
        };
        Ok(Objects { backend, patience: self.patience })
    }

    /// The same objects, where each call waits for up to this long for an outage to end.
    pub fn with_patience(&self, patience: Duration) -> Objects {
        Objects { patience, ..self.clone() }
    }

    /// Where they are.
    pub fn location(&self) -> Location {
        match &self.backend {
            Backend::Directory(path) => Location::Directory(path.clone()),
            Backend::Bucket(bucket) => bucket.location(),
        }
    }

    /// An error about one of the objects.
    pub fn damaged(&self, key: &str, problem: impl ToString) -> StoreError {
        StoreError::Damaged { object: self.child(key).location().to_string(), problem: problem.to_string() }
    }

    /// An object, if it exists.
    pub async fn get(&self, key: &str) -> Result<Option<Vec<u8>>> {
        self.get_start(key, None).await
    }

    /// An object that must exist.
    pub async fn require(&self, key: &str) -> Result<Vec<u8>> {
        self.get(key).await?.ok_or_else(|| self.damaged(key, "is missing"))
    }

    /// Up to `most` bytes from the start of an object.
    pub(crate) async fn get_start(&self, key: &str, most: Option<u64>) -> Result<Option<Vec<u8>>> {
        match &self.backend {
            Backend::Directory(root) => on_disk(root.join(key), move |path| directory::read(path, most)).await,
            Backend::Bucket(bucket) => self.persist(|| bucket.get(key, most)).await,
        }
    }

    /// Whether an object, if it exists, holds exactly these bytes.
    pub(crate) async fn holds(&self, key: &str, bytes: &[u8]) -> Result<Option<bool>> {
        Ok(self.get_start(key, Some(bytes.len() as u64 + 1)).await?.map(|stored| stored == bytes))
    }

    /// Writes an object unless its name is taken.
    pub async fn create(&self, key: &str, bytes: &[u8]) -> Result<Put> {
        let created = match &self.backend {
            Backend::Directory(root) => {
                let bytes = bytes.to_vec();
                on_disk(root.join(key), move |path| directory::create(path, &bytes)).await?
            }
            // A request that was sent again can lose to itself.
            Backend::Bucket(bucket) => {
                self.persist(|| bucket.create(key, bytes)).await? || self.holds(key, bytes).await? == Some(true)
            }
        };
        Ok(if created { Put::Created } else { Put::Taken })
    }

    /// Writes an object, whether or not it exists. Readers see the old one or the new one whole.
    pub(crate) async fn replace(&self, key: &str, bytes: Vec<u8>) -> Result<()> {
        match &self.backend {
            Backend::Directory(root) => on_disk(root.join(key), move |path| directory::replace(path, &bytes)).await,
            Backend::Bucket(bucket) => self.persist(|| bucket.replace(key, &bytes)).await,
        }
    }

    /// The first keys above `after` that start with `prefix`, in order, and whether there may be more than `most`.
    pub(crate) async fn list(&self, prefix: &str, after: &str, most: usize) -> Result<(Vec<String>, bool)> {
        match &self.backend {
            Backend::Directory(root) => {
                let (prefix, after) = (prefix.to_owned(), after.to_owned());
                let keys = on_disk(root.clone(), move |root| directory::list(root, &prefix, &after, most)).await?;
                let more = keys.len() == most;
                Ok((keys, more))
            }
            Backend::Bucket(bucket) => self.persist(|| bucket.list(prefix, after, most)).await,
        }
    }

    /// Every key above `after` that starts with `prefix`, which must name a folder, in order.
    pub async fn list_all(&self, prefix: &str, after: &str) -> Result<Vec<String>> {
        // Each page of a directory would read all of it.
        let page_size = if matches!(self.backend, Backend::Directory(_)) { usize::MAX } else { 1000 };
        let mut keys: Vec<String> = Vec::new();
        loop {
            let (page, more) = self.list(prefix, keys.last().map_or(after, String::as_str), page_size).await?;
            let finished = !more || page.is_empty();
            keys.extend(page);
            if finished {
                return Ok(keys);
            }
        }
    }

    /// Removes an object, if it exists.
    pub async fn delete(&self, key: &str) -> Result<()> {
        match &self.backend {
            Backend::Directory(root) => on_disk(root.join(key), directory::delete).await,
            Backend::Bucket(bucket) => self.persist(|| bucket.delete(key)).await,
        }
    }

    /// Makes a call, again and again while the store is out and patience lasts.
    pub async fn persist<T, F: Future<Output = Result<T>>>(&self, mut call: impl FnMut() -> F) -> Result<T> {
        let (started, mut pause) = (Instant::now(), FIRST_PAUSE);
        loop {
            match call().await {
                Err(StoreError::Unavailable(cause)) if started.elapsed() < self.patience => {
                    tracing::warn!("{cause}; trying again")
                }
                other => return other,
            }
            tokio::time::sleep(pause.mul_f64(0.5 + rand::random::<f64>() / 2.0)).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }
}

pub(crate) async fn on_disk<T: Send + 'static>(
    path: PathBuf,
    work: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
) -> Result<T> {
    let task = move || work(&path).map_err(|error| StoreError::Refused(format!("{}: {error}", path.display())));
    tokio::task::spawn_blocking(task).await.map_err(|_| StoreError::Refused("the program is shutting down".into()))?
}

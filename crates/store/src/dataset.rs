//! Recorded games, as shards that are named by their content. So adding the same games again adds nothing.

use kumite_plan::Tally;
use sha2::{Digest, Sha256};

use crate::{
    Objects, Put, Result, StoreError, envelope, keys,
    shard::{GameRecord, Origin, Shard},
};

const DESCRIPTION: &str = "dataset.json";

/// A folder of recorded games.
#[derive(Clone)]
pub struct Dataset {
    /// Its objects.
    pub objects: Objects,
    /// Its game.
    pub origin: Origin,
}

/// One of a dataset's shards, as its name describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DatasetShard {
    key: String,
    /// The start of its digest. Shards are listed in its order, which is as good as random.
    pub id: u64,
    /// The samples in it.
    pub samples: u64,
}

impl Dataset {
    /// The dataset in a folder, if there is one.
    pub async fn open(objects: Objects) -> Result<Option<Dataset>> {
        let Some(bytes) = objects.get(DESCRIPTION).await? else { return Ok(None) };
        let origin = envelope::open(&bytes).map_err(|problem| objects.damaged(DESCRIPTION, problem))?;
        Ok(Some(Dataset { objects, origin }))
    }

    /// Makes a folder a dataset. If it is one already, it stays as it is, and may be of another game.
    pub async fn create(objects: Objects, origin: &Origin) -> Result<Dataset> {
        if !objects.list(keys::JOURNAL, "", 1).await?.0.is_empty() {
            return Err(StoreError::Refused(format!("{} is a run, and cannot be a dataset", objects.location())));
        }
        objects.create(DESCRIPTION, &envelope::seal(origin)).await?;
        let missing = objects.damaged(DESCRIPTION, "is missing");
        Dataset::open(objects).await?.ok_or(missing)
    }

    /// Stores games as one shard. Returns its counts, and whether it is new.
    pub async fn add(&self, games: &[GameRecord]) -> Result<(Tally, Put)> {
        let shard = Shard::new(&self.origin, games, Tally::default());
        let digest = u128::from_be_bytes(*Sha256::digest(shard.body()).first_chunk().expect("it has 32 bytes"));
        let key = format!("{}{digest:032x}-{}.shard", keys::SHARDS, shard.header.tally.samples);
        let put = match self.objects.get_start(&key, Some(1)).await? {
            Some(_) => Put::Taken,
            None => self.objects.create(&key, &shard.to_bytes()).await?,
        };
        Ok((shard.header.tally, put))
    }

    /// Every shard.
    pub async fn shards(&self) -> Result<Vec<DatasetShard>> {
        let describe = |key: String| {
            let (digest, samples) = key.strip_prefix(keys::SHARDS)?.strip_suffix(".shard")?.split_once('-')?;
            let (id, samples) = (u64::from_str_radix(digest.get(..16)?, 16).ok()?, samples.parse::<u32>().ok()?.into());
            Some(DatasetShard { key, id, samples })
        };
        Ok(self.objects.list_all(keys::SHARDS, "").await?.into_iter().filter_map(describe).collect())
    }

    /// A shard, or what is wrong with it.
    pub async fn read(&self, shard: &DatasetShard) -> Result<Result<Shard, String>> {
        let bytes = self.objects.get(&shard.key).await?.ok_or_else(|| "is missing".to_owned());
        Ok(bytes.and_then(|bytes| Shard::decode(&bytes)).map_err(|problem| format!("({}) {problem}", shard.key)))
    }
}

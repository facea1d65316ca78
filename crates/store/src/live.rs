//! The weights of an online trainer, on their way to games in progress.
//!
//! This is the one object that is overwritten. Nothing depends on it: without it, workers play the champion.

use crate::{Result, Run, keys};

const STAMP_BYTES: usize = 20;

impl Run {
    /// Offers a model file as the newest weights of an iteration that is being trained.
    pub async fn publish_live(&self, iteration: u32, model: &[u8]) -> Result<()> {
        let stamp = format!("{iteration:07} {}", crate::unique_name());
        self.objects().replace(keys::LIVE, [stamp.as_bytes(), model].concat()).await
    }

    /// That iteration's newest weights, unless there are none or their stamp is `known`, which this updates.
    pub async fn fetch_live(&self, iteration: u32, known: &mut Vec<u8>) -> Result<Option<Vec<u8>>> {
        let is_news = |bytes: &Vec<u8>| {
            bytes.starts_with(format!("{iteration:07} ").as_bytes())
                && bytes.get(..STAMP_BYTES).is_some_and(|stamp| stamp != known)
        };
        if self.objects().get_start(keys::LIVE, Some(STAMP_BYTES as u64)).await?.filter(is_news).is_none() {
            return Ok(None);
        }
        let Some(mut bytes) = self.objects().get(keys::LIVE).await?.filter(is_news) else { return Ok(None) };
        *known = bytes.drain(..STAMP_BYTES).collect();
        Ok(Some(bytes))
    }
}

//! Retires the objects that the plan no longer needs.

use futures::{StreamExt, TryStreamExt};
use kumite_api::{Retention, RetentionMode};
use kumite_plan::{Event, Sweep};

use crate::{
    Objects, Result, Run, StoreError, directory, keys,
    objects::{Backend, on_disk},
    s3::{
        self, Bucket,
        lifecycle::{Rule, retired_tag},
    },
};

const PARALLEL_REQUESTS: usize = 8;

/// What to do with a retired object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disposal {
    /// Delete it.
    Delete,
    /// Tag it for the rule with this minimum age in days.
    Tag(u32),
    /// Nothing, because the store cannot tag. Deleting is never the fallback.
    Keep,
}

/// How retention stands in a store.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RetentionReport {
    /// What to do with a retired object.
    pub disposal: Disposal,
    /// Whether retired objects go away, and live ones stay.
    pub healthy: bool,
    /// One word for the state of things.
    pub reason: &'static str,
    /// The same in full, with what the owner should do.
    pub message: String,
}

impl RetentionReport {
    fn new(disposal: Disposal, healthy: bool, reason: &'static str, message: impl Into<String>) -> RetentionReport {
        RetentionReport { disposal, healthy, reason, message: message.into() }
    }
}

/// Lets an outage through as an error, and turns a refusal into its message.
fn refusal<T>(result: Result<T>) -> Result<Result<T, String>> {
    match result {
        Err(error @ StoreError::Unavailable(_)) => Err(error),
        other => Ok(other.map_err(|error| error.to_string())),
    }
}

impl Run {
    /// Gets the store ready for retention, and looks for rules that threaten the run. The run must be initialized.
    ///
    /// `store` holds this run and its siblings, which share one lifecycle rule.
    pub async fn prepare_retention(&self, store: &Objects, retention: &Retention) -> Result<RetentionReport> {
        let deleting = RetentionReport::new(Disposal::Delete, true, "Deleting", "Retired objects are deleted.");
        let (bucket, store) = match (&self.objects().backend, &store.backend) {
            (Backend::Bucket(bucket), Backend::Bucket(store)) => (bucket, store),
            (Backend::Bucket(_), _) => unreachable!("a run is in its store"),
            (Backend::Directory(root), _) => {
                for folder in [keys::JOURNAL, keys::SHARDS, keys::MODELS, keys::CHECKPOINTS, keys::TENSORBOARD, ""] {
                    on_disk(root.join(folder), directory::remove_abandoned).await?;
                }
                return Ok(deleting);
            }
        };
        let rule = Rule { prefix: store.root.clone(), minimum_age_days: retention.minimum_age_days };
        let tagging = Disposal::Tag(rule.minimum_age_days);
        let untagged = match retention.mode {
            RetentionMode::Delete => Ok(()),
            _ => refusal(self.probe_tags(bucket).await)?,
        };
        let installed = match retention.mode {
            RetentionMode::Lifecycle if untagged.is_ok() => Some(refusal(bucket.install(&rule).await)?),
            _ => None,
        };
        let (rules, failure) = match installed {
            Some(Ok(rules)) => (Some(rules), None),
            other => (refusal(bucket.rules().await)?.ok(), other.and_then(Result::err)),
        };
        let wanted = format!("Give the bucket this lifecycle rule: {}", rule.xml(true));
        let mut report = match (retention.mode, untagged, failure, &rules) {
            (RetentionMode::Delete, ..) => deleting,
            (_, Err(cause), ..) => {
                let message = format!("Nothing is retired: {cause}. Allow tagging, or set retention.mode to Delete.");
                RetentionReport::new(Disposal::Keep, false, "TaggingFailed", message)
            }
            (_, _, _, Some(rules)) if rules.cover(&rule) => RetentionReport::new(
                tagging,
                true,
                "RuleInForce",
                "Retired objects are tagged, and a rule expires them.",
            ),
            (_, _, Some(cause), _) => {
                RetentionReport::new(tagging, false, "RuleNotInstalled", format!("{cause}. {wanted}"))
            }
            (_, _, _, Some(_)) => RetentionReport::new(
                tagging,
                false,
                "RuleMissing",
                format!("No rule expires retired objects. {wanted}"),
            ),
            (_, _, _, None) => {
                RetentionReport::new(tagging, true, "Tagging", format!("Retired objects are tagged. {wanted}"))
            }
        };
        let threats = rules.map(|rules| rules.threats(&bucket.root)).unwrap_or_default();
        if !threats.is_empty() {
            let message =
                format!("These lifecycle rules of the bucket can expire live objects of this run: {threats:?}.");
            report = RetentionReport::new(report.disposal, false, "RuleThreatensRun", message);
        }
        Ok(report)
    }

    async fn probe_tags(&self, bucket: &Bucket) -> Result<()> {
        self.probe().await?;
        let canary = s3::tag("kumite-probe", &crate::unique_name());
        bucket.tag(keys::PROBE, &canary).await?;
        // Another writer's canary proves as much as ours.
        if !bucket.tags(keys::PROBE).await?.iter().any(|tag| tag.key == canary.key) {
            return Err(StoreError::Refused("the store accepts tags and does not keep them".into()));
        }
        Ok(())
    }

    /// Retires a sweep's objects, then records that it has. Returns false if the disposal is to keep them.
    pub async fn sweep(&self, sweep: &Sweep, disposal: Disposal) -> Result<bool> {
        if disposal == Disposal::Keep {
            return Ok(false);
        }
        let objects = self.objects();
        let mut retired: Vec<String> = sweep.shards.clone().map(keys::shard).collect();
        for (folder, iterations) in [(keys::CHECKPOINTS, &sweep.checkpoints), (keys::MODELS, &sweep.models)] {
            for &iteration in iterations {
                // Listing also finds what attempts that lost or died left behind.
                retired.extend(objects.list_all(&keys::attempts(folder, iteration), "").await?);
            }
        }
        let retire = |key: String| async move {
            match (disposal, &objects.backend) {
                (Disposal::Tag(days), Backend::Bucket(bucket)) => {
                    let tag = retired_tag(days);
                    objects.persist(|| bucket.tag(&key, &tag)).await
                }
                _ => objects.delete(&key).await,
            }
        };
        futures::stream::iter(retired).map(retire).buffer_unordered(PARALLEL_REQUESTS).try_collect::<()>().await?;
        self.commit(&Event::Swept(sweep.done.clone())).await.map(|_| true)
    }
}

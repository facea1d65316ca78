//! The operator's hold on one run's store, kept from pass to pass.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use kube::ResourceExt;
use kumite_api::{Manifest, Retention, Storage};
use kumite_plan::{Pace, Sweep};
use kumite_store::{Driver, Objects, Record, RetentionReport, Run, S3Client, Settled, StoreError};

use crate::{
    access::{self, Clients},
    cluster::Cluster,
    objects::RunObject,
    report::Trouble,
};

/// A store that hangs must not hold a pass for long: the run's next edit waits behind it.
const PATIENCE: Duration = Duration::from_secs(15);
const SECRET_LIFETIME: Duration = Duration::from_secs(120);
/// Someone else's tool may overwrite the bucket's rules, so they are looked at again.
pub const RETENTION_RECHECK: Duration = Duration::from_secs(600);
const RETENTION_RETRY: Duration = Duration::from_secs(30);

/// Nothing here is needed to go on: it only saves requests.
#[derive(Default)]
pub struct Stored {
    open: Option<Open>,
    /// The pace when the store last answered.
    pub pace: Option<Pace>,
}

struct Open {
    storage: Storage,
    client: Arc<S3Client>,
    /// When the Secrets were read, unless they are in doubt.
    verified: Option<Instant>,
    store: Objects,
    driver: Driver,
    retention: Option<(Retention, Instant, RetentionReport)>,
}

async fn in_time<T>(call: impl Future<Output = Result<T, StoreError>>) -> Result<T, StoreError> {
    let late = StoreError::Unavailable(format!("the store did not answer within {} s", PATIENCE.as_secs()));
    tokio::time::timeout(PATIENCE, Box::pin(call)).await.unwrap_or(Err(late))
}

impl Stored {
    /// Opens the store, unless it is open with credentials that were read lately.
    pub async fn open(
        &mut self,
        cluster: &Cluster,
        clients: &Clients,
        run: &RunObject,
        storage: &Storage,
    ) -> Result<(), Trouble> {
        self.open.take_if(|open| open.storage != *storage);
        if self.open.as_ref().and_then(|open| open.verified).is_some_and(|at| at.elapsed() < SECRET_LIFETIME) {
            return Ok(());
        }
        let client = clients.get(access::connection(cluster, run, storage).await?).await?;
        self.open.take_if(|open| !Arc::ptr_eq(&open.client, &client));
        let open = self.open.get_or_insert_with(|| {
            let objects = Objects::in_bucket(&client, &storage.bucket, &access::run_storage(storage, run).prefix);
            let driver = Driver::new(Run::new(objects), &run.uid().unwrap_or_default());
            let store = Objects::in_bucket(&client, &storage.bucket, &storage.prefix);
            Open { storage: storage.clone(), client, verified: None, store, driver, retention: None }
        });
        open.verified = Some(Instant::now());
        Ok(())
    }

    fn opened(&mut self) -> &mut Open {
        self.open.as_mut().expect("the store was opened earlier in this pass")
    }

    /// Stops the run's clock, if the store is open and answers.
    pub async fn pause(&self) {
        if let Some(open) = &self.open {
            _ = in_time(open.driver.pause()).await;
        }
    }

    /// Writes the last figures for TensorBoard, since the arena's pod may be gone before it has.
    pub async fn write_events(&mut self, head: &Record) {
        _ = in_time(self.opened().driver.run.write_events(head)).await;
    }

    /// See [`Driver::settle`].
    pub async fn settle(&mut self, manifest: &Manifest, halted: bool) -> Result<Settled, Trouble> {
        let open = self.opened();
        let settled = in_time(open.driver.settle(manifest, halted)).await.inspect_err(|_| open.verified = None)?;
        self.pace = settled.state().and_then(|state| state.pace);
        Ok(settled)
    }

    /// Checks the bucket's rules if that is due, and retires a sweep. Also returns whether it retired anything.
    pub async fn retain(&mut self, settings: &Retention, sweep: Option<&Sweep>) -> (Option<RetentionReport>, bool) {
        let Open { driver: Driver { run, .. }, store, retention, .. } = self.opened();
        let is_fresh = |(checked, at, report): &(Retention, Instant, RetentionReport)| {
            checked == settings && at.elapsed() < if report.healthy { RETENTION_RECHECK } else { RETENTION_RETRY }
        };
        if !retention.as_ref().is_some_and(is_fresh) {
            let report = in_time(run.prepare_retention(store, settings)).await;
            *retention = report.ok().map(|report| (settings.clone(), Instant::now(), report));
        }
        let Some((.., report)) = retention else { return (None, false) };
        let Some(sweep) = sweep else { return (Some(report.clone()), false) };
        match in_time(run.sweep(sweep, report.disposal)).await {
            Ok(swept) => (Some(report.clone()), swept),
            Err(StoreError::Unavailable(_)) => (None, false),
            Err(error) => {
                let message = format!("Nothing is retired: {error}.");
                (Some(RetentionReport { healthy: false, reason: "RetiringFailed", message, ..report.clone() }), false)
            }
        }
    }
}

//! The watches, and the queue that they feed.

use std::{fmt::Debug, sync::Arc, time::Duration};

use anyhow::{Result, bail};
use futures::{Stream, StreamExt, channel::mpsc};
use k8s_openapi::NamespaceResourceScope;
use kube::{
    Api, Client, Resource, ResourceExt,
    runtime::{
        Controller, WatchStreamExt,
        controller::{self, Action},
        reflector::{self, ObjectRef, Store},
        watcher,
    },
};
use serde::de::DeserializeOwned;
use tracing::Instrument;

use crate::{
    cluster::{Caches, Cluster},
    config::Config,
    metrics::Metrics,
    objects::{Marked, RUN, RunObject},
    reconcile::{Operator, reconcile},
};

/// Enough that runs whose stores hang do not hold up the rest, and few enough to bound memory.
const CONCURRENT_PASSES: u16 = 32;
const PAGE_SIZE: u32 = 100;
const AFTER_ERROR: Duration = Duration::from_secs(5);
const LONGEST_PASS: Duration = Duration::from_secs(120);

#[derive(Debug, thiserror::Error)]
enum PassFailed {
    #[error(transparent)]
    Api(#[from] kube::Error),
    #[error("the API server does not answer")]
    Hung(#[from] tokio::time::error::Elapsed),
}

trait Watched:
    Resource<DynamicType = (), Scope = NamespaceResourceScope> + Clone + Debug + DeserializeOwned + Send + Sync + 'static
{
}
impl<K> Watched for K where
    K: Resource<DynamicType = (), Scope = NamespaceResourceScope>
        + Clone
        + Debug
        + DeserializeOwned
        + Send
        + Sync
        + 'static
{
}

/// A cache, and the changes to it.
fn watch<K: Watched>(
    client: &Client,
    config: &Config,
    selector: &str,
) -> (Store<K>, impl Stream<Item = watcher::Result<watcher::Event<K>>> + use<K>) {
    let api = config
        .watch_namespace
        .as_ref()
        .map_or_else(|| Api::all(client.clone()), |name| Api::namespaced(client.clone(), name));
    let (cache, writer) = reflector::store();
    let slim = |object: &mut K| {
        object.meta_mut().managed_fields = None;
        object.annotations_mut().retain(|key, _| key.starts_with("kumite.dev/"));
    };
    let settings = watcher::Config::default().labels(selector).page_size(PAGE_SIZE);
    (cache, watcher(api, settings).default_backoff().modify(slim).reflect(writer))
}

/// Watches the children of one kind in the background, and sends the run of each that changes to `triggers`.
fn watch_children<K: Watched>(
    client: &Client,
    config: &Config,
    triggers: &mpsc::UnboundedSender<ObjectRef<RunObject>>,
) -> Store<K> {
    let (cache, changes) = watch::<K>(client, config, RUN);
    let triggers = triggers.clone();
    tokio::spawn(changes.touched_objects().for_each(move |change| {
        match change {
            Ok(child) => {
                _ = triggers
                    .unbounded_send(ObjectRef::new(child.label(RUN)).within(&child.namespace().unwrap_or_default()))
            }
            Err(error) => tracing::warn!("cannot watch {}: {error}", K::plural(&())),
        }
        std::future::ready(())
    }));
    cache
}

/// Reconciles every run. It returns only on an error.
pub async fn run(client: Client, config: Config, identity: &str, metrics: Arc<Metrics>) -> Result<()> {
    let (triggers, triggered) = mpsc::unbounded();
    let caches = Caches {
        jobs: watch_children(&client, &config, &triggers),
        deployments: watch_children(&client, &config, &triggers),
        pods: watch_children(&client, &config, &triggers),
    };
    // Acting on half-filled caches would make Jobs that exist already.
    tokio::try_join!(
        caches.jobs.wait_until_ready(),
        caches.deployments.wait_until_ready(),
        caches.pods.wait_until_ready()
    )?;

    let (runs, changes) = watch::<RunObject>(&client, &config, "");
    let operator = Arc::new(Operator::new(config, Cluster::new(client, caches, identity), metrics));
    let forget_deleted = async {
        loop {
            tokio::time::sleep(Duration::from_secs(60)).await;
            operator.forget_all_but(&runs.state());
        }
    };
    // While the runs are listed anew, page by page, the cache still holds the old list, so those passes are not enough.
    let listed = runs.clone();
    let changes = changes.inspect(move |change| {
        if matches!(change, Ok(watcher::Event::InitDone)) {
            listed.state().iter().for_each(|run| _ = triggers.unbounded_send(ObjectRef::from_obj(run.as_ref())));
        }
    });
    // The client has no timeout of its own, and a pass that hangs would stop its run for good.
    let pass = async |run: Arc<RunObject>, operator: Arc<Operator>| -> Result<Action, PassFailed> {
        let iteration = run.status["iteration"].as_u64().unwrap_or(0);
        let span = tracing::error_span!("pass", namespace = run.namespace(), run = run.name_any(), iteration);
        let pass = reconcile(run, operator.clone()).instrument(span.clone());
        let outcome = async { Ok(tokio::time::timeout(LONGEST_PASS, pass).await??) }.await;
        operator.metrics.count_pass(outcome.is_err());
        outcome.inspect_err(|error| tracing::warn!(parent: &span, "{error}"))
    };
    let passes = Controller::for_stream(changes.applied_objects(), runs.clone())
        .with_config(controller::Config::default().concurrency(CONCURRENT_PASSES))
        .reconcile_on(triggered)
        .run(pass, |_, _, _| Action::requeue(AFTER_ERROR), operator.clone())
        .for_each(async |outcome| match outcome {
            Ok(_) | Err(controller::Error::ObjectNotFound(_) | controller::Error::ReconcilerFailed(..)) => {}
            Err(controller::Error::QueueError(error)) => tracing::warn!("cannot watch trainingruns: {error}"),
            Err(error) => tracing::warn!("{error}"),
        });
    tokio::select! {
        () = passes => bail!("the watch of trainingruns has ended"),
        never = forget_deleted => never,
    }
}

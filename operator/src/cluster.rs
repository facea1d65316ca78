//! Reads from the caches, and writes to the API server.

use std::{
    collections::HashMap,
    fmt::Debug,
    sync::Arc,
    time::{Duration, Instant},
};

use k8s_openapi::{
    NamespaceResourceScope,
    api::core::v1::{Event as CoreEvent, Secret},
};
use kube::{
    Api, Client, Resource, ResourceExt,
    api::{DeleteParams, ListParams, Patch, PatchParams, PostParams, Preconditions},
    core::Request,
    runtime::{
        events::{Event, EventType, Recorder, Reporter},
        reflector::Store,
    },
};
use kumite_api::{status::TrainingRunStatus, text::digest};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{
    objects::{Children, Deployment, Job, Marked, Pod, RUN, RUN_UID, RunObject},
    report::{Note, shortened},
};

const MANAGER: &str = "kumite-operator";
const REFUSAL_LIFETIME: Duration = Duration::from_secs(60);

pub struct Caches {
    pub jobs: Store<Job>,
    pub deployments: Store<Deployment>,
    pub pods: Store<Pod>,
}

pub struct Cluster {
    client: Client,
    caches: Caches,
    recorder: Recorder,
}

/// The objects that the API server has lately refused for what they are, with its reasons.
#[derive(Default)]
pub struct Refusals(HashMap<String, (Instant, String)>);

impl Refusals {
    /// Awaits `request`, unless `object` has just been refused. The inner error is the API server's message.
    pub async fn send<T>(
        &mut self,
        object: &Value,
        request: impl Future<Output = kube::Result<T>>,
    ) -> kube::Result<Result<T, String>> {
        self.0.retain(|_, (at, _)| at.elapsed() < REFUSAL_LIFETIME);
        let key = digest(object);
        if let Some((_, message)) = self.0.get(&key) {
            return Ok(Err(message.clone()));
        }
        match request.await {
            // An unknown field in a server-side apply comes back as a 500.
            Err(kube::Error::Api(status))
                if matches!(status.code, 400 | 403 | 422) || status.message.contains("typed patch") =>
            {
                self.0.insert(key, (Instant::now(), status.message.clone()));
                Ok(Err(status.message))
            }
            other => other.map(Ok),
        }
    }
}

fn has_status(error: &kube::Error, code: u16) -> bool {
    matches!(error, kube::Error::Api(status) if status.code == code)
}

/// The cached children of runs of this name: first this run's own, then those that an earlier one left.
fn children_in<K: Resource<DynamicType = ()> + Clone>(cache: &Store<K>, run: &RunObject) -> (Vec<Arc<K>>, Vec<Arc<K>>) {
    let is_named = |child: &Arc<K>| {
        Some(child.label(RUN)) == run.metadata.name.as_deref() && child.meta().namespace == run.metadata.namespace
    };
    cache
        .state()
        .into_iter()
        .filter(is_named)
        .partition(|child| Some(child.label(RUN_UID)) == run.metadata.uid.as_deref())
}

impl Cluster {
    pub fn new(client: Client, caches: Caches, identity: &str) -> Cluster {
        let reporter = Reporter { controller: MANAGER.into(), instance: Some(identity.into()) };
        Cluster { recorder: Recorder::new(client.clone(), reporter), client, caches }
    }

    fn api<K: Resource<DynamicType = (), Scope = NamespaceResourceScope>>(&self, beside: &impl ResourceExt) -> Api<K> {
        Api::namespaced(self.client.clone(), &beside.namespace().unwrap_or_default())
    }

    /// The run's children, and those that a deleted run of the same name left behind.
    pub fn children(&self, run: &RunObject, now: jiff::Timestamp) -> (Children, Children) {
        let (jobs, old_jobs) = children_in(&self.caches.jobs, run);
        let (mut deployments, mut old_deployments) = children_in(&self.caches.deployments, run);
        let (lost_pods, pods) = children_in(&self.caches.pods, run).0.into_iter().partition(|pod| pod.is_lost(now));
        let own = Children { jobs, deployment: deployments.pop(), pods, lost_pods };
        (own, Children { jobs: old_jobs, deployment: old_deployments.pop(), ..Children::default() })
    }

    /// Deletes every Job and the Deployment, and so their pods.
    pub async fn release(&self, children: &Children) -> kube::Result<()> {
        if let Some(deployment) = &children.deployment {
            self.delete(deployment.as_ref()).await?;
        }
        for job in &children.jobs {
            self.delete(job.as_ref()).await?;
        }
        Ok(())
    }

    /// Deletes this very object, and never a newer one of its name.
    pub async fn delete<K>(&self, object: &K) -> kube::Result<()>
    where
        K: Resource<DynamicType = (), Scope = NamespaceResourceScope> + Clone + Debug + DeserializeOwned,
    {
        if object.is_leaving() {
            return Ok(());
        }
        let options =
            DeleteParams::background().preconditions(Preconditions { uid: object.uid(), resource_version: None });
        match self.api::<K>(object).delete(&object.name_any(), &options).await {
            Err(error) if !has_status(&error, 404) && !has_status(&error, 409) => Err(error),
            _ => Ok(()),
        }
    }

    /// Returns whether the Job is new. Its name holds a digest of the run's UID, so one that exists is ours.
    pub async fn create_job(&self, run: &RunObject, job: &Value) -> kube::Result<bool> {
        let options = PostParams { field_manager: Some(MANAGER.into()), dry_run: false };
        let request = Request::new(Job::url_path(&(), run.metadata.namespace.as_deref()));
        let mut request = request.create(&options, job.to_string().into_bytes()).map_err(kube::Error::BuildRequest)?;
        // Without this, a misspelt field in a pod's patch would vanish without a word.
        *request.uri_mut() = format!("{}&fieldValidation=Strict", request.uri()).parse().expect("it is still a URI");
        match self.client.request::<Job>(request).await {
            Err(error) if has_status(&error, 409) => Ok(false),
            other => other.map(|_| true),
        }
    }

    /// Asks the API server, and not the cache, which holds only what has our labels.
    pub async fn find_deployment(&self, run: &RunObject, name: &str) -> kube::Result<Option<Deployment>> {
        self.api(run).get_opt(name).await
    }

    pub async fn apply_deployment(&self, run: &RunObject, name: &str, deployment: &Value) -> kube::Result<Deployment> {
        let options = PatchParams::apply(MANAGER).force().validation_strict();
        self.api(run).patch(name, &options, &Patch::Apply(deployment)).await
    }

    /// Why a Job has no pod, if its controller has said.
    pub async fn creation_failure(&self, job: &Job) -> kube::Result<Option<String>> {
        let filter = format!("involvedObject.uid={},reason=FailedCreate", job.uid().unwrap_or_default());
        let events = self.api::<CoreEvent>(job).list(&ListParams::default().fields(&filter)).await?;
        Ok(events.into_iter().max_by_key(|event| event.last_timestamp.clone()).and_then(|event| event.message))
    }

    /// A Secret of the run's own namespace.
    pub async fn secret(&self, run: &RunObject, name: &str) -> kube::Result<Option<Secret>> {
        self.api(run).get_opt(name).await
    }

    /// Returns false if the run has changed since it was read. That change brings a pass of its own.
    pub async fn write_status(&self, run: &RunObject, status: &TrainingRunStatus) -> kube::Result<bool> {
        let patch = json!({"metadata": {"resourceVersion": run.metadata.resource_version}, "status": status});
        match self
            .api::<RunObject>(run)
            .patch_status(&run.name_any(), &PatchParams::default(), &Patch::Merge(patch))
            .await
        {
            Err(error) if has_status(&error, 409) || has_status(&error, 404) => Ok(false),
            other => other.map(|_| true),
        }
    }

    /// Logs a note and sends it as an event. Events are a courtesy, so a failure to send one stops nothing.
    pub async fn publish(&self, run: &RunObject, note: Note) {
        let Note { warning, reason, text } = note;
        tracing::info!(run = run.name_any(), namespace = run.namespace(), "{reason}: {text}");
        let event = Event {
            type_: if warning { EventType::Warning } else { EventType::Normal },
            // The recorder folds events that differ only in their text into the first of them.
            action: format!("{reason}-{}", digest(&text.as_str().into())),
            note: Some(shortened(&text, 1000)),
            reason,
            secondary: None,
        };
        if let Err(error) = self.recorder.publish(&event, &run.object_ref(&())).await {
            tracing::warn!("cannot send an event: {error}");
        }
    }
}

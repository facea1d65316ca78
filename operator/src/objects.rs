//! The objects that the operator watches, cut down to the fields that it reads, since it caches them all.

use std::sync::Arc;

use jiff::Timestamp;
use k8s_openapi::{
    api::{apps::v1 as apps, batch::v1 as batch, core::v1 as core},
    apimachinery::pkg::apis::meta::v1::ObjectMeta,
};
use kube::{Resource, ResourceExt};
use kumite_api::TrainingRun;
use serde::Deserialize;
use serde_json::Value;

/// Labels.
pub const RUN: &str = "kumite.dev/run";
pub const RUN_UID: &str = "kumite.dev/run-uid";
pub const ROLE: &str = "kumite.dev/role";
pub const ITERATION: &str = "kumite.dev/iteration";

/// Annotations.
pub const REVISION: &str = "kumite.dev/revision";
pub const ATTEMPT: &str = "kumite.dev/attempt";
pub const FAILURES: &str = "kumite.dev/failures";
pub const WANTED_REPLICAS: &str = "kumite.dev/wanted-replicas";
pub const REPLICA_CAP: &str = "kumite.dev/replica-cap";
pub const CAPPED_AT: &str = "kumite.dev/capped-at";

/// The name of our container in each pod.
pub const CONTAINER: &str = "kumite";

/// A TrainingRun as plain JSON, so that one which does not parse cannot stop the watch for all.
#[derive(Resource, Clone, Debug, Default, Deserialize)]
#[resource(inherit = TrainingRun)]
#[serde(default)]
pub struct RunObject {
    pub metadata: ObjectMeta,
    pub spec: Value,
    pub status: Value,
}

#[derive(Resource, Clone, Debug, Default, Deserialize)]
#[resource(inherit = batch::Job)]
#[serde(default)]
pub struct Job {
    pub metadata: ObjectMeta,
    pub spec: JobSpec,
    pub status: batch::JobStatus,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct JobSpec {
    pub suspend: bool,
}

#[derive(Resource, Clone, Debug, Default, Deserialize)]
#[resource(inherit = apps::Deployment)]
#[serde(default)]
pub struct Deployment {
    pub metadata: ObjectMeta,
    pub spec: DeploymentSpec,
    pub status: apps::DeploymentStatus,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct DeploymentSpec {
    pub replicas: u32,
}

#[derive(Resource, Clone, Debug, Default, Deserialize)]
#[resource(inherit = core::Pod)]
#[serde(default)]
pub struct Pod {
    pub metadata: ObjectMeta,
    pub spec: PodSpec,
    pub status: PodStatus,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct PodSpec {
    pub node_name: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct PodStatus {
    pub phase: String,
    pub reason: String,
    pub message: String,
    pub conditions: Vec<core::PodCondition>,
    pub container_statuses: Vec<core::ContainerStatus>,
    pub init_container_statuses: Vec<core::ContainerStatus>,
}

/// Reading what we wrote on an object.
pub trait Marked: ResourceExt {
    fn label(&self, key: &str) -> &str {
        self.labels().get(key).map_or("", String::as_str)
    }

    fn annotation<T: std::str::FromStr>(&self, key: &str) -> Option<T> {
        self.annotations().get(key)?.parse().ok()
    }

    fn is_leaving(&self) -> bool {
        self.meta().deletion_timestamp.is_some()
    }

    /// Seconds since it was made.
    fn age(&self, now: Timestamp) -> i64 {
        self.meta().creation_timestamp.as_ref().map_or(0, |created| now.duration_since(created.0).as_secs())
    }
}

impl<K: ResourceExt> Marked for K {}

impl Job {
    pub fn is_finished(&self) -> bool {
        let mut conditions = self.status.conditions.iter().flatten();
        conditions
            .any(|condition| matches!(condition.type_.as_str(), "Complete" | "Failed") && condition.status == "True")
    }
}

impl Pod {
    pub fn belongs_to(&self, job: &Job) -> bool {
        self.owner_references().iter().any(|owner| Some(&owner.uid) == job.metadata.uid.as_ref())
    }

    /// See [`Children::lost_pods`]. The time of deletion already includes the grace period.
    pub fn is_lost(&self, now: Timestamp) -> bool {
        self.metadata.deletion_timestamp.as_ref().is_some_and(|due| now.duration_since(due.0).as_secs() > 30)
    }
    pub fn condition(&self, kind: &str, status: &str) -> Option<&core::PodCondition> {
        self.status.conditions.iter().find(|condition| condition.type_ == kind && condition.status == status)
    }

    pub fn container(&self) -> Option<&core::ContainerStatus> {
        self.status.container_statuses.iter().find(|container| container.name == CONTAINER)
    }

    pub fn is_running(&self) -> bool {
        self.container().and_then(|container| container.state.as_ref()).is_some_and(|state| state.running.is_some())
    }

    pub fn exit(&self) -> Option<&core::ContainerStateTerminated> {
        self.container()?.state.as_ref()?.terminated.as_ref()
    }

    pub fn is_over(&self) -> bool {
        matches!(self.status.phase.as_str(), "Succeeded" | "Failed")
    }

    /// The scheduler's message, if it has found no node.
    pub fn unschedulable(&self) -> Option<&str> {
        let condition = self.condition("PodScheduled", "False").filter(|_| !self.is_leaving())?;
        condition.message.as_deref().filter(|_| condition.reason.as_deref() == Some("Unschedulable"))
    }
}

/// What the cache holds of one run's Jobs, Deployment and pods.
#[derive(Default)]
pub struct Children {
    pub jobs: Vec<Arc<Job>>,
    pub deployment: Option<Arc<Deployment>>,
    pub pods: Vec<Arc<Pod>>,
    /// Pods that are long past their deletion. Their node is dead, and only its return or removal ends them.
    pub lost_pods: Vec<Arc<Pod>>,
}

impl Children {
    pub fn pods_of<'a>(&'a self, job: &'a Job) -> impl Iterator<Item = &'a Pod> {
        self.pods.iter().map(AsRef::as_ref).filter(|pod: &&Pod| pod.belongs_to(job))
    }

    pub fn self_play_pods(&self) -> impl Iterator<Item = &Pod> {
        let role = kumite_api::Role::SelfPlay.name();
        self.pods.iter().map(AsRef::as_ref).filter(move |pod: &&Pod| pod.label(ROLE) == role && !pod.is_over())
    }
}

//! A run and its children, made by hand.

use std::sync::Arc;

use jiff::Timestamp;
use kumite_api::{Manifest, Storage};
use kumite_plan::Step;
use serde_json::{Value, from_value, json};

use super::{Blueprint, jobs::Order};
use crate::{
    config::Config,
    objects::{CONTAINER, Children, ROLE, RunObject},
};

pub struct Fixture {
    pub config: Config,
    pub run: RunObject,
    pub children: Children,
    manifest: Manifest,
    storage: Storage,
}

fn manifest(mut spec: Value) -> Manifest {
    spec["game"] = json!({"name": "game"});
    Manifest::new("run", None, &spec).unwrap()
}

pub fn running() -> Value {
    json!({"phase": "Running", "containerStatuses": [{"name": CONTAINER, "state": {"running": {}}}]})
}

pub fn exited(status: i32, message: &str) -> Value {
    let container = json!({"name": CONTAINER, "state": {"terminated": {"exitCode": status, "message": message}}});
    json!({"phase": if status == 0 { "Succeeded" } else { "Failed" }, "containerStatuses": [container]})
}

impl Fixture {
    pub fn new(spec: Value) -> Fixture {
        Fixture {
            config: Config::default(),
            run: from_value(json!({"metadata": {"name": "run", "namespace": "team", "uid": "1"}})).unwrap(),
            children: Children::default(),
            manifest: manifest(spec),
            storage: from_value(json!({"bucket": "runs", "credentialsSecret": "s3"})).unwrap(),
        }
    }

    pub fn edit(&mut self, spec: Value) {
        self.manifest = manifest(spec);
    }

    pub fn blueprint(&self) -> Blueprint<'_> {
        Blueprint { config: &self.config, run: &self.run, manifest: &self.manifest, storage: &self.storage }
    }

    /// The order, long after every Job was made.
    pub fn order(&self, step: Step) -> Order {
        self.blueprint().order(step, &self.children, Timestamp::MAX)
    }

    /// Adds a Job with a pod of this status. With none, the pod has been deleted and the Job has failed.
    pub fn add_job(&mut self, job: &Value, pod_status: Option<Value>) {
        let (mut job, uid) = (job.clone(), job["metadata"]["name"].clone());
        job["metadata"]["uid"] = uid.clone();
        job["metadata"]["creationTimestamp"] = json!(Timestamp::UNIX_EPOCH);
        if pod_status.as_ref().is_none_or(|status| status["phase"] == "Failed") {
            job["status"] = json!({"conditions": [{"type": "Failed", "status": "True"}]});
        }
        self.children.jobs.push(Arc::new(from_value(job).unwrap()));
        let pod = |status| json!({"metadata": {"ownerReferences": [{"uid": uid}]}, "status": status});
        self.children.pods.extend(pod_status.map(|status| Arc::new(from_value(pod(status)).unwrap())));
    }

    pub fn add_self_play_pods(&mut self, count: usize) {
        let pod =
            json!({"metadata": {"labels": {ROLE: "self-play"}}, "spec": {"nodeName": "node"}, "status": running()});
        self.children.pods.extend(std::iter::repeat_n(Arc::new(from_value(pod).unwrap()), count));
    }
}

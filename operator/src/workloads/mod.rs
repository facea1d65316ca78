//! Which Jobs and Deployment a run should have, and how its pods are doing. No I/O.

pub mod health;
pub mod jobs;
pub mod self_play;
mod template;
#[cfg(test)]
mod testing;

use std::collections::BTreeMap;

use kube::{Resource, ResourceExt};
use kumite_api::{Manifest, Role, Storage};
use serde_json::{Value, json};

use crate::{
    config::Config,
    objects::{ROLE, RUN, RUN_UID, RunObject},
};

/// All that a run's workloads are made from.
#[derive(Clone, Copy)]
pub struct Blueprint<'a> {
    pub config: &'a Config,
    pub run: &'a RunObject,
    pub manifest: &'a Manifest,
    /// With the run's own folder as its prefix.
    pub storage: &'a Storage,
}

/// The labels that pick out the pods of a role.
pub fn selector(run: &RunObject, role: Role) -> BTreeMap<String, String> {
    let labels = [(RUN, run.name_any()), (RUN_UID, run.uid().unwrap_or_default()), (ROLE, role.name().to_owned())];
    labels.map(|(key, value)| (key.to_owned(), value)).into()
}

impl Blueprint<'_> {
    /// The metadata of a child. It has the labels of its pods, since Kueue looks for its queue's name there.
    fn metadata(&self, name: &str, template: &Value, annotations: Value) -> Value {
        json!({
            "name": name,
            "namespace": self.run.namespace(),
            "labels": template["metadata"]["labels"],
            "annotations": annotations,
            "ownerReferences": [self.run.controller_owner_ref(&())],
        })
    }
}

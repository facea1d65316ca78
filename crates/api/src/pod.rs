//! What a run's pods look like.

use std::{borrow::Cow, collections::BTreeMap, sync::LazyLock};

use k8s_openapi::api::core::v1::{EnvVar, Toleration};
use regex::Regex;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Problems, storage::OBJECT_NAME};

/// The pods of a role.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Pod {
    /// GPUs for each pod. It also gets the toleration for GPU nodes, and the chart's GPU image.
    #[schemars(range(min = 0, max = 64))]
    pub gpus: Option<u32>,
    /// Where the network runs. On a cluster, `auto` means `cuda` if `gpus` is above 0, and `cpu` otherwise. Under
    /// `kumite run` it means `cuda` if there is a GPU. With `cuda` and no GPU, the step fails at once.
    pub device: Option<Device>,
    /// An image whose entry point is `kumite`. If absent, the chart's.
    #[schemars(length(min = 1, max = 512))]
    pub image: Option<String>,
    /// The container's requests and limits. A pod works on as many cores as its CPU limit allows.
    pub resources: Resources,
    /// Labels that a node must have.
    pub node_selector: BTreeMap<String, String>,
    /// Kubernetes tolerations.
    pub tolerations: Vec<Toleration>,
    /// The priority class.
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub priority_class_name: Option<String>,
    /// The runtime class.
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub runtime_class_name: Option<String>,
    /// The service account, for workload identity. Its API token is not mounted.
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub service_account_name: Option<String>,
    /// Labels for the pods, and for their Job or Deployment.
    pub labels: BTreeMap<String, String>,
    /// Annotations for the pods.
    pub annotations: BTreeMap<String, String>,
    /// Kubernetes environment variables.
    pub env: Vec<EnvVar>,
    /// Merged into the pod template last, so it holds `metadata` and `spec`. Lists of named things merge by name,
    /// and the container's name is `kumite`.
    #[schemars(schema_with = "crate::schema::free_form")]
    pub patch: Map<String, Value>,
}

/// Where a network runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Device {
    /// On a GPU if one is there.
    #[default]
    Auto,
    /// On the processor.
    Cpu,
    /// On a GPU.
    Cuda,
}

/// A container's resources.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Resources {
    /// What the scheduler sets aside, such as `cpu: 4`.
    pub requests: BTreeMap<String, Quantity>,
    /// What the container may use at most.
    pub limits: BTreeMap<String, Quantity>,
}

/// An amount of a resource. A schema cannot say "number or string", and `cpu: 0.5` should work, so it is untyped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Quantity(Value);

impl Quantity {
    /// The amount as Kubernetes writes it.
    pub fn text(&self) -> String {
        self.0.as_str().map_or_else(|| self.0.to_string(), str::to_owned)
    }
}

impl JsonSchema for Quantity {
    fn schema_name() -> Cow<'static, str> {
        "Quantity".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"x-kubernetes-preserve-unknown-fields": true})
    }
}

impl Pod {
    /// Whether, on a cluster, its network runs on a GPU.
    pub fn is_on_gpu(&self) -> bool {
        match self.device.unwrap_or_default() {
            Device::Auto => self.gpus > Some(0),
            device => device == Device::Cuda,
        }
    }

    /// This pod with a role's own settings on top. Maps merge by key and `env` by name. Patches are not merged here.
    pub(crate) fn overridden_by(&self, role: &Pod) -> Pod {
        fn joined<V: Clone>(common: &BTreeMap<String, V>, own: &BTreeMap<String, V>) -> BTreeMap<String, V> {
            common.iter().chain(own).map(|(key, value)| (key.clone(), value.clone())).collect()
        }
        let either = |common: &Option<String>, own: &Option<String>| own.clone().or_else(|| common.clone());
        let inherited_env = self.env.iter().filter(|common| role.env.iter().all(|own| own.name != common.name));
        Pod {
            gpus: role.gpus.or(self.gpus),
            device: role.device.or(self.device),
            image: either(&self.image, &role.image),
            resources: Resources {
                requests: joined(&self.resources.requests, &role.resources.requests),
                limits: joined(&self.resources.limits, &role.resources.limits),
            },
            node_selector: joined(&self.node_selector, &role.node_selector),
            tolerations: if role.tolerations.is_empty() { &self.tolerations } else { &role.tolerations }.clone(),
            priority_class_name: either(&self.priority_class_name, &role.priority_class_name),
            runtime_class_name: either(&self.runtime_class_name, &role.runtime_class_name),
            service_account_name: either(&self.service_account_name, &role.service_account_name),
            labels: joined(&self.labels, &role.labels),
            annotations: joined(&self.annotations, &role.annotations),
            env: inherited_env.chain(&role.env).cloned().collect(),
            patch: Map::new(),
        }
    }

    /// Checks what the schema cannot, and Kubernetes would refuse only once a pod is made.
    pub(crate) fn check(&self, path: &str, problems: &mut Problems) {
        const WORD: &str = "[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?";
        static PATTERNS: LazyLock<[Regex; 3]> = LazyLock::new(|| {
            let key = format!("^([a-z0-9]([-a-z0-9.]{{0,251}}[a-z0-9])?/)?{WORD}$");
            let quantity = r"^([0-9]+\.?[0-9]*|\.[0-9]+)([numkMGTPE]|[KMGTPE]i|[eE][-+]?[0-9]+)?$".to_owned();
            [key, format!("^({WORD})?$"), quantity].map(|pattern| Regex::new(&pattern).expect("a valid pattern"))
        });
        let [key_form, value_form, quantity_form] = &*PATTERNS;
        let maps =
            [("labels", &self.labels), ("nodeSelector", &self.node_selector), ("annotations", &self.annotations)];
        for (field, map) in maps {
            for (key, value) in map {
                let path = format!("{path}.{field}");
                if !key_form.is_match(key) {
                    problems.add(&path, format!("{key:?} is not a valid key"));
                } else if key.starts_with("kumite.dev/") && field != "nodeSelector" {
                    problems.add(&path, format!("{key:?} is reserved for the operator"));
                } else if field != "annotations" && !value_form.is_match(value) {
                    problems.add(&path, format!("the value of {key:?} must be at most 63 letters, digits and -_."));
                }
            }
        }
        for (field, amounts) in [("requests", &self.resources.requests), ("limits", &self.resources.limits)] {
            for (name, amount) in amounts.iter().filter(|(_, amount)| !quantity_form.is_match(&amount.text())) {
                let message = format!("{} is not a quantity like 2, 500m or 4Gi", amount.0);
                problems.add(&format!("{path}.resources.{field}.{name}"), message);
            }
        }
        for (key, value) in &self.patch {
            if !matches!(key.as_str(), "metadata" | "spec") || !value.is_object() {
                let message = "a patch is a pod template: it holds the objects metadata and spec";
                problems.add(&format!("{path}.patch.{key}"), message);
            }
        }
    }
}

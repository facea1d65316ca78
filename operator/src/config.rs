//! The operator's own settings.

use std::path::Path;

use anyhow::{Context, Result};
use kumite_api::Storage;
use serde::Deserialize;

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields, default)]
pub struct Config {
    /// If absent, every namespace.
    pub watch_namespace: Option<String>,
    pub lease_name: String,
    pub gpu_resource: String,
    pub runner: Runner,
    /// For runs with no `spec.storage`.
    pub default_storage: Option<Storage>,
    /// The endpoints that a run may name. If empty, any.
    pub allowed_endpoints: Vec<String>,
    /// Buckets, besides the default one, that the operator opens with its own identity.
    pub identity_buckets: Vec<String>,
    /// The operator's `AWS_REGION`, which pods would not know.
    #[serde(skip)]
    pub region: Option<String>,
}

/// The images of the pods of runs that name none.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields, default)]
pub struct Runner {
    pub image: String,
    pub gpu_image: String,
    pub pull_policy: Option<String>,
    pub pull_secrets: Vec<String>,
}

impl Default for Config {
    fn default() -> Self {
        Config {
            watch_namespace: None,
            lease_name: "kumite-operator".into(),
            gpu_resource: "nvidia.com/gpu".into(),
            runner: Runner::default(),
            default_storage: None,
            allowed_endpoints: Vec::new(),
            identity_buckets: Vec::new(),
            region: std::env::var("AWS_REGION").or_else(|_| std::env::var("AWS_DEFAULT_REGION")).ok(),
        }
    }
}

impl Default for Runner {
    fn default() -> Self {
        let image = |name| format!("{name}:{}", env!("CARGO_PKG_VERSION"));
        Runner { image: image("kumite"), gpu_image: image("kumite-cuda"), pull_policy: None, pull_secrets: Vec::new() }
    }
}

impl Config {
    pub fn load(path: Option<&Path>) -> Result<Config> {
        let Some(path) = path else { return Ok(Config::default()) };
        let read = || -> Result<Config> {
            let document = kumite_api::read_yaml(&std::fs::read(path)?)?.pop();
            Ok(document.map(serde_json::from_value).transpose()?.unwrap_or_default())
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }
}

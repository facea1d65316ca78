//! Where a run is stored, and for how long.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) const OBJECT_NAME: &str = "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$";
pub(crate) const BUCKET: &str = "^[A-Za-z0-9][-A-Za-z0-9._]*[A-Za-z0-9]$";
pub(crate) const PREFIX: &str = "^([A-Za-z0-9_][-A-Za-z0-9_.=]*(/[A-Za-z0-9_][-A-Za-z0-9_.=]*)*/?)?$";
// A URL with a password in it would end up in logs, so there is no room for an `@`.
pub(crate) const ENDPOINT: &str = r"^https?://([-A-Za-z0-9._]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?(/[-A-Za-z0-9._/]*)?$";

/// A place in an S3-compatible store.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Storage {
    /// The bucket, which must exist.
    #[schemars(length(min = 3, max = 63), regex(pattern = BUCKET))]
    pub bucket: String,
    /// The run lives under `<prefix>/<namespace>/<name>/`.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[schemars(length(max = 512), regex(pattern = PREFIX))]
    pub prefix: String,
    /// The server's URL. If absent, AWS.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 512), regex(pattern = ENDPOINT))]
    pub endpoint: Option<String>,
    /// The bucket's region. If absent, `AWS_REGION`, or else `us-east-1`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 63), regex(pattern = OBJECT_NAME))]
    pub region: Option<String>,
    /// Whether the bucket goes in the URL's path or its host name. `Auto` takes the path if there is an endpoint.
    #[serde(default)]
    pub addressing: Addressing,
    /// A Secret in the run's namespace, with `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`. If absent, pods and
    /// operator each use their own workload identity.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub credentials_secret: Option<String>,
    /// A Secret in the run's namespace whose `ca.crt` signed the server's certificate.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub ca_secret: Option<String>,
}

/// Where a request names its bucket.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum Addressing {
    /// In the path if there is an endpoint, else in the host name.
    #[default]
    Auto,
    /// In the path.
    Path,
    /// In the host name.
    VirtualHosted,
}

/// What is kept of a run's past.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Retention {
    /// `Lifecycle` tags what is retired and keeps a bucket rule that expires it. `Tag` leaves the rule to the
    /// bucket's owner. `Delete` deletes, for stores without tags; a directory always does.
    pub mode: RetentionMode,
    /// The rule spares objects younger than this. With 0, they go at the store's next lifecycle pass.
    #[schemars(range(min = 0, max = 3650))]
    pub minimum_age_days: u32,
    /// The checkpoints to keep. Those of the champion, the arena's opponent and unfinished steps always are.
    pub checkpoints: Keep,
    /// The models to keep, with the same exceptions.
    pub models: Keep,
}

impl Default for Retention {
    fn default() -> Self {
        Retention {
            mode: RetentionMode::Lifecycle,
            minimum_age_days: 1,
            checkpoints: Keep { last: 3, every: 100 },
            models: Keep { last: 200, every: 10 },
        }
    }
}

/// How retired objects go away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum RetentionMode {
    /// They are tagged, and Kumite keeps the rule.
    Lifecycle,
    /// They are tagged, and the bucket's owner keeps the rule.
    Tag,
    /// They are deleted.
    Delete,
}

/// Which iterations' files to keep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Keep {
    /// Keep the newest so many.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub last: u32,
    /// Keep those of iterations that are a multiple of this. 0 keeps none.
    #[schemars(range(min = 0, max = 1_000_000))]
    pub every: u32,
}

//! Which store a run uses, and with whose credentials the operator opens it.

use std::{collections::HashMap, sync::Arc};

use kube::ResourceExt;
use kumite_api::Storage;
use kumite_store::{Connection, Credentials, S3Client, StoreError};
use tokio::sync::Mutex;

use crate::{cluster::Cluster, config::Config, objects::RunObject, report::Trouble};

pub const KEY_ID: &str = "AWS_ACCESS_KEY_ID";
pub const SECRET_KEY: &str = "AWS_SECRET_ACCESS_KEY";
pub const SESSION_TOKEN: &str = "AWS_SESSION_TOKEN";
pub const AUTHORITY: &str = "ca.crt";

/// The store for a run that names this one, or none.
pub fn choose_storage(config: &Config, named: Option<&Storage>) -> Result<Storage, Trouble> {
    let Some(storage) = named else {
        let none = || Trouble::new("NoStorage", "The operator has no default store, so spec.storage is needed.");
        return config.default_storage.clone().ok_or_else(none);
    };
    let default = config.default_storage.as_ref();
    if let Some(endpoint) = &storage.endpoint {
        let mut allowed = config.allowed_endpoints.iter().chain(default.and_then(|default| default.endpoint.as_ref()));
        let is_same = |other: &String| other.trim_end_matches('/') == endpoint.trim_end_matches('/');
        if !config.allowed_endpoints.is_empty() && !allowed.any(is_same) {
            let message = format!("The endpoint {endpoint} is not among the operator's storage.allowedEndpoints.");
            return Err(Trouble::new("EndpointNotAllowed", message));
        }
    }
    if storage.credentials_secret.is_some() {
        return Ok(storage.clone());
    }
    // From here on the operator would sign with its own identity, on the word of whoever wrote the run.
    if storage.endpoint.is_some() || storage.ca_secret.is_some() {
        let message = "A run that names an endpoint or a caSecret needs spec.storage.credentialsSecret: \
                       the operator's own credentials never go there.";
        return Err(Trouble::new("CredentialsRequired", message));
    }
    let is_default = |default: &Storage| {
        default.bucket == storage.bucket && default.endpoint.is_none() && default.credentials_secret.is_none()
    };
    if !default.is_some_and(is_default) && !config.identity_buckets.contains(&storage.bucket) {
        let message = format!(
            "The bucket {:?} needs spec.storage.credentialsSecret, or a place in the chart's storage.identityBuckets.",
            storage.bucket
        );
        return Err(Trouble::new("CredentialsRequired", message));
    }
    Ok(storage.clone())
}

/// The storage with the run's own folder as its prefix.
pub fn run_storage(storage: &Storage, run: &RunObject) -> Storage {
    let folders =
        [storage.prefix.trim_end_matches('/'), &run.namespace().unwrap_or_default(), &run.name_any()].join("/");
    Storage { prefix: folders.trim_start_matches('/').to_owned(), ..storage.clone() }
}

/// Reads the Secrets that a storage names, from the run's own namespace.
pub async fn connection(cluster: &Cluster, run: &RunObject, storage: &Storage) -> Result<Connection, Trouble> {
    let read = async |name: &str, required: &[&str]| {
        let place = format!("The Secret {name:?} in namespace {:?}", run.namespace().unwrap_or_default());
        let unreadable = |error| Trouble::new("SecretUnreadable", format!("{place} cannot be read: {error}"));
        let secret = cluster.secret(run, name).await.map_err(unreadable)?;
        let data = secret.ok_or_else(|| Trouble::new("SecretMissing", format!("{place} does not exist.")))?.data;
        let data = data.unwrap_or_default();
        match required.iter().find(|&&key| !data.contains_key(key)) {
            Some(key) => Err(Trouble::new("SecretIncomplete", format!("{place} has no key {key}."))),
            None => Ok(data),
        }
    };
    let mut connection = Connection::to(storage);
    if let Some(name) = &storage.credentials_secret {
        let data = read(name, &[KEY_ID, SECRET_KEY]).await?;
        let text = |key: &str| data.get(key).map(|bytes| String::from_utf8_lossy(&bytes.0).trim().to_owned());
        let (key_id, secret) = (text(KEY_ID).unwrap_or_default(), text(SECRET_KEY).unwrap_or_default());
        connection.credentials = Some(Credentials { key_id, secret, session_token: text(SESSION_TOKEN) });
    }
    if let Some(name) = &storage.ca_secret {
        connection.authority = read(name, &[AUTHORITY]).await?.remove(AUTHORITY).map(|bytes| bytes.0);
    }
    Ok(connection)
}

/// Lets runs with the same server and credentials share a client.
#[derive(Default)]
pub struct Clients(Mutex<HashMap<Connection, Arc<S3Client>>>);

impl Clients {
    /// The client is kept for as long as someone holds the result.
    pub async fn get(&self, connection: Connection) -> Result<Arc<S3Client>, StoreError> {
        let mut clients = self.0.lock().await;
        if let Some(client) = clients.get(&connection) {
            return Ok(client.clone());
        }
        clients.retain(|_, client| Arc::strong_count(client) > 1);
        let client = Arc::new(S3Client::connect(connection.clone()).await?);
        clients.insert(connection, client.clone());
        Ok(client)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn reason(config: Value, storage: Value) -> Option<String> {
        let storage: Option<Storage> = serde_json::from_value(storage).unwrap();
        choose_storage(&serde_json::from_value(config).unwrap(), storage.as_ref()).err().map(|trouble| trouble.reason)
    }

    #[test]
    fn the_operators_identity_goes_only_where_its_own_settings_say() {
        let config = json!({"defaultStorage": {"bucket": "ours"}, "identityBuckets": ["shared"]});
        for allowed in [json!(null), json!({"bucket": "ours", "prefix": "mine"}), json!({"bucket": "shared"})] {
            assert_eq!(reason(config.clone(), allowed), None);
        }
        for refused in [
            json!({"bucket": "payroll"}),
            json!({"bucket": "ours", "endpoint": "https://store.example"}),
            json!({"bucket": "ours", "caSecret": "mine"}),
        ] {
            assert_eq!(reason(config.clone(), refused).unwrap(), "CredentialsRequired");
        }
        assert_eq!(reason(json!({}), json!(null)).unwrap(), "NoStorage");
    }

    #[test]
    fn an_endpoint_must_match_a_whole_entry_of_the_allowed_list() {
        let at = |endpoint| json!({"bucket": "runs", "endpoint": endpoint, "credentialsSecret": "s3"});
        let config = json!({"allowedEndpoints": ["https://store.example/"]});
        assert_eq!(reason(config.clone(), at("https://store.example")), None);
        assert_eq!(reason(config, at("https://store.example.other.example")).unwrap(), "EndpointNotAllowed");
        assert_eq!(reason(json!({}), at("https://other.example")), None);
    }
}

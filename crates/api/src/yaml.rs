//! Finds the TrainingRun in a file.

use std::io::Read;

use serde::Serialize;
use serde_json::Value;

use crate::{Manifest, Problems, schema, text::Utf8Reader};

/// The size past which a manifest file is refused. Kubernetes takes no larger object either.
pub const MAX_MANIFEST_BYTES: usize = 3 << 20;

const API_VERSION: &str = "kumite.dev/v1alpha1";

const METADATA_FIELDS: [&str; 15] = [
    "name",
    "namespace",
    "labels",
    "annotations",
    "creationTimestamp",
    "deletionGracePeriodSeconds",
    "deletionTimestamp",
    "finalizers",
    "generateName",
    "generation",
    "managedFields",
    "ownerReferences",
    "resourceVersion",
    "selfLink",
    "uid",
];

/// The documents of a YAML or JSON file.
pub fn read_yaml(bytes: &[u8]) -> Result<Vec<Value>, Problems> {
    if bytes.len() > MAX_MANIFEST_BYTES {
        return Err(Problems::one("", format!("the file is larger than {} MiB", MAX_MANIFEST_BYTES >> 20)));
    }
    let mut decoded = Vec::new();
    Utf8Reader::new(bytes).read_to_end(&mut decoded).expect("reading memory cannot fail");
    // Legacy code pages turn up in comments. In a value, the replacement character fails that field's own check.
    let text = String::from_utf8_lossy(&decoded);
    // A snippet of the file could show a Secret that stands beside the run.
    let options = serde_saphyr::options! { with_snippet: false };
    serde_saphyr::from_multiple_with_options(&text, options)
        .map_err(|error| Problems::one("", format!("not valid YAML: {error}")))
}

/// A value as YAML.
pub fn to_yaml(value: &impl Serialize) -> String {
    serde_saphyr::to_string(value).expect("JSON can be written as YAML")
}

/// Reads and checks the TrainingRun of a file, which may hold other objects too. `name` picks among several.
pub fn read_manifest(bytes: &[u8], name: Option<&str>) -> Result<Manifest, Problems> {
    let documents = read_yaml(bytes)?;
    let objects = documents.iter().flat_map(|document| match document["items"].as_array() {
        Some(items) => items.as_slice(),
        None => std::slice::from_ref(document),
    });
    let is_ours = |object: &&Value| {
        object["kind"] == "TrainingRun"
            || object["apiVersion"].as_str().is_some_and(|api| api.starts_with("kumite.dev"))
    };
    let runs: Vec<&Value> = objects.filter(is_ours).collect();
    let name_of = |run: &Value| run["metadata"]["name"].as_str().unwrap_or_default().to_owned();
    let names = || runs.iter().map(|run| format!("{:?}", name_of(run))).collect::<Vec<_>>().join(", ");
    let chosen: Vec<_> = runs.iter().filter(|run| name.is_none_or(|name| name_of(run) == name)).collect();
    let message = match chosen[..] {
        [run] => return check_object(run),
        [] if runs.is_empty() => format!("the file holds no object of kind TrainingRun and apiVersion {API_VERSION}"),
        [] => format!("the file holds no TrainingRun of that name, only {}", names()),
        _ => format!("the file holds several TrainingRuns ({}); pick one with --name", names()),
    };
    Err(Problems::one("", message))
}

fn check_object(object: &Value) -> Result<Manifest, Problems> {
    let mut problems = Problems::default();
    let mut check_fields = |value: &Value, prefix: &str, known: &[&str]| {
        for (field, _) in value.as_object().into_iter().flatten().filter(|(field, _)| !known.contains(&field.as_str()))
        {
            problems.add(&format!("{prefix}{}", field.escape_debug()), schema::unknown_field(field, known));
        }
    };
    check_fields(object, "", &["apiVersion", "kind", "metadata", "spec", "status"]);
    check_fields(&object["metadata"], "metadata.", &METADATA_FIELDS);
    for (field, expected) in [("apiVersion", API_VERSION), ("kind", "TrainingRun")] {
        if object[field] != expected {
            problems.add(field, format!("must be {expected}"));
        }
    }
    let (name, namespace) = (object["metadata"]["name"].as_str(), object["metadata"]["namespace"].as_str());
    if name.is_none() {
        problems.add("metadata.name", "is required, as a string, which may need quotes");
    }
    let is_label = |text: &str| text.len() < 64 && text.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'-'));
    if namespace.is_some_and(|namespace| !is_label(namespace)) {
        problems.add("metadata.namespace", "must be at most 63 lower-case letters, digits and hyphens");
    }
    if object["spec"].is_null() {
        problems.add("spec", "is required");
    }
    problems.into_result()?;
    Manifest::new(name.unwrap_or_default(), namespace.filter(|namespace| !namespace.is_empty()), &object["spec"])
}

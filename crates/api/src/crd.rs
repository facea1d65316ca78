//! The CustomResourceDefinition. Its schema is also what `kumite check` validates against, so the two agree.

use std::sync::LazyLock;

use kube::CustomResourceExt;
use serde_json::{Value, json};

use crate::TrainingRun;

/// The longest name of a run. It leaves room for the longest suffix of a Job's name within a label's 63 characters.
pub const MAX_NAME_LENGTH: usize = 40;

const SCHEMA: &str = "/spec/versions/0/schema/openAPIV3Schema";

/// The definition as the types give it, with their defaults.
static DERIVED: LazyLock<Value> = LazyLock::new(|| serde_json::to_value(TrainingRun::crd()).expect("a CRD is JSON"));

static DEFINITION: LazyLock<Value> = LazyLock::new(|| {
    let mut definition = DERIVED.clone();
    let root = definition.pointer_mut(SCHEMA).expect("a CRD has a schema");
    tidy(root);
    add_rules(root);
    // The scale subresource can only be read if the field that it names is there.
    let self_play = &mut root["properties"]["spec"]["properties"]["selfPlay"];
    self_play["default"] = json!({});
    self_play["properties"]["replicas"]["default"] = json!(1);
    definition
});

/// The definition to install.
pub fn definition() -> &'static Value {
    &DEFINITION
}

/// The schema of a whole TrainingRun.
pub(crate) fn root_schema() -> &'static Value {
    DEFINITION.pointer(SCHEMA).expect("a CRD has a schema")
}

/// The schema of `spec`.
pub(crate) fn spec_schema() -> &'static Value {
    &root_schema()["properties"]["spec"]
}

/// The schema of `spec`, with the default of each field.
pub(crate) fn documented_spec_schema() -> &'static Value {
    &DERIVED.pointer(SCHEMA).expect("a CRD has a schema")["properties"]["spec"]
}

/// Removes defaults, which the API server would write into each run before the game had its say.
fn tidy(schema: &mut Value) {
    let Some(fields) = schema.as_object_mut() else { return };
    fields.shift_remove("default");
    // Kubernetes warns of formats that it does not know, and the bounds say the same.
    if fields.get("format").and_then(Value::as_str).is_some_and(|format| format.starts_with("uint")) {
        fields.insert("format".into(), "int64".into());
    }
    for (keyword, inner) in fields {
        match (keyword.as_str(), inner) {
            ("properties", Value::Object(properties)) => properties.values_mut().for_each(tidy),
            ("items" | "additionalProperties", inner) => tidy(inner),
            _ => {}
        }
    }
}

fn add_rules(root: &mut Value) {
    let mut rule = |path: &[&str], rule: &str, message: &str| {
        let schema = path.iter().fold(&mut *root, |schema, field| &mut schema["properties"][field]);
        let rules = schema.as_object_mut().expect("the field exists").entry("x-kubernetes-validations");
        let rules = rules.or_insert(json!([])).as_array_mut().expect("rules are a list");
        rules.push(json!({"rule": rule, "message": message}));
    };
    rule(
        &[],
        &format!(
            "size(self.metadata.name) <= {MAX_NAME_LENGTH} \
             && self.metadata.name.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$')"
        ),
        &format!("metadata.name must be at most {MAX_NAME_LENGTH} lower-case letters, digits and inner hyphens"),
    );
    rule(&["spec", "game"], "self == oldSelf", "the game is immutable; start a run of another name");
    for (field, name) in [("network", "the network"), ("startFrom", "startFrom"), ("dataset", "the dataset")] {
        let (new, old) = (format!("self.{field}"), format!("oldSelf.{field}"));
        rule(
            &["spec"],
            &format!("has({new}) == has({old}) && (!has({new}) || {new} == {old})"),
            &format!("{name} is immutable; start a run of another name"),
        );
    }
    rule(
        &["spec", "selfPlay"],
        "!has(self.autoscale) || !has(self.replicas) || self.replicas == 1",
        "autoscale picks the replicas; remove replicas, or remove autoscale",
    );
    rule(&["spec", "selfPlay", "autoscale"], "!has(self.min) || self.min <= self.max", "min must not be above max");
    rule(&["spec", "jobs", "deadline"], "self.matches('[1-9]')", "the deadline must be longer than zero");
}

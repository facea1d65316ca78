//! The manifest's reference page, written from the schema.

use serde_json::Value;

use crate::{TrainingRunSpec, crd, schema};

const INTRODUCTION: &str = "\
# Manifest reference

<!-- Generated from crates/api by `make generate`. -->

Only `game.name` is required, and unknown fields are errors. A game may have defaults of its own, in place of those
here, and [GPUs enlarge them](operations.md#sizing). `kumite check FILE` prints the ones in force. They are stored when a
run begins, so upgrading Kumite does not change them.

```yaml
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata: {name: connect4}
spec:
  game: {name: connect4}
```

Every field that is not marked immutable can be edited while a run goes on. Self-play takes up an edit within seconds,
and a step that is running finishes with the settings that it began with. `kumite run` has no use for `jobs`, `replicas`
and `autoscale`, and of `pod` it reads only `device`. [Methods](methods.md) says when to use what.
";

const TABLE_HEAD: &str = "| Field | Values | Default | Meaning |\n|---|---|---|---|\n";

/// The page, in Markdown.
pub fn markdown() -> String {
    let defaults = serde_json::to_value(TrainingRunSpec::default()).expect("a spec is JSON");
    let fields = crd::documented_spec_schema()["properties"].as_object().expect("a spec has fields");
    let mut page = format!("{INTRODUCTION}\n## `spec`\n\n{TABLE_HEAD}");
    let is_section = |schema: &Value| schema.get("properties").is_some();
    for (name, schema) in fields.iter().filter(|(_, schema)| !is_section(schema)) {
        page += &row(name, schema, &defaults[name], false);
    }
    for (name, schema) in fields.iter().filter(|(_, schema)| is_section(schema)) {
        page += &format!("\n## `spec.{name}`\n\n{}\n\n{TABLE_HEAD}", meaning(schema));
        add_rows(&mut page, "", schema, &defaults[name]);
    }
    page
}

fn add_rows(page: &mut String, prefix: &str, parent: &Value, defaults: &Value) {
    for (name, schema) in parent["properties"].as_object().into_iter().flatten() {
        let path = format!("{prefix}{name}");
        let required = parent["required"].as_array().is_some_and(|names| names.iter().any(|other| other == name));
        *page += &row(&path, schema, defaults.get(name).unwrap_or(&schema["default"]), required);
        // A role's pod has the fields of spec.pod, and a baseline's searches those of the arena's.
        if name != "pod" && !(prefix.contains("[]") && name.to_lowercase().ends_with("search")) {
            add_rows(page, &format!("{path}."), schema, &defaults[name]);
        }
        if prefix.is_empty() && name == "baselines" || name == "stepped" {
            add_rows(page, &format!("{path}[]."), &schema["items"], &Value::Null);
        }
    }
}

fn row(path: &str, schema: &Value, default: &Value, required: bool) -> String {
    let default = match default {
        _ if required => "required".into(),
        Value::Object(chosen) if schema::is_union(schema) => chosen.keys().map(|name| format!("`{name}`")).collect(),
        Value::Null | Value::Object(_) | Value::Array(_) => String::new(),
        Value::String(text) if text.is_empty() => String::new(),
        Value::String(text) => format!("`{text}`"),
        Value::Number(number) => format!("`{}`", number.as_f64().unwrap_or_default()),
        Value::Bool(flag) => format!("`{flag}`"),
    };
    format!("| `{path}` | {} | {default} | {} |\n", values(schema), meaning(schema))
}

fn meaning(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().replace('\n', " ")
}

fn values(schema: &Value) -> String {
    let quoted = |words: Vec<&str>| words.iter().map(|word| format!("`{word}`")).collect::<Vec<_>>().join(", ");
    if let Some(words) = schema["enum"].as_array() {
        return quoted(words.iter().filter_map(Value::as_str).collect());
    }
    if schema::is_union(schema) {
        let names = schema["properties"].as_object().into_iter().flatten().map(|(name, _)| name.as_str());
        return format!("one of {}", quoted(names.collect()));
    }
    if let (Some(least), Some(most)) = (schema["minimum"].as_f64(), schema["maximum"].as_f64()) {
        return format!("{}, {least} to {most}", schema["type"].as_str().unwrap_or_default());
    }
    match (schema["pattern"].as_str(), schema["type"].as_str().unwrap_or_default()) {
        (Some(pattern), _) => schema::describe_pattern(pattern).into(),
        (_, "array") => "list".into(),
        (_, "object") if schema.get("additionalProperties").is_some() => "map".into(),
        (_, other) => other.into(),
    }
}

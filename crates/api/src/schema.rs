//! Checks JSON against the CRD's schema as the API server does, with messages meant for people.

use regex::Regex;
use serde_json::{Map, Value};

use crate::{Problems, duration, storage};

const FREE_FORM: &str = "x-kubernetes-preserve-unknown-fields";

/// The schema of an object that may hold anything.
pub(crate) fn free_form(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({"type": "object", FREE_FORM: true})
}

/// Whether the schema is of an object that holds exactly one of its fields.
pub(crate) fn is_union(schema: &Value) -> bool {
    schema.get("oneOf").is_some()
}

/// What a string with this pattern is, in words.
pub(crate) fn describe_pattern(pattern: &str) -> &str {
    match pattern {
        duration::PATTERN => "a duration like 90s, 10m, 12h or 1d12h",
        storage::OBJECT_NAME => "a name of lower-case letters, digits, hyphens and dots",
        storage::BUCKET => "a bucket's name, with no s3:// and no slash",
        storage::PREFIX => "folder names of letters, digits and -_.= between single slashes",
        storage::ENDPOINT => "a URL like https://host:port, with no user or password",
        other => other,
    }
}

/// Checks `value`, and puts it in the form that the API server stores: no nulls, and whole numbers as integers.
pub(crate) fn check(schema: &Value, value: &mut Value, path: &str, problems: &mut Problems) {
    let expected = schema["type"].as_str().unwrap_or_default();
    if let Some(whole) = value.as_f64().filter(|number| number.fract() == 0.0 && number.abs() < 1e15) {
        *value = (whole as i64).into();
    }
    match (expected, value) {
        ("" | "object", value) if schema[FREE_FORM] == true && (expected.is_empty() || value.is_object()) => {}
        ("", _) | ("boolean", Value::Bool(_)) => {}
        ("object", Value::Object(fields)) => check_object(schema, fields, path, problems),
        ("array", Value::Array(items)) => {
            let (least, most) = (schema["minItems"].as_u64().unwrap_or(0), schema["maxItems"].as_u64());
            if let Some(most) = most.filter(|&most| !(least..=most).contains(&(items.len() as u64))) {
                problems.add(path, format!("must have {least} to {most} entries"));
            }
            for (index, item) in items.iter_mut().enumerate() {
                check(&schema["items"], item, &format!("{path}[{index}]"), problems);
            }
        }
        ("string", Value::String(text)) => check_string(schema, text, path, problems),
        ("number" | "integer", Value::Number(number)) if expected == "number" || !number.is_f64() => {
            check_number(schema, number.as_f64().unwrap_or(f64::NAN), path, problems);
        }
        (_, found) => {
            let pattern = schema["pattern"].as_str().map(describe_pattern);
            let expected = pattern.unwrap_or(match expected {
                "object" => "an object",
                "array" => "a list",
                "string" => "a string, which may need quotes",
                "integer" => "a whole number",
                "number" => "a number",
                _ => "true or false",
            });
            problems.add(path, format!("must be {expected}, but is {}", describe_value(found)));
        }
    }
}

/// Text is never quoted back, since it might be a password in the wrong place.
fn describe_value(value: &Value) -> String {
    match value {
        Value::Object(_) => "an object".into(),
        Value::Array(_) => "a list".into(),
        Value::String(_) => "a string".into(),
        scalar => scalar.to_string(),
    }
}

fn check_object(schema: &Value, fields: &mut Map<String, Value>, path: &str, problems: &mut Problems) {
    fields.retain(|_, value| !value.is_null());
    let known: Vec<&str> =
        schema["properties"].as_object().into_iter().flatten().map(|(key, _)| key.as_str()).collect();
    let path_to = |name: &str| format!("{path}.{}", name.escape_debug());
    for (name, value) in fields.iter_mut() {
        match schema["properties"].get(name).or(schema.get("additionalProperties").filter(|inner| inner.is_object())) {
            Some(inner) => check(inner, value, &path_to(name), problems),
            None => problems.add(&path_to(name), unknown_field(name, &known)),
        }
    }
    for name in schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str) {
        if !fields.contains_key(name) {
            problems.add(&path_to(name), "is required");
        }
    }
    if is_union(schema) && fields.len() != 1 {
        problems.add(path, format!("must hold exactly one of {}", known.join(", ")));
    }
}

pub(crate) fn unknown_field(name: &str, known: &[&str]) -> String {
    let distance = |other: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
    let near = known.iter().filter(|other| name.len() < 64 && distance(other) <= 2).min_by_key(|other| distance(other));
    match near {
        Some(near) => format!("unknown field; did you mean {near}?"),
        None if known.is_empty() => "unknown field; there are none here".into(),
        None => format!("unknown field; the fields here are {}", known.join(", ")),
    }
}

fn check_string(schema: &Value, text: &str, path: &str, problems: &mut Problems) {
    let length = text.chars().count() as u64;
    if let Some(allowed) = schema["enum"].as_array().filter(|allowed| !allowed.iter().any(|word| word == text)) {
        let words: Vec<_> = allowed.iter().filter_map(Value::as_str).collect();
        problems.add(path, format!("must be one of {}", words.join(", ")));
    } else if let Some(most) = schema["maxLength"].as_u64().filter(|&most| length > most) {
        problems.add(path, format!("must be at most {most} characters long"));
    } else if let Some(least) = schema["minLength"].as_u64().filter(|&least| length < least) {
        problems.add(path, format!("must be at least {least} characters long"));
    } else if let Some(pattern) = schema["pattern"].as_str()
        && !Regex::new(pattern).expect("a valid pattern").is_match(text)
    {
        problems.add(path, format!("must be {}", describe_pattern(pattern)));
    }
}

fn check_number(schema: &Value, number: f64, path: &str, problems: &mut Problems) {
    let bound = |keyword: &str, otherwise| schema[keyword].as_f64().unwrap_or(otherwise);
    let (least, most) = (bound("minimum", f64::NEG_INFINITY), bound("maximum", f64::INFINITY));
    if !(least..=most).contains(&number) {
        problems.add(path, format!("must be {least} to {most}, but is {number}"));
    } else if let Some(step) = schema["multipleOf"].as_f64().filter(|step| number % step != 0.0) {
        problems.add(path, format!("must be a multiple of {step}, but is {number}"));
    }
}

//! Lays a partial spec over a fuller one.

use serde_json::Value;

use crate::{crd, schema};

/// Objects merge field by field, except that choosing another alternative of a union drops the old one.
pub(crate) fn overlay_spec(base: &mut Value, partial: &Value) {
    overlay(crd::spec_schema(), base, partial);
}

fn overlay(schema: &Value, base: &mut Value, partial: &Value) {
    let (Value::Object(base), Value::Object(partial)) = (&mut *base, partial) else {
        return base.clone_from(partial);
    };
    if schema::is_union(schema) {
        base.retain(|name, _| partial.contains_key(name));
    }
    for (name, value) in partial {
        overlay(&schema["properties"][name], base.entry(name).or_insert(Value::Null), value);
    }
}

/// Equality in which `7` and `7.0` are the same, as they are to the API server.
pub(crate) fn same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => a.as_f64() == b.as_f64(),
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(name, a)| b.get(name).is_some_and(|b| same(a, b)))
        }
        _ => a == b,
    }
}

//! The files that are generated from the types. `make generate` rewrites them.

use std::{fs, path::Path};

use kumite_api::{crd, reference, to_yaml};
use serde_json::Value;

#[test]
fn generated_files_match_the_types() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let definition = format!("# Generated from crates/api by `make generate`.\n{}", to_yaml(crd::definition()));
    for (path, text) in [
        ("crds/trainingruns.yaml", &definition),
        ("charts/kumite/files/trainingruns.yaml", &definition),
        ("docs/manifest.md", &reference::markdown()),
    ] {
        if std::env::var_os("KUMITE_GENERATE").is_some() {
            fs::write(root.join(path), text).unwrap();
        }
        assert!(&fs::read_to_string(root.join(path)).unwrap() == text, "{path} is stale; run `make generate`");
    }
}

#[test]
fn the_definition_fits_in_the_annotation_of_kubectl_apply() {
    assert!(crd::definition().to_string().len() < 262_144 / 2);
}

#[test]
fn every_number_of_ours_has_bounds_and_every_field_a_description() {
    fn visit(schema: &Value, path: &str) {
        assert!(schema["description"].is_string(), "{path} has no description");
        if schema["type"] == "integer" || schema["type"] == "number" {
            assert!(schema["minimum"].is_number() && schema["maximum"].is_number(), "{path} has no bounds");
        }
        for (name, field) in schema["properties"].as_object().into_iter().flatten() {
            visit(field, &format!("{path}.{name}"));
        }
    }
    visit(&crd::definition()["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"], "spec");
}

//! Defaults by device.

use std::fs;

use kumite_games::Catalog;
use kumite_net::Model;
use kumite_testkit::{BUCKET, S3Server};
use serde_json::{Value, json};

use crate::{Desk, repository};

/// The spec that `kumite check` prints.
fn checked(manifest: &[u8], options: &str) -> Value {
    let out = Desk::new().feed(&format!("check - {options}"), manifest).ok().out;
    kumite_api::read_yaml(out.as_bytes()).unwrap().remove(0)["spec"].take()
}

fn manifest(spec: &Value) -> Vec<u8> {
    let run =
        json!({"apiVersion": "kumite.dev/v1alpha1", "kind": "TrainingRun", "metadata": {"name": "run"}, "spec": spec});
    run.to_string().into_bytes()
}

#[test]
fn the_network_grows_only_if_it_both_plays_and_learns_on_gpus() {
    let channels = |mut spec: Value, options| {
        spec["game"] = json!({"name": "connect4"});
        checked(&manifest(&spec), options)["network"]["resnet"]["channels"].take()
    };
    let gpu = json!({"pod": {"gpus": 1}});
    assert_eq!([channels(json!({}), ""), channels(gpu.clone(), "")], [32, 96]);
    assert_eq!([channels(gpu.clone(), "--sizing cpu"), channels(json!({}), "--sizing gpu")], [32, 96]);
    assert_eq!([channels(json!({"training": gpu}), ""), channels(json!({"selfPlay": gpu}), "")], [32, 32]);
    assert_eq!(channels(json!({"training": gpu, "dataset": "games"}), ""), 96);
    assert_eq!(channels(json!({"network": {"resnet": {"channels": 8}}}), "--sizing gpu"), 8);
}

#[test]
fn each_games_defaults_for_gpus_are_a_valid_manifest() {
    let others = ["tictactoe", "connect4", "othello", "oware", "chess"].map(|name| json!({"name": name}));
    for game in others.into_iter().chain([7, 9, 19].map(|size| json!({"name": "go", "options": {"size": size}}))) {
        let [small, large] = ["--sizing cpu", "--sizing gpu"].map(|to| checked(&manifest(&json!({"game": game})), to));
        assert!(small["iteration"]["samples"].as_u64() < large["iteration"]["samples"].as_u64());
        assert_eq!(checked(&manifest(&large), "--sizing cpu"), large);
    }
}

#[test]
fn iterations_on_gpus_fit_a_small_window() {
    for window in [20_000, 100_000, 1_000_000] {
        let spec = json!({"game": {"name": "connect4"}, "window": {"samples": window}});
        let spec = checked(&manifest(&spec), "--sizing gpu");
        let largest = spec["iteration"]["samples"].as_f64().unwrap() * spec["selfPlay"]["maxBacklog"].as_f64().unwrap();
        assert!(largest <= f64::from(window) / 2.0, "{spec}");
    }
}

#[test]
fn a_recipe_learns_the_same_on_any_device() {
    for recipe in fs::read_dir(repository().join("examples/recipes")).unwrap() {
        let text = fs::read(recipe.unwrap().path()).unwrap();
        let [small, large] = ["--sizing cpu", "--sizing gpu"].map(|sizing| {
            let mut spec = checked(&text, sizing);
            spec["selfPlay"]["shardSamples"].take();
            if spec["dataset"].is_string() {
                spec["selfPlay"].take();
            }
            spec
        });
        assert_eq!(small, large);
    }
}

#[test]
fn a_run_keeps_the_sizes_that_it_began_with_on_another_device() {
    let server = S3Server::start();
    let mut desk = Desk::with_server(&server);
    let storage = json!({"bucket": BUCKET, "prefix": "run", "endpoint": server.endpoint()});
    desk.environment.extend([("KUMITE_STORAGE", storage.to_string()), ("KUMITE_SIZING", "gpu".into())]);
    // A processor's network would have too few blocks for this.
    let mut spec = json!({"game": {"name": "tictactoe"}, "network": {"resnet": {"poolingEvery": 4}}});
    desk.run(&format!("step init '{spec}'")).ok();
    (spec["iteration"], spec["arena"]) = (json!({"samples": 100}), json!({"games": 2}));
    desk.feed(&format!("run - --store s3://{BUCKET} --iterations 1 --device cpu"), &manifest(&spec)).ok();
    desk.run(&format!("export s3://{BUCKET}/run")).ok();
    let (model, _) =
        Model::from_bytes(&fs::read(desk.path("export/model.safetensors")).unwrap(), &Catalog::builtin()).unwrap();
    assert!(model.iteration == 1 && json!(model.network)["resnet"]["channels"] == 64);
}

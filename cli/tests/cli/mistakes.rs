use std::fs;

use kumite_testkit::S3Server;
use serde_json::json;

use crate::Desk;

#[test]
fn a_wrong_manifest_is_refused_before_anything_is_stored() {
    let desk = Desk::new();
    for (patch, cause) in [
        (json!({"training": {"batchsize": 1}}), "did you mean batchSize?"),
        (json!({"game": {"name": "conect4"}}), "unknown game \"conect4\""),
        (json!({"game": {"name": "connect4", "options": {"width": 1}}}), "width and height must each be"),
        (json!({"selfPlay": {"search": {"simulations": 0}}}), "spec.selfPlay.search.simulations"),
    ] {
        desk.manifest(patch);
        desk.run("check run.yaml").refused(cause);
        desk.run("run run.yaml").refused(cause);
    }
    desk.manifest(json!({"suspend": true}));
    desk.run("run run.yaml").refused("spec.suspend");
    desk.run("run missing.yaml").refused("cannot read missing.yaml");
    desk.run("run run.yaml --for soon").refused("not a duration");
    desk.run("run run.yaml --store gs://bucket").refused("gs:// is not supported");
    assert!(!desk.path("runs").exists());
}

#[test]
fn asking_for_a_gpu_that_is_not_there_fails_at_once() {
    let mut desk = Desk::new();
    desk.environment.push(("CUDA_VISIBLE_DEVICES", String::new()));
    desk.manifest(json!({"training": {"pod": {"device": "cuda"}}}));
    desk.run("run run.yaml").refused("a GPU was asked for");
    desk.run("run run.yaml --iterations 0 --device cpu").ok();
}

#[test]
fn another_game_or_network_is_refused_and_the_run_is_untouched() {
    let desk = Desk::new();
    desk.manifest(json!({}));
    desk.run("run run.yaml --iterations 1").ok();
    let contents = || ["journal", "shards", "models", "checkpoints"].map(|folder| desk.files(folder));
    let before = contents();
    for (patch, cause) in [
        (json!({"game": {"name": "connect4"}}), "spec.game: the stored run has {\"name\":\"tictactoe\""),
        (json!({"network": {"resnet": {"blocks": 2}}}), "spec.network: the stored run has"),
    ] {
        desk.manifest(patch);
        desk.run("run run.yaml --iterations 2").refused(cause);
    }
    assert_eq!(contents(), before);
}

#[test]
fn a_wrong_player_is_named() {
    let desk = Desk::new();
    desk.manifest(json!({"retention": {"models": {"last": 1, "every": 0}}, "arena": {"gate": {"threshold": 0}}}));
    desk.run("run run.yaml --iterations 2").ok();
    let model = fs::read(&desk.files("models")[0]).unwrap();
    fs::write(desk.path("cut.safetensors"), &model[..model.len() - 1]).unwrap();
    fs::write(desk.path("flipped.bin"), [&model[..model.len() - 1], &[!model[model.len() - 1]]].concat()).unwrap();
    for (arguments, cause) in [
        ("analyze cut.safetensors", "cut.safetensors is damaged"),
        ("analyze flipped.bin", "checksum is wrong"),
        ("analyze run.yaml", "no model file"),
        ("analyze gone.safetensors", "gone.safetensors is missing"),
        ("analyze nowhere", "nowhere is no run or model file, nor random"),
        ("analyze runs/run@7", "models up to iteration 2"),
        ("analyze runs/run@1", "has been retired"),
        ("analyze runs/run@last", "not an iteration's number"),
        ("analyze runs/run --game connect4", "the model plays tictactoe"),
        ("analyze random", "needs --game"),
        ("match random rollouts:0 --game connect4", "needs a number"),
        ("status runs", "there is no run at runs"),
    ] {
        desk.run(arguments).refused(cause);
    }
}

#[test]
fn a_wrong_store_is_named() {
    let mut server = S3Server::start();
    let mut desk = Desk::with_server(&server);
    desk.manifest(json!({}));
    desk.run("run run.yaml --store s3://typo/x").refused("the bucket \"typo\" does not exist");
    desk.run("run run.yaml --store run.yaml").refused("Not a directory");
    let good = desk.environment.clone();
    desk.environment.retain(|(name, _)| !name.contains("ACCESS_KEY"));
    desk.run("run run.yaml --store s3://runs").refused("there are no credentials");
    desk.environment = good;
    server.stop();
    desk.run("status s3://runs/run").refused(&server.endpoint());
}

#[test]
fn a_model_that_diverges_is_never_published_and_an_edit_goes_on() {
    let desk = Desk::new();
    // The penalty alone makes the weights thousands of times larger in each step, even once the gradients have died.
    let wild = json!({"optimizer": {"sgd": {"learningRate": 1000, "l2": 10}}, "warmupSteps": 0, "steps": {"reuse": 8}});
    desk.manifest(json!({"training": wild}));
    desk.run("run run.yaml --iterations 1").refused("training diverged in iteration 1");
    assert!(desk.files("models").len() == 1 && desk.events("trained").is_empty());
    desk.manifest(json!({}));
    desk.run("run run.yaml --iterations 1").ok();
}

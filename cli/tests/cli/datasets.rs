//! Recorded games in, models out, and runs that start from other runs.

use std::{fs, io::Write, process::Command};

use kumite_games::Catalog;
use kumite_net::Model;
use kumite_testkit::S3Server;
use serde_json::{Value, json};

use crate::{Desk, Done, overlay};

const GO: &str = "go:size=5";

fn with_games(desk: Desk) -> Desk {
    desk.run(&format!("match greedy random --game {GO} --games 40 --save games.sgf")).ok();
    desk
}

fn on_dataset(desk: &Desk, patch: Value) {
    let mut spec =
        json!({"game": {"name": "go", "options": {"size": 5}}, "dataset": "set", "training": {"batchSize": 16}});
    overlay(&mut spec, &patch);
    desk.manifest(spec);
}

/// The numbers of a run's newest file in a folder, with its optimizer's.
fn newest(desk: &Desk, folder: &str) -> impl PartialEq + use<> {
    let mut files: Vec<_> = fs::read_dir(desk.path(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let (model, state) = Model::from_bytes(&fs::read(files.last().unwrap()).unwrap(), &Catalog::builtin()).unwrap();
    (model.iteration, model.weights, model.statistics, state.map(|state| state.moments))
}

#[test]
fn a_second_import_adds_nothing_and_a_run_learns_from_the_dataset_in_a_bucket() {
    let server = S3Server::start();
    let mut desk = with_games(Desk::with_server(&server));
    // As from a Secret that was made with `echo`.
    desk.environment.iter_mut().filter(|(name, _)| name.contains("ACCESS_KEY")).for_each(|(_, value)| value.push('\n'));
    let import = || desk.run("import games.sgf --to s3://runs/team/set --json").json();
    let (first, second) = (import(), import());
    assert!(first["games"] == 40 && first["skipped"] == 0 && first["samples"].as_u64() > Some(400));
    assert_eq!(second, json!({"games": 0, "samples": 0, "skipped": 0, "known": 40}));

    on_dataset(&desk, json!({"training": {"steps": {"reuse": 4}}, "window": {"heldOut": 0.2}}));
    let out = desk.run("run run.yaml --store s3://runs/team --iterations 8").ok().out;
    let loss = |line: &str| line.split("policy ").nth(1)?[..5].parse::<f64>().ok();
    let losses: Vec<_> = out.lines().filter_map(loss).collect();
    assert!(out.contains("accuracy") && out.contains(" and 0 games") && losses.last() < losses.first(), "{out}");
}

#[test]
fn wrong_files_and_datasets_are_named() {
    let desk = with_games(Desk::new());
    desk.run("import missing.pgn games.sgf --to set").refused("missing.pgn");
    assert!(!desk.path("set").exists());
    fs::write(desk.path("notes.txt"), "no games").unwrap();
    fs::write(desk.path("chess.pgn"), "1. e4 *").unwrap();
    let done = desk.run("import games.sgf notes.txt chess.pgn --to set");
    assert!(done.status == Some(2) && done.out.contains("Added 40 games") && done.out.contains("1 skipped"));
    assert!(done.err.contains("chess.pgn, game 1 at line 1: it is a game of chess") && done.err.contains("notes.txt"));
    fs::write(desk.path("page.pgn"), "<html>Not found</html>").unwrap();
    assert!(desk.run("import page.pgn --to set").err.contains("games are in page.pgn"));
    fs::write(desk.path("games.zip"), b"PK\x03\x04").unwrap();
    assert!(
        Command::new("tar")
            .args(["-cf", "notes.tar", "notes.txt"])
            .current_dir(&desk.folder)
            .status()
            .unwrap()
            .success()
    );
    let done = desk.run("import games.sgf games.zip notes.tar --to set");
    assert!(done.status == Some(2) && done.err.contains("games are in games.zip, notes.tar"), "{}", done.err);
    desk.run("import games.sgf --to set --game go:size=7").refused("is a dataset of go:size=5");
    for (patch, cause) in [
        (json!({"dataset": "other"}), "other is no dataset"),
        (json!({"game": {"options": {"size": 7}}}), "do not fit"),
    ] {
        on_dataset(&desk, patch);
        desk.run("run run.yaml --iterations 1").refused(cause);
    }
    assert!(!desk.path("runs/run").exists());
    on_dataset(&desk, json!({"dataset": "other"}));
    assert!(desk.run("check run.yaml").ok().err.contains("warning: spec.dataset"));
    desk.run("import games.sgf --to runs/run").ok();
    on_dataset(&desk, json!({}));
    desk.run("run run.yaml --iterations 1").refused("is a dataset, so the run needs another name");
}

#[test]
fn a_file_in_a_folder_that_cannot_be_opened_is_skipped() {
    let desk = Desk::new();
    fs::create_dir(desk.path("games")).unwrap();
    ["a.pgn", "b.pgn"].iter().for_each(|name| fs::write(desk.path("games").join(name), "1. e4 *").unwrap());
    let mut import = desk.start("import - games --to set --json");
    // A pipe holds less than this, so the folder has been listed by the time that it is written.
    import
        .stdin
        .as_mut()
        .unwrap()
        .write_all(format!("[Event \"\"] 1. d4 *{}", " ".repeat(1 << 21)).as_bytes())
        .unwrap();
    fs::remove_file(desk.path("games/a.pgn")).unwrap();
    let counts = Done::from(import.wait_with_output().unwrap()).json();
    assert!(counts["games"] == 2 && counts["skipped"] == 1, "{counts}");
}

#[test]
fn a_checkpoint_resumes_with_no_other_settings_to_the_same_weights_as_not_stopping() {
    let desk = with_games(Desk::new());
    desk.run("import games.sgf --to set").ok();
    let attention = json!({"layers": 1, "width": 8, "heads": 2, "feedForward": 8, "sparse": true});
    for network in [json!({"resnet": {"normalization": "batch"}}), json!({"resnet": null, "attention": attention})] {
        let training = json!({"dropout": 0.1, "averaging": {"every": 3}, "heads": {"reply": 1}, "batchSplits": 2});
        on_dataset(
            &desk,
            json!({"network": network, "training": training, "stop": {"iterations": 3}, "window": {"samples": 300}}),
        );
        desk.run("run run.yaml").ok();
        let out = desk.run(&format!("run {}", desk.files("checkpoints")[0].display())).ok().out;
        assert!(out.starts_with("iteration 2 ") && out.contains("Complete: 3 iterations"), "{out}");
        for folder in ["checkpoints", "models"] {
            assert!(
                newest(&desk, &format!("runs/run/{folder}")) == newest(&desk, &format!("runs/run-from-1/{folder}"))
            );
        }
        assert!(desk.run("run runs/run-from-1 --iterations 4").ok().out.starts_with("iteration 4 "));
        fs::remove_dir_all(desk.path("runs")).unwrap();
    }
}

#[test]
fn a_run_starts_from_another_run_an_iteration_or_an_exported_file() {
    let desk = Desk::new();
    desk.manifest(json!({"training": {"heads": {"movesLeft": 1}}}));
    desk.run("run run.yaml --iterations 2").ok();
    fs::rename(desk.path("runs/run"), desk.path("runs/old")).unwrap();
    assert!(desk.run("export runs/old@1 --extra-heads").ok().out.contains("9 policy, 3 value, 1 movesLeft"));
    desk.run("export runs/old").refused("--force");
    desk.run("export runs/old --to s3://bucket/old").refused("is a URL");
    desk.run("run runs/old --name fork").refused("startFrom");
    desk.run("dashboard runs --listen 127.0.0.1:0").refused("as in runs/*");
    let answer = |player| desk.feed(&format!("analyze {player} --simulations 0"), b"b2\n").json();
    for (model, same) in [("old", "runs/old"), ("old@1", "runs/old@1"), ("export/model.safetensors", "runs/old@1")] {
        desk.manifest(json!({"network": null, "startFrom": {"model": model}}));
        assert!(desk.run("check run.yaml").ok().out.contains("channels: 8"));
        desk.run("run run.yaml --iterations 1").ok();
        assert_eq!(answer("runs/run@0"), answer(same));
        fs::remove_dir_all(desk.path("runs/run")).unwrap();
    }
    for (patch, cause) in [
        (json!({"startFrom": {"model": "nobody"}}), "nobody is no run"),
        (json!({"startFrom": {"model": "old@7"}}), "up to iteration 2"),
        (json!({"startFrom": {"model": "old"}, "game": {"name": "connect4"}}), "it is for tictactoe"),
        (json!({"startFrom": {"model": "old"}, "network": {"resnet": {"blocks": 2}}}), "spec.network"),
        (json!({"startFrom": {"model": "export/model.safetensors", "resume": true}}), "needs a checkpoint"),
    ] {
        desk.manifest(patch);
        desk.run("run run.yaml --iterations 1").refused(cause);
    }
}

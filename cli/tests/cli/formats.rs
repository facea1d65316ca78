//! What was stored in each format version still opens whole, and goes on.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use kumite_games::Catalog;
use kumite_net::Model;
use kumite_store::{Objects, Run, history::History, shard::Shard};
use serde_json::Value;

use crate::{Desk, copy_folder, repository};

fn fixtures() -> impl Iterator<Item = PathBuf> {
    (1..=kumite_store::FORMAT).map(|version| repository().join(format!("cli/tests/fixtures/format-{version}")))
}

fn read_json(file: &Path) -> Value {
    serde_json::from_slice(&fs::read(file).unwrap()).unwrap()
}

/// Opens each of a run's shards, models and records, and returns the figures of its charts.
fn open_whole(run: &Path) -> Value {
    let files = |folder| {
        fs::read_dir(run.join(folder)).into_iter().flatten().map(|entry| fs::read(entry.unwrap().path()).unwrap())
    };
    files("shards").for_each(|bytes| _ = Shard::decode(&bytes).unwrap());
    files("models")
        .chain(files("checkpoints"))
        .for_each(|bytes| _ = Model::from_bytes(&bytes, &Catalog::builtin()).unwrap());
    let (run, mut history) = (Run::new(Objects::in_directory(run)), History::default());
    kumite_testkit::block_on(async { history.catch_up(&run, &run.require_head().await.unwrap()).await.unwrap() });
    serde_json::json!(history.rows)
}

#[track_caller]
fn assert_answers(desk: &Desk, player: &str, moves: &str, then: &Value, within: f64) {
    let now = desk.feed(&format!("analyze {player} --simulations 0 --precision f32"), moves.as_bytes()).json();
    let is_near = |then: &Value, now: &Value| (then.as_f64().unwrap() - now.as_f64().unwrap()).abs() < within;
    let mut policy = then["policy"].as_object().unwrap().iter();
    assert!(
        policy.all(|(name, share)| is_near(share, &now["policy"][name])) && is_near(&then["value"], &now["value"]),
        "{then} {now}"
    );
}

#[test]
fn a_run_of_every_format_plays_as_it_did_and_trains_on() {
    for fixture in fixtures() {
        let desk = Desk::new();
        copy_folder(&fixture.join("run"), &desk.path("runs/run"));
        fs::copy(fixture.join("run.yaml"), desk.path("run.yaml")).unwrap();
        open_whole(&desk.path("runs/run"));
        assert_answers(&desk, "runs/run@2", "4 4 3 5 2", &read_json(&fixture.join("answer.json")), 0.001);

        assert!(desk.run("run run.yaml --iterations 3").ok().out.starts_with("iteration 3 "));
        let status = desk.run("status runs/run --json").json();
        assert!(status["iteration"] == 3 && status["shardsSetAside"] == 0);
    }
}

/// The archive has a run of each other game, and between them each kind of network, optimizer state, record and
/// object. Beside `runs/` are their manifests, the sources of their datasets, and what each model answered.
#[test]
fn every_other_kind_of_stored_thing_opens_and_goes_on_too() {
    for fixture in fixtures() {
        let desk = Desk::new();
        let unpacked =
            Command::new("tar").arg("-xzf").arg(fixture.join("variety.tar.gz")).current_dir(&desk.folder).status();
        assert!(unpacked.unwrap().success());
        for (sources, dataset, games) in [("chess.pgn chess.gz", "chess-games", 3), ("go.sgf", "go-games", 2)] {
            let counts = desk.run(&format!("import {sources} --to runs/{dataset} --json")).json();
            assert!(counts["games"] == 0 && counts["known"] == games, "{counts}");
        }
        let digested = open_whole(&desk.path("runs/tictactoe"));
        fs::remove_dir_all(desk.path("runs/tictactoe/history")).unwrap();
        assert_eq!(digested, open_whole(&desk.path("runs/tictactoe")));

        for case in read_json(&desk.path("answers.json")).as_array().unwrap() {
            let (name, iteration) = (case["run"].as_str().unwrap(), case["iteration"].as_u64().unwrap());
            open_whole(&desk.path("runs").join(name));
            assert_answers(
                &desk,
                &format!("runs/{name}@{iteration}"),
                case["moves"].as_str().unwrap(),
                &case["answer"],
                0.001,
            );
            let done = desk.run(&format!("run {name}.json --iterations {}", iteration + 1)).ok();
            assert!(done.out.starts_with(&format!("iteration {} ", iteration + 1)), "{name}: {}", done.out);
        }
    }
}

//! A run stored in each format version still opens whole, and goes on.

use std::fs;

use kumite_games::Catalog;
use kumite_net::Model;
use kumite_store::shard::Shard;
use serde_json::Value;

use crate::{Desk, copy_folder, repository};

#[test]
fn a_run_of_every_format_plays_as_it_did_and_trains_on() {
    for version in 1..=kumite_store::FORMAT {
        let (desk, fixture) = (Desk::new(), repository().join(format!("cli/tests/fixtures/format-{version}")));
        copy_folder(&fixture.join("run"), &desk.path("runs/run"));
        fs::copy(fixture.join("run.yaml"), desk.path("run.yaml")).unwrap();
        for file in desk.files("shards") {
            Shard::decode(&fs::read(file).unwrap()).unwrap();
        }
        for file in [desk.files("models"), desk.files("checkpoints")].concat() {
            Model::from_bytes(&fs::read(file).unwrap(), &Catalog::builtin()).unwrap();
        }

        let then: Value = serde_json::from_slice(&fs::read(fixture.join("answer.json")).unwrap()).unwrap();
        let now = desk.feed("analyze runs/run@2 --simulations 0", b"4 4 3 5 2\n").json();
        let numbers = |answer: &Value| {
            let shares = answer["policy"].as_object().unwrap().values();
            shares.chain([&answer["value"]]).map(|number| number.as_f64().unwrap()).collect::<Vec<_>>()
        };
        // Loose enough for bf16.
        assert!(numbers(&then).iter().zip(numbers(&now)).all(|(then, now)| (then - now).abs() < 0.02), "{then} {now}");

        assert!(desk.run("run run.yaml --iterations 3").ok().out.starts_with("iteration 3 "));
        let status = desk.run("status runs/run --json").json();
        assert!(status["iteration"] == 3 && status["shardsSetAside"] == 0);
    }
}

//! Runs that are killed, interrupted, doubled, damaged, moved, or cut off from their store.

use std::{
    fs,
    io::{BufRead, BufReader},
    process::{Child, Command},
    time::Duration,
};

use kumite_games::random_stream;
use kumite_plan::Event;
use kumite_store::{Connection, Credentials, Objects, Run, S3Client, shard::Shard};
use kumite_testkit::{BUCKET, KEY_ID, S3Server, SECRET, block_on, wait_until};
use rand::RngExt;
use serde_json::json;

use crate::{Desk, Done};

fn in_bucket(server: &S3Server) -> Objects {
    let credentials = Some(Credentials { key_id: KEY_ID.into(), secret: SECRET.into(), session_token: None });
    let connection = Connection { endpoint: Some(server.endpoint()), credentials, ..Connection::default() };
    Objects::in_bucket(&block_on(S3Client::connect(connection)).unwrap(), BUCKET, "some/prefix/run")
        .with_patience(std::time::Duration::from_secs(120))
}

const IN_BUCKET: &str = "s3://runs/some/prefix";

/// Each iteration is committed once, each shard is new to one iteration or waiting, and the window is whole.
fn audit(objects: Objects, iterations: u32) {
    block_on(async {
        let run = Run::new(objects);
        let head = run.require_head().await.unwrap();
        let (mut taken, mut trained) = (Vec::new(), Vec::new());
        for sequence in 0..=head.sequence {
            match run.record(sequence).await.unwrap().event {
                Event::Begun(intake) => taken.extend(intake.shards),
                Event::Trained { model, .. } => trained.push(model.iteration),
                _ => {}
            }
        }
        assert_eq!((trained, head.state.finished()), ((1..=iterations).collect(), iterations));
        taken.extend(run.waiting(&head.state).await.unwrap().iter().map(|shard| shard.number));
        assert!(taken.iter().copied().eq(0..taken.len() as u64) && head.state.set_aside_count == 0);
        let mut ids = std::collections::HashSet::new();
        for number in head.state.watermark..taken.len() as u64 {
            assert!(ids.insert(run.shard(&head.state, number).await.unwrap().unwrap().header.id));
        }
    });
}

/// Blocks until the run has printed its next iteration, or has ended.
fn await_iteration(child: &mut Child) {
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
}

fn kill_again_and_again(desk: &Desk, store: &str, objects: Objects) {
    desk.manifest(json!({"window": {"iterations": 2}, "retention": {"mode": "Delete", "checkpoints": {"last": 1}}}));
    let (command, mut random) = (format!("run run.yaml --store {store}"), random_stream(&[7]));
    let has = |folder| !block_on(objects.list_all(folder, "")).unwrap().is_empty();
    for round in 0..16 {
        let mut child = desk.start(&command);
        match round {
            0 => {}
            // The first kills come as init writes each of its objects.
            1 => wait_until("the store is probed", || block_on(objects.get("probe.json")).unwrap().is_some()),
            2 => wait_until("model 0 is there", || has("models/")),
            3 => wait_until("the journal begins", || has("journal/")),
            _ => {
                if random.random_bool(0.5) {
                    await_iteration(&mut child);
                }
                std::thread::sleep(Duration::from_millis(random.random_range(0..700)));
            }
        }
        child.kill().unwrap();
        let done = Done::from(child.wait_with_output().unwrap());
        assert_eq!(done.status, None, "{}", done.err);
    }
    let iterations = desk.run(&format!("status {store}/run --json")).json()["iteration"].as_u64().unwrap() as u32 + 8;
    desk.run(&format!("{command} --iterations {iterations}")).ok();
    audit(objects, iterations);
    desk.feed(&format!("analyze {store}/run"), b"\n").json();
}

#[test]
fn a_run_in_a_directory_survives_sigkill_at_any_moment() {
    let desk = Desk::new();
    kill_again_and_again(&desk, "runs", Objects::in_directory(&desk.path("runs/run")));
}

#[test]
fn a_run_on_s3_survives_sigkill_at_any_moment() {
    let server = S3Server::start();
    kill_again_and_again(&Desk::with_server(&server), IN_BUCKET, in_bucket(&server));
}

#[test]
fn ctrl_c_stores_the_finished_games_and_the_same_command_resumes() {
    let desk = Desk::new();
    // No shard or iteration is ever due, so whatever is stored was stored on the way out.
    let self_play = json!({"shardSamples": 100_000, "search": {"simulations": 2000}});
    desk.manifest(json!({"selfPlay": self_play, "iteration": {"samples": 100_000}}));
    let mut stored = 0;
    // How soon the first game ends depends on the machine, so the wait grows until one has.
    for pause in (0..8).map(|round| Duration::from_millis(300 << round)) {
        let mut child = desk.start("run run.yaml");
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        std::thread::sleep(pause);
        assert!(Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
        let done = Done::from(child.wait_with_output().unwrap());
        assert!(done.status == Some(130) && done.err.contains("same command"), "{}", done.err);
        stored = desk.run("status runs/run --json").json()["samples"].as_u64().unwrap();
        if stored > 0 {
            break;
        }
    }
    assert!((1..100_000).contains(&stored) && desk.events("paused").len() == desk.events("started").len());
    desk.manifest(json!({}));
    desk.run("run run.yaml --iterations 1").ok();
    assert!(desk.events("begun")[0]["samples"].as_u64() >= Some(stored));
}

#[test]
fn two_runs_of_one_manifest_at_once_both_finish_it() {
    let desk = Desk::new();
    desk.manifest(
        json!({"stop": {"iterations": 15}, "window": {"iterations": 1}, "retention": {"checkpoints": {"last": 1}}}),
    );
    for child in [desk.start("run run.yaml"), desk.start("run run.yaml")] {
        Done::from(child.wait_with_output().unwrap()).ok();
    }
    audit(Objects::in_directory(&desk.path("runs/run")), 15);
}

#[test]
fn an_outage_is_waited_out_and_self_play_stops_at_its_backlog() {
    let mut server = S3Server::start();
    let desk = Desk::with_server(&server);
    desk.manifest(json!({"stop": {"iterations": 12}}));
    let mut child = desk.start(&format!("run run.yaml --store {IN_BUCKET}"));
    await_iteration(&mut child);
    server.stop();
    let warnings = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert_eq!(warnings.map_while(Result::ok).filter(|line| line.contains("trying again")).take(4).count(), 4);
    server.resume();
    Done::from(child.wait_with_output().unwrap()).ok();
    audit(in_bucket(&server), 12);
    // Unchecked, self-play makes tens of thousands of samples in the time of the outage.
    assert!(desk.run(&format!("status {IN_BUCKET}/run --json")).json()["samples"].as_u64() < Some(12 * 800));
}

#[test]
fn damaged_and_foreign_shards_are_set_aside_and_training_goes_on() {
    let (desk, other) = (Desk::new(), Desk::new());
    for desk in [&desk, &other] {
        desk.manifest(json!({}));
        desk.run("run run.yaml --iterations 1").ok();
    }
    let shards = desk.files("shards");
    let past_the_end = |by| desk.path("runs/run").join(kumite_store::keys::shard((shards.len() + by) as u64));
    fs::copy(&other.files("shards")[0], past_the_end(0)).unwrap();
    // Enough samples wait for an iteration to begin before anything else happens.
    (1..=4).for_each(|by| _ = fs::copy(&shards[0], past_the_end(by)).unwrap());
    let mut bytes = fs::read(&shards[0]).unwrap();
    *bytes.last_mut().unwrap() ^= 0x55;
    assert!(Shard::decode(&bytes).is_err());
    fs::write(&shards[0], bytes).unwrap();

    let warnings = desk.run("run run.yaml --iterations 4").ok().err;
    let status = desk.run("status runs/run").ok().out;
    for text in [warnings, status] {
        assert!(
            text.contains("shard 0") && text.contains("is damaged") && text.contains("belongs to another run"),
            "{text}"
        );
    }
    assert_eq!(desk.run("status runs/run --json").json()["shardsSetAside"], 2);
}

#[test]
fn a_run_goes_on_after_being_copied_to_a_bucket_and_back() {
    let server = S3Server::start();
    let desk = Desk::with_server(&server);
    let copy = |from: &Objects, to: &Objects| {
        for folder in ["journal/", "shards/", "models/", "checkpoints/"] {
            for key in block_on(from.list_all(folder, "")).unwrap() {
                block_on(to.create(&key, &block_on(from.require(&key)).unwrap())).unwrap();
            }
        }
    };
    desk.manifest(json!({}));
    desk.run("run run.yaml --iterations 2").ok();
    copy(&Objects::in_directory(&desk.path("runs/run")), &in_bucket(&server));
    assert!(desk.run(&format!("run run.yaml --iterations 4 --store {IN_BUCKET}")).ok().out.starts_with("iteration 3 "));
    let model = &block_on(in_bucket(&server).list_all("models/", "")).unwrap()[4];
    desk.feed(&format!("analyze {IN_BUCKET}/run/{model}"), b"\n").json();
    copy(&in_bucket(&server), &Objects::in_directory(&desk.path("back/run")));
    desk.run("run run.yaml --iterations 5 --store back").ok();
    audit(Objects::in_directory(&desk.path("back/run")), 5);
}

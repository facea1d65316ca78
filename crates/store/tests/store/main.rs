//! The store, on a directory and on a real S3 server.

mod faults;
mod history;
mod journal;
mod lifecycle;
mod shards;

use kumite_api::{Manifest, Settings};
use kumite_plan::{Event, Genesis, Model, Tally};
use kumite_store::{
    Connection, Credentials, Driver, Objects, Run, S3Client, Settled, keys,
    shard::{self, GameRecord, Origin, Sample},
    unique_name,
};
use kumite_testkit::{BUCKET, KEY_ID, S3Server, SECRET, block_on};
use serde_json::{Value, json};

fn connection(endpoint: String) -> Connection {
    let credentials = Credentials { key_id: KEY_ID.into(), secret: SECRET.into(), session_token: None };
    Connection { endpoint: Some(endpoint), credentials: Some(credentials), ..Connection::default() }
}

async fn open(connection: Connection) -> Objects {
    Objects::in_bucket(&S3Client::connect(connection).await.unwrap(), BUCKET, "store")
}

fn on_both(test: impl AsyncFn(Objects)) {
    let (folder, server) = (tempfile::tempdir().unwrap(), S3Server::start());
    block_on(async {
        test(Objects::in_directory(&folder.path().join("new/store"))).await;
        test(open(connection(server.endpoint())).await).await;
    });
}

fn origin(run: &str) -> Origin {
    Origin { run: run.into(), game: "game".into(), encoding: 1, input_bytes: 2, moves: 3 }
}

fn shard_of(run: &str, samples: usize) -> Vec<u8> {
    let sample = Sample { input: vec![1, 2], policy: vec![(2, 1.0)], ..Sample::default() };
    shard::encode(
        &origin(run),
        &[GameRecord { samples: vec![sample; samples], ..GameRecord::default() }],
        Tally { worker_seconds: 1.0, ..Tally::default() },
    )
}

/// A run whose steps the test does by hand. An iteration needs ten samples.
struct Rig {
    manifest: Manifest,
    driver: Driver,
    run: Run,
}

impl Rig {
    async fn new(objects: Objects, mut spec: Value) -> Rig {
        spec["game"] = json!({"name": "game"});
        spec["iteration"] = json!({"samples": 10});
        let (manifest, run) = (Manifest::new("run", None, &spec).unwrap(), Run::new(objects));
        let (defaults, requested) = (Settings::default(), manifest.requested.clone());
        let (settings, model) = (requested.resolve(&defaults).unwrap(), Model { iteration: 0, attempt: "a".into() });
        let genesis = Genesis { id: "id".into(), encoding: 1, defaults, requested, settings, model, seconds: 0.0 };
        _ = run.commit(&Event::Initialized(Box::new(genesis))).await.unwrap();
        let mut rig = Rig { manifest, driver: Driver::new(run.clone(), &unique_name()), run };
        rig.settle().await;
        rig
    }

    async fn settle(&mut self) -> Settled {
        self.driver.settle(&self.manifest, false).await.unwrap()
    }

    async fn upload(&self, shard: &[u8]) -> u64 {
        self.run.upload(shard).await.unwrap()
    }

    /// Trains and rates the open iteration, if there is one and no other writer is quicker.
    async fn finish_iteration(&mut self) -> Settled {
        if let Some(intake) = self.settle().await.state().unwrap().open.clone() {
            let model = Model { iteration: intake.iteration, attempt: unique_name() };
            for key in [keys::model(&model), keys::checkpoint(&model)] {
                self.run.objects().create(&key, b"numbers").await.unwrap();
            }
            let trained = Event::Trained { model, report: Box::default(), arrivals: None, set_aside: vec![] };
            _ = self.run.commit(&trained).await.unwrap();
            let rated = Event::Rated { iteration: intake.iteration, outcomes: Default::default() };
            _ = self.run.commit(&rated).await.unwrap();
        }
        self.settle().await
    }

    async fn iterate(&mut self) -> Settled {
        self.upload(&shard_of("id", 10)).await;
        self.finish_iteration().await
    }

    async fn count(&self, folder: &str) -> usize {
        self.run.objects().list_all(folder, "").await.unwrap().len()
    }
}

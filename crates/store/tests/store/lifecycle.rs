//! Retention in its three modes, with the server's own lifecycle pass.

use kumite_store::{Disposal, Objects, RetentionReport, keys};
use kumite_testkit::S3Server;
use serde_json::{Value, json};

use crate::{Rig, block_on, connection, open};

const LIFECYCLE: &str = "runs?lifecycle=";

fn owners_rule(id: &str, prefix: &str) -> String {
    format!(
        "<Rule><ID>{id}</ID><Filter><Prefix>{prefix}</Prefix></Filter><Status>Enabled</Status>\
         <Expiration><Days>30</Days></Expiration></Rule>"
    )
}

fn put_rules(server: &S3Server, rules: &str) {
    server.request("PUT", LIFECYCLE, &format!("<LifecycleConfiguration>{rules}</LifecycleConfiguration>"));
}

/// Eight iterations with a window of two. Shards 4 to 7 are the window and its grace.
async fn swept_run(store: &Objects, name: &str, mut retention: Value) -> (Rig, RetentionReport) {
    retention["checkpoints"] = json!({"last": 2, "every": 3});
    let mut rig = Rig::new(store.child(name), json!({"window": {"iterations": 2}, "retention": retention})).await;
    let report = rig.run.prepare_retention(store, &rig.manifest.spec.retention).await.unwrap();
    for _ in 0..8 {
        if let Some(sweep) = rig.iterate().await.plan.sweep {
            assert!(rig.run.sweep(&sweep, report.disposal).await.unwrap());
        }
    }
    (rig, report)
}

async fn assert_only_the_retired_are_gone(rig: &Rig) {
    let objects = rig.run.objects();
    assert_eq!(objects.list_all("shards/", "").await.unwrap(), (4..8).map(keys::shard).collect::<Vec<_>>());
    let checkpoints = objects.list_all("checkpoints/", "").await.unwrap();
    assert_eq!(checkpoints.iter().map(|key| &key[18..19]).collect::<Vec<_>>(), ["3", "6", "7", "8"]);
    assert_eq!(rig.count("models/").await, 8);
}

#[test]
fn one_rule_expires_what_two_runs_retire_and_the_owners_rule_is_intact() {
    let server = S3Server::start();
    put_rules(&server, &owners_rule("logs", "logs/"));
    let owners = server.request("GET", LIFECYCLE, "");
    let owners = &owners[owners.find("<Rule>").unwrap()..owners.find("</Rule>").unwrap()];
    block_on(async {
        let store = open(connection(server.endpoint())).await;
        let at_once = json!({"minimumAgeDays": 0});
        let (first, second) =
            tokio::join!(swept_run(&store, "first", at_once.clone()), swept_run(&store, "second", at_once));
        let (patient, _) = swept_run(&store, "patient", json!({"minimumAgeDays": 7})).await;
        assert_eq!((first.1.reason, first.0.count("shards/").await), ("RuleInForce", 8));

        server.run_lifecycle_pass();
        assert_only_the_retired_are_gone(&first.0).await;
        assert_only_the_retired_are_gone(&second.0).await;
        assert_eq!(patient.count("shards/").await, 8);
        let rules = server.request("GET", LIFECYCLE, "");
        assert!(
            rules.contains(owners) && rules.matches("<Rule>").count() == 3 && !rules.contains("Disabled"),
            "{rules}"
        );

        // The owner's tool overwrites the rules, with one that reaches into the run.
        put_rules(&server, &owners_rule("sweeping", "store/fi"));
        let recheck = async |rig: &Rig| rig.run.prepare_retention(&store, &rig.manifest.spec.retention).await.unwrap();
        let threatened = recheck(&first.0).await;
        assert!(!threatened.healthy && threatened.message.contains("\"sweeping\""), "{threatened:?}");
        assert_eq!(recheck(&second.0).await.reason, "RuleInForce");
        assert!(server.request("GET", LIFECYCLE, "").contains("<ID>sweeping</ID>"));
    });
}

#[test]
fn tag_mode_writes_no_rule_and_prints_one_that_works() {
    let server = S3Server::start();
    block_on(async {
        let store = open(connection(server.endpoint())).await;
        let (rig, report) = swept_run(&store, "run", json!({"mode": "Tag", "minimumAgeDays": 0})).await;
        server.run_lifecycle_pass();
        assert_eq!((report.reason, rig.count("shards/").await), ("RuleMissing", 8));

        put_rules(&server, &report.message[report.message.find("<Rule>").unwrap()..]);
        server.run_lifecycle_pass();
        assert_only_the_retired_are_gone(&rig).await;
        assert!(rig.run.prepare_retention(&store, &rig.manifest.spec.retention).await.unwrap().healthy);
    });
}

#[test]
fn delete_mode_and_a_directory_need_no_rule() {
    let (server, folder) = (S3Server::start(), tempfile::tempdir().unwrap());
    block_on(async {
        let bucket = open(connection(server.endpoint())).await;
        for (store, retention) in
            [(bucket, json!({"mode": "Delete"})), (Objects::in_directory(folder.path()), json!({}))]
        {
            let (mut rig, report) = swept_run(&store, "run", retention).await;
            assert_eq!(report.disposal, Disposal::Delete);
            assert_only_the_retired_are_gone(&rig).await;

            let sweep = rig.iterate().await.plan.sweep.unwrap();
            assert!(!rig.run.sweep(&sweep, Disposal::Keep).await.unwrap());
            assert_eq!(rig.settle().await.plan.sweep, Some(sweep));
        }
    });
}

#[test]
fn a_store_that_refuses_tags_keeps_the_data_and_says_so() {
    let server = S3Server::start_with_untagging_user();
    block_on(async {
        let mut limited = connection(server.endpoint());
        limited.credentials.as_mut().unwrap().key_id = kumite_testkit::UNTAGGING_KEY_ID.into();
        let store = open(limited).await;
        let rig = Rig::new(store.child("run"), json!({})).await;
        let report = rig.run.prepare_retention(&store, &rig.manifest.spec.retention).await.unwrap();
        assert_eq!((report.disposal, report.healthy, report.reason), (Disposal::Keep, false, "TaggingFailed"));
    });
}

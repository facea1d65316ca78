//! Digests of the journal.

use kumite_store::{Objects, history::History, keys};
use serde_json::json;

use crate::{Rig, block_on};

#[test]
fn a_digest_stands_in_for_its_records_and_a_damaged_one_is_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    block_on(async {
        let mut rig = Rig::new(Objects::in_directory(folder.path()), json!({})).await;
        let mut followed = History::default();
        for _ in 0..90 {
            let head = rig.iterate().await.head.unwrap();
            followed.catch_up(&rig.run, &head).await.unwrap();
        }
        assert!(followed.rows.len() == 90 && followed.rows[&90]["samples"] == 900 && followed.rows[&90]["elo"] == 0.0);
        rig.run.chronicle().await;
        let (head, digest) = (rig.run.require_head().await.unwrap(), folder.path().join("history/0000000000.json"));
        let whole = std::fs::read(&digest).unwrap();
        for (bytes, lost) in [(&whole[..99], 9999), (&whole[..], 7)] {
            std::fs::write(&digest, bytes).unwrap();
            rig.run.objects().delete(&keys::record(lost)).await.unwrap();
            let mut fresh = History::default();
            fresh.catch_up(&rig.run, &head).await.unwrap();
            assert!(fresh.rows == followed.rows);
        }
    });
}

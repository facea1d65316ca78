use futures::future::join_all;
use kumite_plan::Event;
use kumite_store::{Objects, Put, Run, keys};
use serde_json::json;

use crate::{Rig, block_on, on_both, shard_of};

#[test]
fn of_many_writers_of_one_name_exactly_one_wins() {
    on_both(async |objects| {
        let bodies: Vec<[u8; 1]> = (0..8).map(|writer| [writer]).collect();
        let puts = join_all(bodies.iter().map(|body| objects.create("folder/key", body))).await;
        let winners: Vec<_> =
            bodies.iter().zip(puts).filter(|(_, put)| *put.as_ref().unwrap() == Put::Created).collect();
        assert_eq!(winners.len(), 1);
        assert_eq!(objects.require("folder/key").await.unwrap(), winners[0].0);
        Run::new(objects).probe().await.unwrap();
    });
}

#[test]
fn racing_executors_and_workers_give_each_shard_to_one_iteration_and_commit_each_once() {
    on_both(async |objects| {
        let writer = async |_| {
            let (mut rig, mut numbers) = (Rig::new(objects.clone(), json!({})).await, Vec::new());
            for _ in 0..12 {
                numbers.push(rig.upload(&shard_of("id", 4)).await);
                rig.finish_iteration().await;
            }
            numbers
        };
        let mut uploaded = join_all((0..4).map(writer)).await.concat();
        uploaded.sort_unstable();
        assert_eq!(uploaded, (0..48).collect::<Vec<_>>());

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
        assert_eq!(head.state.samples, 4 * taken.len() as u64);
        taken.extend(run.waiting(&head.state).await.unwrap().iter().map(|shard| shard.number));
        assert_eq!(taken, uploaded);
        assert!(trained.len() > 2 && trained.iter().copied().eq(1..=head.state.latest.iteration));
    });
}

#[test]
fn any_iterations_model_is_found() {
    let folder = tempfile::tempdir().unwrap();
    block_on(async {
        let mut rig = Rig::new(Objects::in_directory(folder.path()), json!({})).await;
        let mut models = vec![rig.settle().await.state().unwrap().latest.clone()];
        for _ in 0..7 {
            models.push(rig.iterate().await.state().unwrap().latest.clone());
        }
        for iteration in 0..10 {
            assert_eq!(rig.run.model_of(iteration).await.unwrap().as_ref(), models.get(iteration as usize));
        }
    });
}

#[test]
fn stray_files_are_ignored_and_a_damaged_or_newer_record_is_named() {
    on_both(async |objects| {
        let head = Rig::new(objects.clone(), json!({})).await.settle().await.head.unwrap();
        for stray in 0..10 {
            objects.create(&format!("journal/0 copy {stray}.json"), b"").await.unwrap();
        }
        assert_eq!(Run::new(objects.clone()).require_head().await.unwrap(), head);

        let (key, good) =
            (keys::record(head.sequence + 1), objects.require(&keys::record(head.sequence)).await.unwrap());
        let good = String::from_utf8(good).unwrap();
        for (text, problem) in [
            (good.replace("\"games\":0", "\"games\":1"), "checksum is wrong"),
            (good.replace("\"format\":1", "\"format\":2"), "upgrade Kumite"),
            (good[..100].to_owned(), "is damaged"),
            (" ".repeat(2 << 20) + &good, "is damaged"),
            (good.clone(), "copy of another record"),
        ] {
            objects.create(&key, text.as_bytes()).await.unwrap();
            let error = Run::new(objects.clone()).head().await.unwrap_err().to_string();
            assert!(error.contains(&key) && error.contains(problem), "{error}");
            objects.delete(&key).await.unwrap();
        }
    });
}

#[test]
fn a_directorys_journal_is_followed_without_being_listed_unless_the_run_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let objects = Objects::in_directory(&folder.path().join("run"));
    block_on(async {
        let (mut rig, reader) = (Rig::new(objects.clone(), json!({})).await, Run::new(objects.clone()));
        reader.require_head().await.unwrap();
        rig.iterate().await;
        let head = rig.iterate().await.head.unwrap();
        // Only a listing would come across this.
        objects.create(&keys::record(head.sequence + 100), b"").await.unwrap();
        assert_eq!(reader.require_head().await.unwrap(), head);
        assert!(Run::new(objects.clone()).head().await.is_err());

        std::fs::remove_dir_all(folder.path().join("run")).unwrap();
        let head = Rig::new(objects.clone(), json!({})).await.settle().await.head.unwrap();
        assert_eq!(reader.require_head().await.unwrap(), head);
        std::fs::remove_dir_all(folder.path().join("run")).unwrap();
        assert_eq!(reader.head().await.unwrap(), None);
    });
}

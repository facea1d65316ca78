use kumite_plan::Tally;
use kumite_store::{
    keys,
    shard::{self, GameRecord, Sample, Shard},
};
use proptest::{
    collection::vec,
    prelude::*,
    test_runner::{Config, RngSeed},
};
use serde_json::{Value, json};

use crate::{Rig, on_both, origin, shard_of};

fn games() -> impl Strategy<Value = Vec<GameRecord>> {
    let fields = (any::<u16>(), any::<bool>(), -1.0..=1.0_f32, 0.0..=1.0_f32, vec(any::<u8>(), 2));
    let sample = (fields, vec((0..3_u16, 0.0..=1.0_f32), 1..4)).prop_map(
        |((ply, first_to_move, value, draw, input), policy)| Sample {
            ply,
            first_to_move,
            value,
            draw,
            surprise: draw,
            input,
            policy,
        },
    );
    let game = (vec(any::<u16>(), 0..9), prop::option::of(-1..=1_i8), vec(sample, 0..5));
    vec(
        game.prop_map(|(moves, result, samples)| GameRecord {
            moves,
            result,
            samples,
            models: vec![7],
            start: "here".into(),
            ending: shard::Ending::Resigned,
        }),
        1..5,
    )
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_shard_gives_back_what_went_in(games in games()) {
        let shard = Shard::decode(&shard::encode(&origin("id"), &games, Tally { worker_seconds: 2.5, ..Tally::default() })).unwrap();
        prop_assert!(shard.header.models == [7] && shard.header.tally.worker_seconds == 2.5 && shard.games().len() == games.len());
        let close = |a: f32, b: f32| (a - b).abs() < 2e-5;
        for (stored, game) in shard.games().iter().zip(&games) {
            prop_assert!(stored.result == game.result && shard.moves(stored).eq(game.moves.iter().copied()));
            prop_assert_eq!((stored.samples.len(), stored.ending, shard.start(stored)), (game.samples.len(), game.ending, "here"));
            for (packed, sample) in stored.samples.iter().map(|&place| shard.sample(place)).zip(&game.samples) {
                prop_assert_eq!((packed.ply(), packed.first_to_move()), (sample.ply, sample.first_to_move));
                prop_assert!(packed.input == sample.input && (packed.surprise() - sample.surprise).abs() < 1e-3);
                prop_assert!(close(packed.value(), sample.value) && close(packed.draw(), sample.draw));
                prop_assert_eq!(packed.policy().count(), sample.policy.len());
                prop_assert!(packed.policy().zip(&sample.policy).all(|(a, b)| a.0 == b.0 && close(a.1, b.1)));
            }
        }
    }

    #[test]
    fn a_shard_that_is_cut_or_changed_is_refused(games in games(), at in any::<prop::sample::Index>()) {
        let mut bytes = shard::encode(&origin("id"), &games, Tally::default());
        let at = at.index(bytes.len());
        prop_assert!(Shard::decode(&bytes[..at]).is_err());
        bytes[at] = !bytes[at];
        prop_assert!(Shard::decode(&bytes).is_err());
    }
}

/// A shard with this body and a header that agrees with it, so that no checksum hides what the reader makes of it.
fn sealed(header: &Value, body: &[u8]) -> Vec<u8> {
    let mut header = header.clone();
    (header["bodyBytes"], header["bodyCrc32"]) = (body.len().into(), crc32fast::hash(body).into());
    let header =
        json!({"format": 1, "crc32": crc32fast::hash(header.to_string().as_bytes()), "content": header}).to_string();
    [b"KUMSHARD", &(header.len() as u32).to_le_bytes()[..], header.as_bytes(), &zstd::encode_all(body, 1).unwrap()]
        .concat()
}

#[test]
fn no_shard_makes_its_reader_panic_or_pass_on_a_move_outside_the_policy() {
    let shard = Shard::decode(&shard_of("id", 3)).unwrap();
    let (header, mut accepted) = (json!(shard.header), 0);
    let mut read = |bytes: &[u8]| {
        let Ok(shard) = Shard::decode(bytes) else { return };
        for game in shard.games() {
            let legal =
                game.samples.iter().flat_map(|&place| shard.sample(place).policy()).map(|(legal, _)| legal).max();
            assert!(legal.is_none_or(|legal| usize::from(legal) < shard.header.origin.moves));
            assert!(shard.moves(game).count() == game.plies() && shard.start(game).len() < shard.body().len());
        }
        accepted += 1;
    };
    kumite_testkit::fuzz(&[shard.body().to_vec()], &["\u{3}"], 2000, |body| read(&sealed(&header, body)));
    kumite_testkit::fuzz(&[header.to_string().into()], &["9999999999999999", "-1", "0"], 2000, |text| {
        _ = serde_json::from_slice(text)
            .ok()
            .filter(Value::is_object)
            .map(|header| read(&sealed(&header, shard.body())));
    });
    kumite_testkit::fuzz(&[shard.to_bytes()], &[], 2000, &mut read);
    assert!(accepted > 100);
}

#[test]
fn foreign_damaged_and_lost_shards_count_for_nothing_and_hold_nothing_up() {
    on_both(async |objects| {
        let mut rig = Rig::new(objects.clone(), json!({})).await;
        objects.create("shards/notes.txt", b"not ours").await.unwrap();
        objects.create(&keys::shard(900_000), &shard_of("another", 50)).await.unwrap();
        for shard in [shard_of("another", 50), b"rubbish".to_vec(), Vec::new(), shard_of("id", 5), shard_of("id", 6)] {
            rig.upload(&shard).await;
        }
        objects.delete(&keys::shard(3)).await.unwrap();
        assert_eq!(rig.settle().await.waiting.samples, 6);
        rig.upload(&shard_of("id", 4)).await;

        let settled = rig.settle().await;
        let state = settled.state().unwrap();
        assert_eq!((state.window.clone(), state.samples), (0..6, 10));
        let reasons: Vec<_> = state.set_aside.iter().map(|bad| (bad.shard, bad.reason.as_str())).collect();
        assert_eq!(reasons, [(0, "belongs to another run, of game"), (1, "is not a shard"), (2, "is not a shard")]);
        assert_eq!(rig.run.shard(state, 3).await.unwrap().err().unwrap(), "is missing");
    });
}

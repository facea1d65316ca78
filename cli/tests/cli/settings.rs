//! Each setting of self-play, training and the arena reaches the work that it is for.

use std::fs;

use kumite_games::Catalog;
use kumite_net::{Model, TrainingState};
use kumite_store::shard::Shard;
use serde_json::{Value, json};

use crate::{Desk, copy_folder, overlay};

fn after_one_iteration(patch: Value) -> Desk {
    let desk = Desk::new();
    desk.manifest(patch);
    desk.run("run run.yaml --iterations 1").ok();
    desk
}

fn shards(desk: &Desk) -> Vec<Shard> {
    desk.files("shards").iter().map(|file| Shard::decode(&fs::read(file).unwrap()).unwrap()).collect()
}

pub fn newest_checkpoint(desk: &Desk) -> (Model, TrainingState) {
    let (model, training) =
        Model::from_bytes(&fs::read(desk.files("checkpoints").last().unwrap()).unwrap(), &Catalog::builtin()).unwrap();
    (model, training.unwrap())
}

/// A copy of a run as it was before its newest model was trained, trained again with `patch`.
fn retrained(original: &Desk, patch: &Value) -> Desk {
    let (desk, iterations) = (Desk::new(), original.events("trained").len());
    copy_folder(&original.path("runs/run"), &desk.path("runs/run"));
    while desk.events("trained").len() == iterations {
        fs::remove_file(&desk.files("journal")[0]).unwrap();
    }
    fs::remove_file(desk.files("checkpoints").last().unwrap()).unwrap();
    // A batch this small gets one thread, and so one order of additions.
    let mut patched = json!({"training": {"batchSize": 16, "averaging": {"every": 0}}});
    overlay(&mut patched, patch);
    desk.manifest(patched);
    desk.run(&format!("run run.yaml --iterations {iterations}")).ok();
    desk
}

#[test]
fn each_training_setting_changes_the_weights_and_nothing_else_does() {
    let original = after_one_iteration(json!({}));
    original.run("run run.yaml --iterations 2").ok();
    let weights = |patch: Value| newest_checkpoint(&retrained(&original, &patch)).0.weights;
    let usual = weights(json!({}));
    assert!(usual == weights(json!({"arena": {"games": 2}})));
    assert!(usual != weights(json!({"seed": 1})));
    for window in [json!({"merge": {}}), json!({"heldOut": 0.5}), json!({"sampling": {"gameFirst": {}}})] {
        assert!(usual != weights(json!({"window": window})), "{window}");
    }
    let seldom = after_one_iteration(json!({"training": {"averaging": {"every": 1_000_000}}}));
    seldom.run("run run.yaml --iterations 2").ok();
    assert!(newest_checkpoint(&seldom).1.notes["average"][0] == 2);
    // The average plays, and training goes on from the weights themselves.
    let averaged = retrained(&original, &json!({"training": {"averaging": {"every": 2}}}));
    let answer = |player: &str| averaged.feed(&format!("analyze {player} --simulations 0"), b"b2\n").json();
    assert!(usual == newest_checkpoint(&averaged).0.weights);
    assert_ne!(answer("runs/run"), answer(&averaged.files("checkpoints")[1].display().to_string()));
    for training in [
        json!({"batchSize": 8}),
        json!({"steps": {"reuse": 2}}),
        json!({"steps": {"reuse": null, "epochs": 2}}),
        json!({"optimizer": {"adam": {}}}),
        json!({"dropout": 0.5}),
        json!({"policyTarget": "oneHot"}),
        json!({"policyWeight": 3}),
        json!({"valueLoss": "squaredError"}),
        json!({"valueTarget": {"mixed": {}}}),
        json!({"heads": {"shortValue": 1}}),
        json!({"optimizer": {"sgd": {}}}),
        json!({"optimizer": {"adamw": {"learningRate": 0.001}}}),
        json!({"schedule": {"constant": {}}}),
        json!({"warmupSteps": 0}),
        json!({"maxGradientNorm": 0.001}),
        json!({"valueTarget": {"lookahead": {"searchWeight": 0}}}),
        json!({"valueWeight": 1}),
        json!({"symmetries": false}),
    ] {
        assert!(usual != weights(json!({"training": training})), "{training}");
    }
    assert!(weights(json!({"training": {"precision": "bf16"}})) != weights(json!({"training": {"precision": "f32"}})));
}

#[test]
fn the_optimizers_state_carries_over_from_one_process_to_the_next() {
    for optimizer in [json!({"adamw": {}}), json!({"sgd": {}})] {
        let network = json!({"resnet": {"normalization": "batch"}});
        let patch = json!({"training": {"optimizer": optimizer, "batchSize": 16}, "network": network});
        let desk = Desk::new();
        desk.manifest(patch.clone());
        desk.run("run run.yaml --iterations 3").ok();
        let (model, training) = newest_checkpoint(&desk);
        let steps: u64 = desk.events("trained").iter().map(|event| event["report"]["steps"].as_u64().unwrap()).sum();
        assert!(training.notes["optimizerSteps"] == steps && training.notes["history"].as_array().unwrap().len() == 3);

        let again = retrained(&desk, &patch);
        let (same_model, same_training) = newest_checkpoint(&again);
        assert!(model.weights == same_model.weights && model.statistics == same_model.statistics);
        assert!(training.moments == same_training.moments);

        // With the moments of iteration 2 wiped, iteration 3 comes out differently.
        let file = &desk.files("checkpoints")[1];
        let (before, state) = Model::from_bytes(&fs::read(file).unwrap(), &Catalog::builtin()).unwrap();
        let mut state = state.unwrap();
        state.moments.values_mut().for_each(|moment| moment.fill(0.0));
        fs::write(file, before.to_bytes(Some(&state))).unwrap();
        assert!(model.weights != newest_checkpoint(&retrained(&desk, &patch)).0.weights);
    }
}

#[test]
fn self_play_settings_shape_the_shards() {
    let first_plies = |desk: &Desk| {
        let plies = |shard: &Shard| shard.games().iter().map(|game| shard.sample(game.samples[0]).ply()).max();
        shards(desk).iter().filter_map(plies).max().unwrap()
    };
    for (opening_moves, size) in [(0, 300), (3, 600)] {
        let self_play = json!({"openingMoves": opening_moves, "shardSamples": size});
        let desk = after_one_iteration(json!({"selfPlay": self_play, "iteration": {"samples": 600}}));
        let first = &shards(&desk)[0].header;
        assert!(
            (size..size + 9).contains(&first.tally.samples)
                && first.models == [0]
                && first_plies(&desk) == opening_moves
        );
    }
}

#[test]
fn puct_targets_are_visit_shares_and_its_temperature_lasts_as_long_as_it_is_told() {
    // Whether some game's second move is not one of the most visited.
    let strays = |temperature_moves| {
        let puct = json!({"choice": {"temperature": {"start": 50, "moves": temperature_moves}}});
        let search = json!({"simulations": 20, "reuseTree": false, "solver": false, "algorithm": {"puct": puct}});
        let shards = shards(&after_one_iteration(
            json!({"selfPlay": {"search": search, "openingMoves": 0, "rise": {"from": 1}}, "iteration": {"samples": 400}}),
        ));
        let games = shards.iter().flat_map(|shard| shard.games().iter().map(move |game| (shard, game)));
        games.into_iter().any(|(shard, game)| {
            let (policy, played): (Vec<_>, _) =
                (shard.sample(game.samples[1]).policy().collect(), shard.moves(game).nth(1));
            assert!(policy.iter().all(|(_, share)| (share * 20.0 - (share * 20.0).round()).abs() < 0.01));
            let own = policy.iter().find(|(legal, _)| Some(*legal) == played).unwrap().1;
            policy.iter().any(|&(_, share)| share > own)
        })
    };
    assert_eq!([strays(1), strays(2)], [false, true]);
}

#[test]
fn simulations_start_as_low_as_they_are_told_to_rise_from() {
    let search = json!({"simulations": 400, "reuseTree": false, "solver": false, "algorithm": {"puct": {}}});
    let is_in_fifths = |from| {
        let desk = after_one_iteration(json!({"selfPlay": {"search": search, "rise": {"from": from}}}));
        let shard = &shards(&desk)[0];
        let mut shares = shard.games().iter().flat_map(|game| shard.sample(game.samples[0]).policy());
        shares.all(|(_, share)| (share * 5.0 - (share * 5.0).round()).abs() < 0.01)
    };
    assert_eq!([0.0125, 1.0].map(is_in_fifths), [true, false]);
}

#[test]
fn self_play_thinks_in_the_precision_that_it_is_told() {
    let first_value = |precision| {
        // With no noise, every game begins with the same search.
        let puct = json!({"noise": {"weight": 0}});
        let self_play = json!({"precision": precision, "openingMoves": 0, "search": {"algorithm": {"puct": puct}}});
        let shard = &shards(&after_one_iteration(json!({"selfPlay": self_play})))[0];
        let first = shard.sample(shard.games()[0].samples[0]);
        (first.value(), first.draw(), first.surprise())
    };
    assert!(first_value("f32") == first_value("f32") && first_value("f32") != first_value("bf16"));
}

#[test]
fn a_new_champion_reaches_self_play_and_a_rejected_model_does_not() {
    let players = |patch: Value| {
        let desk = Desk::new();
        desk.manifest(patch);
        let out = desk.run("run run.yaml --iterations 5").ok().out;
        (
            shards(&desk).iter().flat_map(|shard| shard.header.models.clone()).max().unwrap(),
            out.matches("rejected").count(),
        )
    };
    assert!(matches!(players(json!({})), (1.., 0)));
    // With this much search, neither side of the arena ever loses.
    let drawn = json!({"gate": {"threshold": 0.55}, "games": 2, "search": {"simulations": 30000}});
    assert_eq!(players(json!({"arena": drawn})), (0, 5));
}

#[test]
fn the_arena_plays_as_many_games_from_as_many_openings_as_it_is_told() {
    let result = |arena| after_one_iteration(json!({"arena": arena})).events("rated")[0]["result"].clone();
    let (fixed, varied) =
        (result(json!({"games": 12, "openingMoves": 0})), result(json!({"games": 16, "openingMoves": 2})));
    let games =
        |result: &Value| ["wins", "draws", "losses"].iter().map(|key| result[key].as_u64().unwrap()).sum::<u64>();
    assert_eq!([games(&fixed), games(&varied)], [12, 16]);
    assert!(fixed["distinct"].as_u64() <= Some(2) && varied["distinct"].as_u64() >= Some(8));
}

#[test]
fn the_cache_and_the_number_of_games_set_what_the_network_is_asked() {
    let rates = |self_play| {
        let desk = Desk::new();
        desk.manifest(json!({"selfPlay": self_play}));
        let rates = desk.run("bench run.yaml --for 1s --cores 1 --json").json();
        let rate = |key: &str| rates[key].as_f64().unwrap();
        (rate("evaluationsPerSecond") / rate("simulationsPerSecond"), rate("meanBatch"))
    };
    let (uncached, cached) =
        (rates(json!({"cacheEntries": 0, "concurrentGames": 64})), rates(json!({"cacheEntries": 65536})));
    assert!(cached.0 < uncached.0 && cached.1 <= 8.0 && uncached.1 > 16.0, "{cached:?} {uncached:?}");
    let desk = after_one_iteration(json!({"game": {"name": "connect4"}, "selfPlay": {"concurrentGames": 2}}));
    assert!(desk.run("bench runs/run@1 --for 1s --cores 1 --json").json()["meanBatch"].as_f64() <= Some(2.0));
}

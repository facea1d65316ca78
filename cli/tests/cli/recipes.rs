//! The published systems, and the settings that shape a whole run.

use std::fs;

use kumite_store::shard::Shard;
use serde_json::{Value, json};

use crate::{Desk, repository};

/// Caps each size in a manifest, and leaves every choice of method as it is.
fn shrink(value: &mut Value) {
    let fields = value.as_object_mut().into_iter().flatten();
    for (name, field) in fields {
        let most = match name.as_str() {
            "blocks" | "layers" => 1,
            "heads" | "compressed" | "gamesPerStep" | "batchSplits" | "epochs" => 2,
            "simulations" | "concurrentGames" | "boardEmbedding" | "games" => 4,
            "channels" | "width" | "feedForward" | "hidden" | "generated" | "batchSize" => 16,
            "samples" | "shardSamples" | "cacheEntries" => 200,
            _ => u64::MAX,
        };
        match field {
            Value::Number(number) if number.as_u64() > Some(most) => *field = most.into(),
            Value::String(player) if player.starts_with("rollouts:") => *field = "rollouts:4".into(),
            // Without a processor that has it, this is slow.
            Value::String(precision) if precision == "bf16" => *field = "auto".into(),
            Value::Array(items) => items.iter_mut().for_each(shrink),
            _ => shrink(field),
        }
    }
}

#[test]
fn each_recipe_is_valid_and_runs_when_shrunken() {
    let desk = Desk::new();
    desk.run("match greedy random --game chess --games 10 --save games.pgn").ok();
    desk.run("import games.pgn --to runs/lc0-games").ok();
    for name in ["az-go", "braun", "cgzero", "lc0", "turbozero"] {
        let text = fs::read(repository().join(format!("examples/recipes/{name}.yaml"))).unwrap();
        desk.feed("check -", &text).ok();
        let mut manifest = kumite_api::read_yaml(&text).unwrap().remove(0);
        shrink(&mut manifest);
        let out = desk.feed("run - --iterations 3", manifest.to_string().as_bytes()).ok().out;
        assert!(out.contains("Complete: 3 iterations"), "{name}: {out}");
    }
}

fn after(iterations: u32, patch: Value) -> (Desk, String, Vec<Shard>) {
    let desk = Desk::new();
    desk.manifest(patch);
    let out = desk.run(&format!("run run.yaml --iterations {iterations}")).ok().out;
    let shards = desk.files("shards").iter().map(|file| Shard::decode(&fs::read(file).unwrap()).unwrap()).collect();
    (desk, out, shards)
}

#[test]
fn online_takes_a_step_for_every_few_games_and_its_weights_reach_games_in_progress() {
    let patch = json!({
        "game": {"name": "connect4"},
        "selfPlay": {"search": {"simulations": 1500}, "concurrentGames": 2, "maxBacklog": 1, "shardSamples": 9999},
        "iteration": {"samples": null, "games": 41},
        "window": {"minimum": {"games": 6}, "heldOut": 0},
        "training": {"steps": {"reuse": null, "online": {"gamesPerStep": 2}}},
    });
    let (desk, _, shards) = after(1, patch);
    let (begun, trained) = (&desk.events("begun")[0], &desk.events("trained")[0]);
    assert!(begun["games"].as_u64() >= Some(6), "{begun}");
    let (end, arrived) = (trained["arrivals"][0].as_u64().unwrap() as usize, &trained["arrivals"][1]);
    assert_eq!(trained["report"]["steps"], arrived["games"].as_u64().unwrap() / 2);
    // Model 1 was committed only after these shards, so it played them as live weights.
    assert!(arrived["games"].as_u64() >= Some(41) && shards[..end].iter().any(|shard| shard.header.models == [0, 1]));
}

#[test]
fn an_online_epoch_ends_early_when_time_is_up() {
    let desk = Desk::new();
    let steps = json!({"reuse": null, "online": {"gamesPerStep": 50}});
    desk.manifest(json!({"iteration": {"samples": null, "games": 100_000_000}, "training": {"steps": steps}}));
    assert!(desk.run("run run.yaml --for 2s").ok().out.contains("Complete"));
}

#[test]
fn the_curriculum_goes_from_random_openings_through_stored_middlegames_to_the_start() {
    let curriculum = json!({"openingsUntil": 0.25, "middlegamesUntil": 0.6, "openingMoves": 2, "balance": 1});
    let self_play =
        json!({"curriculum": curriculum, "openingMoves": 0, "maxBacklog": 1, "search": {"simulations": 64}});
    let (_, _, shards) =
        after(12, json!({"game": {"name": "connect4"}, "selfPlay": self_play, "iteration": {"samples": 600}}));
    let games = shards.iter().flat_map(|shard| shard.games().iter().map(move |game| (shard, game)));
    let games: Vec<(usize, Vec<u16>)> =
        games.map(|(shard, game)| (shard.sample(game.samples[0]).ply().into(), shard.moves(game).collect())).collect();
    assert!(games[..20].iter().all(|(start, _)| *start <= 2) && games[..40].iter().any(|(start, _)| *start > 0));
    assert!(games.iter().filter(|(start, _)| *start > 2).count() > 20);
    assert!(games.iter().rev().take(40).filter(|(start, _)| *start == 0).count() >= 10);
    for (at, (start, moves)) in games.iter().enumerate().filter(|(_, (start, _))| *start > 2) {
        let is_source = |other: &Vec<u16>| {
            other.starts_with(&moves[..*start]) && (other.len()..2 * other.len()).contains(&(3 * start))
        };
        assert!(games[..at].iter().any(|(_, other)| is_source(other)));
    }
}

#[test]
fn two_champions_both_play_and_each_baseline_is_met_when_it_is_due() {
    let gate = json!({"threshold": 1, "champions": 2, "promoteFirst": true, "promoteEvery": 6});
    let baselines = json!([
        {"player": "random", "games": 6},
        {"player": "@0", "every": 2, "games": 2, "search": {"simulations": 1, "solver": false}, "opponentSearch": {"simulations": 30000, "solver": true}},
        {"player": "random", "every": 2, "games": 2},
    ]);
    // With this much search, neither side of the arena ever loses.
    let arena = json!({"gate": gate, "baselines": baselines, "games": 2, "search": {"simulations": 30000}});
    let self_play = json!({"opponents": {"recentShare": 0.5, "recentModels": 1}, "maxBacklog": 1, "shardSamples": 1});
    let (desk, out, shards) = after(6, json!({"arena": arena, "selfPlay": self_play, "iteration": {"samples": 400}}));
    assert!(
        out.contains("promoted as the first")
            && out.contains("promoted on schedule")
            && out.contains("second champion 50%")
    );
    assert!(shards.iter().any(|shard| shard.header.models.contains(&1) && shard.header.models.last() > Some(&1)));
    let rated = desk.events("rated");
    let met = |at: usize| rated[at]["baselines"].as_array().unwrap();
    assert!(met(0).len() == 1 && met(1).iter().map(|met| &met[0]).eq(["random", "@0", "random#2"].iter()));
    let (random, own) = (&met(1)[0][1], &met(1)[1][1]);
    assert!(random["wins"].as_u64().unwrap() + random["draws"].as_u64().unwrap() == 6 && own["wins"] == 0);

    desk.manifest(json!({"arena": {"baselines": [{"player": "rollouts"}, {"player": "nobody"}]}}));
    assert!(desk.run("check run.yaml").ok().err.contains("baselines[1]: nobody is no run"));
    for store in ["other", "runs"] {
        let done = desk.run(&format!("run run.yaml --store {store} --iterations 7"));
        assert!(done.err.contains("baselines[0]"));
        done.refused("baselines[1]: nobody is no run");
    }
}

#[test]
fn a_discarded_candidates_steps_are_taken_back() {
    let history = |rejected| {
        let arena =
            json!({"gate": {"rejected": rejected, "promoteFirst": true}, "games": 2, "search": {"simulations": 30000}});
        let (desk, ..) = after(3, json!({"arena": arena}));
        let notes = crate::settings::newest_checkpoint(&desk).1.notes;
        notes["history"].as_array().unwrap().iter().map(|entry| entry[0].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!([history("keep"), history("discard")], [vec![1, 2, 3], vec![1, 3]]);
}

#[test]
fn a_run_rolls_back_with_its_old_settings_or_without_them() {
    let desk = Desk::new();
    desk.manifest(json!({}));
    desk.run("run run.yaml --iterations 1").ok();
    fs::rename(desk.path("runs/run"), desk.path("runs/rival")).unwrap();
    let baselines = json!([{"player": "@0"}, {"player": "rival"}, {"player": "random"}]);
    desk.manifest(json!({"arena": {"gate": {}, "baselines": baselines}}));
    desk.run("run run.yaml --iterations 3").ok();
    fs::rename(desk.path("runs/run"), desk.path("runs/old")).unwrap();
    fs::remove_dir_all(desk.path("runs/rival")).unwrap();
    for keeps in [true, false] {
        desk.manifest(json!({"startFrom": {"model": "old@2", "resume": true, "keepSettings": keeps}}));
        let done = desk.run("run run.yaml --iterations 3").ok();
        assert!(done.out.starts_with("iteration 3 ") && done.err.matches("left out").count() == usize::from(keeps));
        assert_eq!(desk.events("started")[0]["settings"]["arena"]["gate"].is_object(), keeps);
        assert!(desk.run("analyze runs/run@1").err.contains("began after iteration 1"));
        desk.manifest(json!({"startFrom": {"model": "old@2", "resume": true, "keepSettings": keeps}, "training": {"heads": {"score": 1}}}));
        desk.run("run run.yaml --iterations 4").refused("counts no points");
        assert_eq!(desk.events("started").len(), 1);
        fs::remove_dir_all(desk.path("runs/run")).unwrap();
    }
}

#[test]
fn one_cycle_rises_and_falls_in_each_epoch() {
    let optimizer = json!({"sgd": {"learningRate": 0.01}});
    let training = json!({"optimizer": optimizer, "schedule": {"oneCycle": {"floor": 0.1}}, "warmupSteps": 0});
    let desk = Desk::new();
    desk.manifest(json!({"training": training}));
    let mut manifest = kumite_api::read_yaml(&fs::read(desk.path("run.yaml")).unwrap()).unwrap().remove(0);
    manifest["spec"]["training"]["steps"] = json!({"epochs": 3});
    desk.feed("run - --iterations 1", manifest.to_string().as_bytes()).ok();
    let report = &desk.events("trained")[0]["report"];
    // The last step is half a step before the end of the third cycle.
    let to_go = 3.0 * 0.5 / report["steps"].as_f64().unwrap();
    assert!((report["learningRate"].as_f64().unwrap() - 0.01 * (0.1 + 0.9 * 2.0 * to_go)).abs() < 1e-9, "{report}");
}

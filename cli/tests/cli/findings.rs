//! Each finding, on a run that is made to have its fault. The faults are far past the thresholds.

use serde_json::{Value, json};

use crate::{Desk, overlay};

fn kinds(patch: Value) -> Vec<String> {
    let desk = Desk::new();
    let mut spec = json!({"game": {"name": "connect4"}, "arena": {"openingMoves": 4}});
    overlay(&mut spec, &patch);
    desk.manifest(spec);
    desk.run("run run.yaml --iterations 5").ok();
    let (status, text) = (desk.run("status runs/run --json").json(), desk.run("status runs/run").ok().out);
    let kind = |finding: &Value| {
        assert!(text.contains(finding["advice"].as_str().unwrap()));
        finding["kind"].as_str().unwrap().to_owned()
    };
    status["findings"].as_array().unwrap().iter().map(kind).collect()
}

#[track_caller]
fn assert_found(patch: Value, wanted: &[&str]) {
    let kinds = kinds(patch);
    assert!(wanted.iter().all(|wanted| kinds.iter().any(|kind| kind == wanted)), "{kinds:?}");
}

#[test]
fn a_healthy_run_has_none() {
    let self_play =
        json!({"concurrentGames": 32, "maxBacklog": 100, "shardSamples": 500, "search": {"simulations": 24}});
    let network = json!({"resnet": {"blocks": 2, "channels": 16}});
    let patch = json!({"network": network, "selfPlay": self_play, "iteration": {"samples": 1500}, "window": {"heldOut": 0.2}, "training": {"steps": {"reuse": 0.5}}});
    assert_eq!(kinds(patch), [""; 0]);
}

#[test]
fn many_epochs_on_few_games_overfit_and_leave_self_play_far_ahead() {
    let training = json!({
        "steps": {"reuse": null, "epochs": 40},
        "batchSize": 64,
        "symmetries": false,
        "schedule": {"constant": {}},
        "valueTarget": {"mixed": {"start": 0, "end": 0}},
    });
    let patch = json!({
        "network": {"resnet": null, "mlp": {"layers": 1, "width": 64}},
        "selfPlay": {"maxBacklog": 1, "search": {"simulations": 2}},
        "iteration": {"samples": 1200},
        "window": {"iterations": 1, "heldOut": 0.5},
        "training": training,
    });
    assert_found(patch, &["Overfitting", "SelfPlayFarAhead"]);
}

#[test]
fn perfect_play_from_one_opening_repeats_and_is_rejected() {
    let arena = json!({"gate": {}, "games": 6, "openingMoves": 0, "search": {"simulations": 30000}});
    assert_found(json!({"game": {"name": "tictactoe"}, "arena": arena}), &["GateKeepsRejecting", "ArenaGamesRepeat"]);
}

#[test]
fn with_too_much_komi_one_colour_wins_and_the_other_player_resigns_wrongly() {
    let game = json!({"name": "go", "options": {"size": 5, "komi": 12, "maxMoves": 8}});
    assert_found(json!({"game": game, "selfPlay": {"openingMoves": 0}}), &["OneColourWins"]);
    let self_play = json!({"resign": {"below": -0.000001, "playOut": 1}, "search": {"simulations": 2}});
    assert_found(json!({"selfPlay": self_play, "iteration": {"samples": 1500}}), &["WrongResignations"]);
}

#[test]
fn one_slow_game_at_a_time_idles_the_evaluator_and_starves_the_trainer() {
    let self_play =
        json!({"concurrentGames": 1, "rise": {"from": 1}, "search": {"simulations": 9000, "solver": false}});
    let patch = json!({"selfPlay": self_play, "iteration": {"samples": 40}, "training": {"steps": {"reuse": 0.001}, "batchSize": 2}});
    assert_found(patch, &["EvaluatorIdle", "TrainerStarved"]);
}

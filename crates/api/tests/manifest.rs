//! Reading, checking and resolving manifests.

use kumite_api::{
    Manifest, Role, Settings, read_manifest,
    settings::{Algorithm, Game, Optimizer, Temperature},
    to_yaml,
};
use serde_json::json;

const HEAD: &str = "apiVersion: kumite.dev/v1alpha1\nkind: TrainingRun\nmetadata: {name: run}\n";

fn read(fields: &str) -> Result<Manifest, String> {
    let text = format!("{HEAD}spec: {{game: {{name: go}}, {fields}}}");
    read_manifest(text.as_bytes(), None).map_err(|problems| problems.to_string())
}

fn go_defaults() -> Settings {
    let game = Game { name: "go".into(), options: json!({"size": 9, "komi": 7.0}).as_object().unwrap().clone() };
    let tuning = json!({"selfPlay": {"search": {"simulations": 64, "algorithm": {"gumbel": {"candidates": 16}}}}, "window": {"sampling": {"surprise": {}}}});
    Settings::defaults_for(game, &tuning).unwrap()
}

#[test]
fn each_mistake_is_named_with_its_field() {
    for (fields, message) in [
        ("selfplay: {}", "spec.selfplay: unknown field; did you mean selfPlay?"),
        ("training: {batchsize: 8}", "spec.training.batchsize: unknown field; did you mean batchSize?"),
        ("window: {length: 3}", "the fields here are games, growth, heldOut"),
        ("network: {resnet: {blocks: 0}}", "spec.network.resnet.blocks: must be 1 to 80, but is 0"),
        ("network: {}", "spec.network: must hold exactly one of"),
        ("training: {optimizer: {sgd: {}, adamw: {}}}", "must hold exactly one of adam, adamw, sgd"),
        ("iteration: {games: 0}", "spec.iteration.games: must be 1 to"),
        ("training: {schedule: {stepped: []}}", "must have 1 to 100 entries"),
        ("arena: {baselines: [{games: 2}]}", "spec.arena.baselines[0].player: is required"),
        ("seed: -1", "spec.seed: must be 0 to"),
        ("seed: 1.5", "spec.seed: must be a whole number, but is 1.5"),
        ("seed: 99999999999999999999999", "spec.seed"),
        ("stop: {after: 10}", "spec.stop.after: must be a duration like 90s"),
        ("stop: {after: soon}", "spec.stop.after: must be a duration like 90s"),
        ("jobs: {deadline: 0s}", "must be longer than zero"),
        ("arena: {games: 7}", "must be a multiple of 2"),
        ("pod: {device: tpu}", "must be one of auto, cpu, cuda"),
        ("pod: {resources: {limits: {cpu: lots}}}", "spec.pod.resources.limits.cpu: \"lots\" is not a quantity"),
        ("arena: {pod: {labels: {a: b c}}}", "spec.arena.pod.labels: the value of \"a\""),
        ("pod: {labels: {kumite.dev/run: x}}", "reserved for the operator"),
        ("pod: {patch: {hostNetwork: true}}", "spec.pod.patch.hostNetwork: a patch is a pod template"),
        ("pod: {env: [{value: x}]}", "spec.pod.env[0].name: is required"),
        ("selfPlay: {autoscale: {min: 5, max: 2}}", "min must not be above max"),
        ("selfPlay: {replicas: 3, autoscale: {max: 2}}", "autoscale picks the replicas"),
        ("storage: {prefix: a}", "spec.storage.bucket: is required"),
        ("storage: {bucket: runs, prefix: ../up}", "spec.storage.prefix: must be folder names"),
        ("seed: 1, seed: 2", "not valid YAML"),
    ] {
        let error = read(fields).unwrap_err();
        assert!(error.contains(message), "{fields}: {error}");
    }
}

#[test]
fn all_mistakes_are_reported_together() {
    assert_eq!(read("sed: 1, arena: {games: 1}, window: {iterations: 0}").unwrap_err().lines().count(), 3);
}

#[test]
fn settings_that_conflict_are_refused_together_with_the_reason() {
    let online = "training: {steps: {online: {}}}";
    for (fields, reasons) in [
        ("network: {attention: {heads: 5}}", &["must divide the width"][..]),
        ("network: {resnet: {blocks: 2, poolingEvery: 3}}", &["more than there are blocks"]),
        ("training: {batchSize: 10, batchSplits: 4, precision: int8}", &["must divide batchSize", "only for play"]),
        (
            &format!("{online}, arena: {{gate: {{}}}}, window: {{merge: {{}}}}"),
            &["iteration.games", "hold back", "stands still"],
        ),
        (
            &format!("{online}, iteration: {{games: 8}}, dataset: a"),
            &["more than iteration.games", "no self-play", "all there"],
        ),
        ("window: {merge: {}, sampling: {gameFirst: {}}}", &["whole games"]),
        ("window: {sampling: {tiered: {}}, samples: 5, minimum: {samples: 6}}", &["needs window.merge", "may hold"]),
        ("selfPlay: {opponents: {recentShare: 0.9}}", &["second champion", "more than 1"]),
        ("iteration: {games: 5}, window: {iterations: 2, minimum: {games: 11}}", &["window.iterations bring"]),
        (
            "selfPlay: {fastMoves: {share: 0.5}, search: {reuseTree: true, algorithm: {puct: {noise: {everywhere: true}}}}}",
            &["no noise"],
        ),
        ("selfPlay: {curriculum: {openingsUntil: 0.5}}", &["must not be after"]),
        ("selfPlay: {fastMoves: {share: 0.5, simulations: 9}, search: {simulations: 8}}", &["more than a full search"]),
    ] {
        let error = read(fields).unwrap_err();
        assert!(
            error.lines().count() == reasons.len() && reasons.iter().all(|reason| error.contains(reason)),
            "{error}"
        );
    }
    assert!(read("window: {merge: {}}").unwrap().requested.resolve(&go_defaults()).is_ok());
    // This one shows only against the game's defaults.
    let split = read("training: {batchSplits: 3}").unwrap();
    assert!(split.requested.resolve(&go_defaults()).unwrap_err().to_string().contains("batchSplits"));
    let staged = "selfPlay: {curriculum: {}}, training: {valueTarget: {mixed: {ramp: 0.1}}}";
    assert_eq!(read(staged).unwrap().check_stop().unwrap_err().to_string().matches("needs spec.stop").count(), 2);
    assert!(read(&format!("{staged}, stop: {{after: 1h}}")).unwrap().check_stop().is_ok());
}

#[test]
fn the_temperature_and_the_rise_match_worked_examples() {
    let falling = Temperature { start: 1.5, end: Some(0.5), moves: 4, afterwards: 0.1 };
    assert_eq!([0, 1, 3, 4].map(|ply| falling.at(ply)), [1.5, 1.25, 0.75, 0.1]);
    assert_eq!([Temperature { end: None, ..falling }.at(3), Temperature { moves: 0, ..falling }.at(0)], [1.5, 0.1]);
    let rising =
        read("selfPlay: {rise: {from: 0.0625, until: 0.5}}").unwrap().requested.resolve(&go_defaults()).unwrap();
    let at = |progress| rising.self_play.simulations_at(progress);
    assert_eq!([Some(0.0), Some(0.125), Some(0.25), Some(0.9), None].map(at), [4, 8, 16, 64, 64]);
}

#[test]
fn a_password_is_never_repeated_in_an_error() {
    let error = read("storage: {bucket: runs, endpoint: 'https://user:hunter2@host'}").unwrap_err();
    assert!(error.contains("no user or password") && !error.contains("hunter2"), "{error}");
    let error = read_manifest(b"kind: Secret\nstringData: {key: hunter2\n", None).unwrap_err().to_string();
    assert!(error.contains("line") && !error.contains("hunter2"), "{error}");
}

#[test]
fn a_name_must_fit_in_the_names_of_jobs_and_folders() {
    let spec = json!({"game": {"name": "go"}});
    assert!(Manifest::new(&"a".repeat(40), None, &spec).is_ok());
    for name in [&"a".repeat(41), "../up", "Run", "a.b", ""] {
        assert!(Manifest::new(name, None, &spec).unwrap_err().to_string().contains("metadata.name"), "{name}");
    }
}

#[test]
fn the_run_is_found_among_other_objects_and_in_kubectl_output() {
    let plain = read("seed: 3").unwrap();
    let run = format!("{HEAD}spec: {{game: {{name: go}}, seed: 3}}\n");
    let mixed = format!("---\n# nothing\n---\napiVersion: v1\nkind: Secret\ntype: Opaque\n---\n{run}---\n");
    let listed = to_yaml(&json!({"apiVersion": "v1", "kind": "List", "items": [{
        "apiVersion": "kumite.dev/v1alpha1",
        "kind": "TrainingRun",
        "metadata": {"name": "run", "uid": "1", "generation": 2, "creationTimestamp": "2026-01-01T00:00:00Z"},
        "spec": {"game": {"name": "go"}, "seed": 3},
        "status": {"phase": "Training"},
    }]}));
    let utf16: Vec<u8> =
        format!("\u{feff}{}", run.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [mixed.as_bytes(), listed.as_bytes(), &utf16, &[b"# caf\xe9\n", run.as_bytes()].concat()] {
        assert_eq!(read_manifest(bytes, None).unwrap(), plain);
    }
    let two = format!("{run}---\n{}", run.replace("name: run", "name: other"));
    assert!(read_manifest(two.as_bytes(), None).unwrap_err().to_string().contains("pick one with --name"));
    assert_eq!(read_manifest(two.as_bytes(), Some("other")).unwrap().name, "other");
    assert!(read_manifest(b"", None).unwrap_err().to_string().contains("no object of kind TrainingRun"));
}

#[test]
fn huge_and_exploding_files_are_refused() {
    assert!(read_manifest(&vec![b' '; 4 << 20], None).unwrap_err().to_string().contains("larger than 3 MiB"));
    let mut laughs = "a0: &a0 [x, x, x, x, x, x, x, x]\n".to_owned();
    for level in 1..12 {
        laughs += &format!("a{level}: &a{level} [{}]\n", vec![format!("*a{}", level - 1); 8].join(", "));
    }
    for text in [laughs, "[".repeat(100_000)] {
        assert!(read_manifest(text.as_bytes(), None).unwrap_err().to_string().contains("not valid YAML"));
    }
}

#[test]
fn a_spec_overrides_the_games_defaults_which_override_the_general_ones() {
    let resolve = |fields| read(fields).unwrap().requested.resolve(&go_defaults()).unwrap();
    let settings = resolve("selfPlay: {search: {algorithm: {gumbel: {valueScale: 1}}}}, arena: {search: {solver: no}}");
    let Algorithm::Gumbel(gumbel) = &settings.self_play.search.algorithm else { panic!() };
    assert_eq!((settings.self_play.search.simulations, gumbel.candidates, gumbel.value_scale), (64, 16, 1.0));
    assert_eq!(settings.arena.search.simulations, Settings::default().arena.search.simulations);
    assert_eq!(settings.game.options["size"], 9);
    assert!(matches!(resolve("training: {optimizer: {sgd: {}}}").training.optimizer, Optimizer::Sgd(_)));
    let arena = resolve(
        "arena: {search: {solver: no}, baselines: [{player: a, search: {simulations: 7}, opponentSearch: {}}]}",
    )
    .arena;
    let searches =
        [&arena.baselines[0].search, &arena.baselines[0].opponent_search].map(|search| search.clone().unwrap());
    assert!(searches.iter().all(|search| !search.solver && search.simulations == 7));
    assert_eq!(resolve("arena: , window: {iterations: ~}"), go_defaults());
}

#[test]
fn a_resolved_manifest_reads_back_as_itself() {
    let manifest = read("training: {schedule: {constant: {}}, pod: {resources: {limits: {cpu: 0.5}}}}").unwrap();
    let settings = manifest.requested.resolve(&go_defaults()).unwrap();
    let again = read_manifest(to_yaml(&manifest.resolved(&settings)).as_bytes(), None).unwrap();
    assert_eq!(again.requested.resolve(&Settings::default()).unwrap(), settings);
    assert_eq!(again.spec.pod_for(Role::Train).resources.limits["cpu"].text(), "0.5");
}

#[test]
fn only_the_same_game_and_network_continue_a_run() {
    let continues = |spec| {
        let settings = Manifest::new("run", None, &spec).unwrap().requested.resolve(&go_defaults()).unwrap();
        settings.check_continues(&go_defaults()).map_err(|problems| problems.to_string())
    };
    assert_eq!(continues(json!({"game": {"name": "go", "options": {"komi": 7}}, "seed": 9})), Ok(()));
    assert!(continues(json!({"game": {"name": "go", "options": {"size": 7}}})).unwrap_err().contains("spec.game"));
    assert!(continues(json!({"game": {"name": "hex"}})).unwrap_err().contains("hex"));
    let wider = json!({"game": {"name": "go"}, "network": {"resnet": {"channels": 8}}});
    assert!(continues(wider).unwrap_err().contains("spec.network"));
}

#[test]
fn pods_and_scaling_are_not_stored_and_scaling_is_no_edit() {
    let one = read("selfPlay: {replicas: 1}").unwrap();
    let many = read("selfPlay: {replicas: 9}").unwrap();
    let secret = read("pod: {env: [{name: KEY, value: x}]}, selfPlay: {pod: {gpus: 1}}").unwrap();
    assert_eq!((&one.requested, one.revision()), (&many.requested, many.revision()));
    assert_eq!(one.requested, secret.requested);
    assert_ne!(one.revision(), secret.revision());
}

#[test]
fn a_roles_pod_overrides_the_common_one_field_by_field() {
    let spec = read(
        "pod: {gpus: 1, image: a, labels: {x: a, z: a}, env: [{name: A, value: a}, {name: B, value: a}]}, \
         arena: {pod: {gpus: 0, labels: {x: b}, env: [{name: A, value: b}]}}",
    )
    .unwrap()
    .spec;
    let arena = spec.pod_for(Role::Arena);
    assert_eq!((arena.gpus, arena.image.as_deref(), spec.pod_for(Role::Init).gpus), (Some(0), Some("a"), Some(1)));
    assert_eq!(json!(arena.labels), json!({"x": "b", "z": "a"}));
    assert_eq!(json!(arena.env), json!([{"name": "B", "value": "a"}, {"name": "A", "value": "b"}]));
}

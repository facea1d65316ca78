use std::io::{BufRead, BufReader, Write};

use serde_json::json;

use crate::{Desk, repository};

fn trained(iterations: u32) -> Desk {
    let desk = Desk::new();
    desk.manifest(json!({"stop": {"iterations": iterations}}));
    desk.run("run run.yaml").ok();
    desk
}

#[test]
fn every_example_is_valid_and_its_resolved_form_resolves_to_itself() {
    let desk = Desk::new();
    let examples = std::fs::read_dir(repository().join("examples")).unwrap().map(|entry| entry.unwrap().path());
    for example in examples.filter(|path| path.is_file()) {
        let resolved = desk.feed("check -", &std::fs::read(example).unwrap()).ok().out;
        assert!(resolved.contains("simulations:"));
        assert_eq!(desk.feed("check -", resolved.as_bytes()).ok().out, resolved);
    }
}

#[test]
fn a_run_prints_plain_lines_and_ends_by_saying_how_to_play() {
    let desk = Desk::new();
    desk.manifest(json!({"stop": {"iterations": 99}, "arena": {"gate": {"threshold": 0}}}));
    let done = desk.run("run run.yaml --iterations 2").ok();
    let lines: Vec<_> = done.out.lines().collect();
    for (line, iteration) in lines.iter().zip(1..=2) {
        let parts = [&format!("iteration {iteration} "), "policy", "value", "arena", "promoted", "Elo"];
        assert!(parts.iter().all(|part| line.contains(part)), "{line}");
    }
    assert!(lines.last().unwrap().ends_with("kumite play runs/run"));
    assert!(!format!("{}{}", done.out, done.err).contains(['\x1b', '\r']));

    let status = desk.run("status runs/run --json").json();
    assert!(status["iteration"] == 2 && status["samples"].as_u64() >= Some(300) && status["games"].as_u64() > Some(30));
    assert!(desk.run("status runs/run").ok().out.contains("Iterations  2"));
    assert!(desk.run("run run.yaml --iterations 2").ok().out.starts_with("Complete: 2 iterations"));
    assert!(desk.run("run run.yaml --iterations 3").ok().out.starts_with("iteration 3 "));
}

#[test]
fn the_time_limit_is_for_the_whole_run() {
    let desk = Desk::new();
    desk.manifest(json!({"stop": {"iterations": 1}}));
    desk.run("run run.yaml --for 2s").ok();
    let before = desk.run("status runs/run --json").json();
    assert!(before["seconds"].as_f64() >= Some(2.0));
    desk.run("run run.yaml --for 2s").ok();
    assert_eq!(desk.run("status runs/run --json").json(), before);
}

#[test]
fn analyze_answers_every_line_in_order() {
    let desk = trained(1);
    let input = "\r\na1 b1 a2 b2\r\na1 a1\rA1 b1 a2 b2 a3\r\nb2 a1 a2 c2 b1 b3 c1 a3 c3";
    let utf16: Vec<u8> = format!("\u{feff}{input}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let done = desk.feed("analyze runs/run --simulations 50", input.as_bytes());
    assert_eq!(desk.feed("analyze runs/run --game tictactoe --simulations 50", &utf16).lines().len(), 5);
    let [start, winning, illegal, won, drawn] = &done.lines()[..] else { panic!("{}", done.out) };
    assert_eq!(done.status, Some(1));
    assert!(start["result"].is_null() && start["legal"].as_array().unwrap().len() == 9);
    let total: f64 = start["policy"].as_object().unwrap().values().map(|share| share.as_f64().unwrap()).sum();
    assert!((total - 1.0).abs() < 1e-3);
    assert_eq!(json!([winning["move"], winning["value"]]), json!(["a3", 1.0]));
    assert!(illegal["error"].as_str().unwrap().starts_with("move 2"));
    assert_eq!([won, drawn], [&json!({"legal": [], "result": "first"}), &json!({"legal": [], "result": "draw"})]);

    let long = desk.feed("analyze random --game connect4", format!("{}\n4\n", " ".repeat(3 << 20)).as_bytes()).lines();
    assert!(long.len() == 2 && long[0]["error"].as_str().unwrap().contains("1 MiB") && long[1]["move"].is_string());
}

#[test]
fn analyze_answers_a_line_before_the_next_is_sent() {
    let desk = Desk::new();
    let mut child = desk.start("analyze rollouts:10 --game connect4");
    let (mut input, mut answers) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for moves in ["", "4 4"] {
        writeln!(input, "{moves}").unwrap();
        assert!(answers.next().unwrap().unwrap().contains("\"move\""));
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_run_an_iteration_and_a_file_name_the_models_that_they_should() {
    let desk = trained(2);
    let answer = |player: &str| desk.feed(&format!("analyze {player} --simulations 0"), b"b2\n").json();
    let file = |folder, index: usize| desk.files(folder)[index].display().to_string();
    assert_eq!(answer("runs/run"), answer("runs/run/@2"));
    assert_eq!(answer("runs/run"), answer(&file("checkpoints", 1)));
    assert_eq!(answer("runs/run@0"), answer(&file("models", 0)));
    assert_ne!(answer("runs/run@0"), answer("runs/run@1"));
    let searched = |search| desk.feed(&format!("analyze runs/run --simulations 20 --search {search}"), b"\n").json();
    assert_ne!(searched("puct"), searched("gumbel"));
    assert_ne!(searched("puct"), searched("puct --exploration 0"));
}

#[test]
fn a_match_swaps_colours_and_counts_distinct_games() {
    let desk = trained(1);
    let lopsided = desk.run("match rollouts:300 random --game connect4 --games 21 --json").json();
    let count = |key: &str| lopsided[key].as_u64().unwrap();
    assert!(count("wins") >= 19 && count("wins") + count("draws") + count("losses") == 21 && count("distinct") == 21);
    assert!(lopsided["eloLow"].as_f64() > Some(0.0) && lopsided["eloLow"].as_f64() < lopsided["elo"].as_f64());

    let mirror = desk.run("match runs/run runs/run --games 10 --simulations 0 --opening-moves 0 --json").json();
    assert!(mirror["distinct"] == 1 && mirror["wins"] == mirror["losses"] && mirror["elo"] == 0.0);
    let seeded = |seed| desk.run(&format!("match random random --game connect4 --games 200 --seed {seed}")).ok().out;
    assert!(seeded(1) == seeded(1) && seeded(1) != seeded(2));
}

#[test]
fn no_opening_of_a_match_is_already_lost() {
    let perfect = trained(1).run("match runs/run random --games 60 --simulations 20000 --json").json();
    assert!(perfect["losses"] == 0 && perfect["distinct"].as_u64() > Some(40), "{perfect}");
}

#[test]
fn a_person_can_play_take_back_and_mistype() {
    let desk = Desk::new();
    let script = format!("undo\n9\n1\nundo\n{}", "1\n2\n3\n4\n5\n6\n7\n".repeat(6));
    let out = desk.feed("play rollouts:2000 --game connect4", script.as_bytes()).ok().out;
    assert!(
        out.contains("nothing to undo") && out.contains("\"9\" is not a legal move") && out.ends_with("Kumite wins.\n")
    );
    let out = desk.feed("play random --game tictactoe --second", b"quit\n").ok().out;
    assert!(out.find("Kumite plays") < out.find("Your move") && out.contains('X'));
}

#[test]
fn bench_reports_both_rates() {
    let desk = Desk::new();
    desk.manifest(json!({"game": {"name": "connect4"}}));
    let rates = desk.run("bench run.yaml --for 1s --cores 1 --json").json();
    assert!(rates["barePerSecond"].as_f64() > Some(0.0) && rates["evaluationsPerSecond"].as_f64() > Some(0.0));
    assert!((0.0..1.0).contains(&rates["rulesShare"].as_f64().unwrap()));
    assert!(rates["cores"] == 1 && rates["meanBatch"].as_f64() <= Some(8.0));
}

#[test]
fn every_game_trains_and_its_greedy_baseline_beats_random_play() {
    for (name, options) in
        [("chess", json!({})), ("go", json!({"size": 5})), ("othello", json!({})), ("oware", json!({}))]
    {
        let desk = Desk::new();
        desk.manifest(json!({"game": {"name": name, "options": options}, "selfPlay": {"concurrentGames": 2}}));
        desk.run("run run.yaml --iterations 2").ok();
        assert!(desk.feed("analyze runs/run --simulations 10", b"\n").json()["move"].is_string());
        let game = if name == "go" { "go:size=5" } else { name };
        let result = desk.run(&format!("match greedy random --game {game} --games 100 --json")).json();
        assert!(result["eloLow"].as_f64() > Some(0.0), "{name}: {result}");
    }
}

#[test]
fn init_prints_a_manifest_whose_commented_settings_are_valid_too() {
    let desk = Desk::new();
    for game in ["connect4", "chess", "go:size=7,ko=simple"] {
        let manifest = desk.run(&format!("init {game}")).ok().out;
        let is_setting =
            |line: &str| line.starts_with("  #") && (!line.starts_with("  # ") || line.starts_with("  #  "));
        let opened =
            manifest.lines().map(|line| if is_setting(line) { line.replacen('#', "", 1) } else { line.into() });
        let [plain, opened] = [manifest.clone(), opened.collect::<Vec<_>>().join("\n")]
            .map(|text| desk.feed("check -", text.as_bytes()).ok().out);
        assert!(
            !plain.contains("greedy")
                && opened.contains("greedy")
                && plain.contains("ko: simple") == game.contains("ko=")
        );
    }
    desk.run("init nothing").refused("unknown game");
    assert!(
        desk.run("completions zsh").ok().out.contains("--extra-heads")
            && desk.run("import --help").ok().out.contains("Examples:")
    );
}

#[test]
fn bench_measures_a_window_and_a_device_that_sleeps() {
    let desk = Desk::new();
    let costs = desk.run("bench --game tictactoe --window 3000").json();
    assert!(
        costs["samples"].as_u64() >= Some(3000)
            && costs["distinct"].as_u64() < Some(628)
            && costs["packedBytes"].as_u64() > Some(0)
    );
    assert!((0.0..=1.0).contains(&desk.run("bench --sleeper 500 --for 1s").json()["busy"].as_f64().unwrap()));
}

#[test]
fn logs_are_json_if_that_is_asked_for() {
    let mut desk = Desk::new();
    desk.environment.extend([("KUMITE_LOG", "info".into()), ("KUMITE_LOG_FORMAT", "json".into())]);
    desk.manifest(json!({}));
    let err = desk.run("run run.yaml --iterations 1").ok().err;
    let mut logs = err.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    assert!(logs.any(|log| log["level"] == "INFO"), "{err}");
}

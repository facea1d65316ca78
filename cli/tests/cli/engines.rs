//! Kumite as an engine, and against engines.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    process::Command,
};

use serde_json::json;

use crate::{Desk, repository};

const KUMITE: &str = env!("CARGO_BIN_EXE_kumite");

fn engine(name: &str) -> String {
    let found = Command::new(repository().join("scripts/engine")).arg(name).output().unwrap();
    assert!(found.status.success(), "{found:?}");
    String::from_utf8(found.stdout).unwrap().trim().to_owned()
}

fn with_model(game: serde_json::Value) -> Desk {
    let desk = Desk::new();
    desk.manifest(json!({"game": game}));
    desk.run("run run.yaml --iterations 0").ok();
    desk
}

#[test]
fn gtp_answers_each_command_and_lives_through_each_mistake() {
    let desk = with_model(json!({"name": "go", "options": {"size": 5}}));
    let talk = [
        ("\u{feff}7 protocol_version # comment\r", "=7 2"),
        ("known_command\ttime_left", "= true"),
        ("boardsize 9", "? unacceptable size"),
        ("boardsize 5", "= "),
        ("komi 0.5", "= "),
        ("komi NaN", "? syntax error"),
        ("undo", "? cannot undo"),
        ("play B c3", "= "),
        ("play black C2", "= "),
        ("play w C3", "? illegal move"),
        ("play w Z99", "? illegal move"),
        ("play red A1", "? syntax error"),
        ("8 dance", "?8 unknown command"),
        ("final_score", "= B+24.5"),
        ("play w pass", "= "),
        ("time_settings 1 0 0", "= "),
        ("time_left b 1 0", "= "),
        // Passing wins now, which search can prove.
        ("genmove b", "= pass"),
        ("play w A1", "= "),
        ("undo", "= "),
        ("undo", "= "),
        ("reg_genmove b", "= pass"),
        ("set_free_handicap A1 B2", "? board not empty"),
        ("clear_board", "= "),
        ("set_free_handicap A1 A1", "? bad vertex list"),
        ("set_free_handicap A1 B2", "= "),
        ("quit", "= "),
    ];
    let script: String = talk.iter().map(|(command, _)| format!("{command}\n\n")).collect();
    let out = desk.feed("gtp runs/run", format!("{script}name\n").as_bytes()).ok().out;
    assert_eq!(out.split_terminator("\n\n").collect::<Vec<_>>(), talk.map(|(_, answer)| answer));
    assert!(desk.feed("gtp greedy", b"boardsize 19\nplay b T19\nshowboard\n").ok().out.contains(".  X\n18"));
    desk.run("uci runs/run").refused("this protocol is for chess");
}

#[test]
fn uci_reports_stops_and_lives_through_each_mistake() {
    let desk = with_model(json!({"name": "chess"}));
    let mut child = desk.start("uci runs/run");
    let (mut input, mut lines) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    let mut ask = |commands: &str, awaited: &str| {
        writeln!(input, "{commands}").unwrap();
        let mut heard = String::new();
        while !heard.lines().last().is_some_and(|line| line.starts_with(awaited)) {
            heard += &(lines.next().unwrap().unwrap() + "\n");
        }
        heard
    };
    assert!(ask("uci", "uciok").starts_with("id name Kumite"));
    let mate = ask("position fen k7/8/1K6/8/8/8/8/2Q5 w - - 0 1\ngo wtime 1000 btime 1000", "bestmove");
    assert!(mate.contains("score mate 1 pv c1c8") && mate.ends_with("bestmove c1c8\n"));
    assert!(!ask("go infinite\ndebug on\nisready", "readyok").contains("bestmove"));
    assert!(ask("stop", "bestmove").ends_with("c1c8\n"));

    assert!(!ask("position startpos moves e2e4\ngo infinite", "info depth").contains("bestmove"));
    assert!(ask("stop", "bestmove").contains("score cp"));
    assert!(ask("go nodes 50 searchmoves a7a6", "bestmove").contains("nodes 50 "));
    assert!(ask("go depth 1 searchmoves h7h5", "bestmove").ends_with("h7h5\n"));
    assert!(!ask("go ponder movetime 1\nisready", "readyok").contains("bestmove"));
    ask("ponderhit", "bestmove");
    for wrong in ["position fen nonsense", "position startpos moves e2e5"] {
        let heard = ask(&format!("{wrong}\ngo movetime 1"), "bestmove");
        assert!(heard.starts_with("info string error") && heard.ends_with("bestmove 0000\n"));
    }
    assert!(ask("dance\nisready", "readyok").contains("unknown command dance"));
    ask("ucinewgame\ngo infinite\nquit", "bestmove");
    assert!(child.wait().unwrap().success());
}

#[test]
fn whole_games_against_gnu_go_are_legal_and_it_scores_them_as_we_do() {
    let (desk, gnugo) = (with_model(json!({"name": "go", "options": {"size": 7, "komi": 8.5}})), engine("gnugo"));
    let opponent =
        format!("'gtp:{gnugo} --mode gtp --level 1 --seed 1 --chinese-rules --positional-superko --capture-all-dead'");
    let direct =
        desk.run(&format!("match runs/run {opponent} --games 2 --simulations 8 --json --save games.sgf")).json();
    assert_eq!(direct["losses"], 2);
    let served = format!("'gtp:{KUMITE} gtp runs/run --simulations 8'");
    assert_eq!(desk.run(&format!("match {served} {opponent} --game go:size=7 --games 2 --json")).json()["losses"], 2);

    let score = Command::new(gnugo)
        .args(["--chinese-rules", "--score", "aftermath", "-l"])
        .arg(desk.path("games.sgf"))
        .output();
    assert!(String::from_utf8(score.unwrap().stdout).unwrap().contains("White wins"));
    assert!(fs::read_to_string(desk.path("games.sgf")).unwrap().lines().next().unwrap().contains("RE[W+"));
}

#[test]
fn whole_games_against_stockfish_are_legal() {
    let (desk, stockfish) = (with_model(json!({"name": "chess"})), format!("uci:{}", engine("stockfish")));
    let quick = "--games 2 --engine-time 5 --engine-option 'Move Overhead=0' --json";
    assert_eq!(
        desk.run(&format!("match runs/run {stockfish} {quick} --simulations 8 --save games.pgn")).json()["wins"],
        0
    );
    assert_eq!(fs::read_to_string(desk.path("games.pgn")).unwrap().matches("[Result ").count(), 2);
    let served =
        desk.run(&format!("match {stockfish} 'uci:{KUMITE} uci runs/run' --games 2 --engine-time 5 --json")).json();
    assert_eq!(served["losses"], 0);
    desk.run(&format!("match random {stockfish} --engine-option Skil=1")).refused("Skill Level");
}

#[test]
fn an_engine_that_misbehaves_is_named_and_one_that_resigns_loses() {
    let desk = Desk::new();
    let always = |answer: &str| format!("'gtp:/bin/sh -c \"while read line; do echo {answer}; echo; done\"'");
    assert_eq!(desk.run(&format!("match random {} --games 4 --json", always("= resign"))).json()["wins"], 4);
    for (opponent, cause) in [
        (always("= A1"), "broke the rules"),
        (always("\\\\? no"), "refused \"boardsize 9\""),
        (always("hello") + " --engine-timeout 1s", "has not answered"),
        ("gtp:/bin/true".into(), "ended without answering"),
        ("gtp:/no/such/engine".into(), "cannot start /no/such/engine"),
        ("uci:/bin/true --game go".into(), "this protocol is for chess"),
        ("random --game go --save games.pgn".into(), "saved as .sgf"),
    ] {
        desk.run(&format!("match random {opponent}")).refused(cause);
    }
    desk.run("analyze gtp:/bin/true").refused("only play in a match");
}

#[test]
fn the_games_before_an_engines_fault_are_saved() {
    let desk = Desk::new();
    let tiring = "while read line; do case $line in genmove*) [ $n ] && exit; n=1;; esac; echo = resign; echo; done";
    fs::write(desk.path("engine"), tiring).unwrap();
    desk.run("match random 'gtp:/bin/sh engine' --games 2 --save games.sgf").refused("after 1 of 2 games");
    assert_eq!(fs::read_to_string(desk.path("games.sgf")).unwrap().matches("(;FF").count(), 1);
}

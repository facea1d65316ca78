//! Replays the games of a file of Leela Chess Zero's, version 6 or 7, and compares each record with our own encoding.
//!
//! `scripts/cargo run --release --example replay_lc0 -- training.tar`

use std::{fs::File, ops::ControlFlow, process::ExitCode};

use kumite_games::Move;

fn main() -> std::io::Result<ExitCode> {
    let path = std::env::args().nth(1).expect("a file is named");
    let (mut records, mut same) = (0, 0);
    kumite_records::Reader::new(None).read(&path, &mut File::open(&path)?, &mut |game| {
        let Ok((rules, game)) = game.inspect_err(|skipped| eprintln!("{skipped}")) else {
            return ControlFlow::Continue(());
        };
        let mut position = rules.start();
        records += game.samples.len();
        for (sample, &played) in game.samples.iter().zip(&game.moves) {
            let legal = position.moves();
            let has_our_moves =
                legal.len() == sample.policy.len() && sample.policy.iter().all(|&(at, _)| legal.contains(&Move(at)));
            if !has_our_moves || rules.pack(&position) != sample.input || !legal.contains(&Move(played)) {
                break;
            }
            same += 1;
            position.play(Move(played));
        }
        ControlFlow::Continue(())
    });
    println!("{same} of {records} records have our planes and legal moves");
    Ok(if records > 0 && same == records { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

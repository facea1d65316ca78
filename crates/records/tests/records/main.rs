//! Files as people have them.

mod lc0;
mod text;

use std::{io::Write, ops::ControlFlow};

use kumite_games::{Catalog, Move, Rules};
use kumite_records::Reader;
use kumite_store::shard::{GameRecord, Origin, Shard};

fn rules(game: &str) -> Rules {
    Catalog::builtin().parse(game).unwrap()
}

/// The games of a file, and what was skipped. Each game must fit in a shard, and any that holds only moves must replay.
fn read(name: &str, mut bytes: &[u8]) -> (Vec<GameRecord>, Vec<String>) {
    let (mut games, mut skipped) = (Vec::new(), Vec::new());
    Reader::new(None).read(name, &mut bytes, &mut |game| {
        match game {
            Ok((rules, game)) => {
                let (input_bytes, moves) = (rules.layout().packed_len(), rules.layout().moves);
                let origin = Origin { run: String::new(), game: String::new(), encoding: 1, input_bytes, moves };
                Shard::new(&origin, std::slice::from_ref(&game), Default::default());
                _ = game.samples.is_empty().then(|| names(rules, &game));
                games.push(game);
            }
            Err(skip) => skipped.push(skip.to_string()),
        }
        ControlFlow::Continue(())
    });
    (games, skipped)
}

fn names(rules: &Rules, game: &GameRecord) -> String {
    let mut position = if game.start.is_empty() { rules.start() } else { rules.set_up(&game.start).unwrap() };
    let mut legal = Vec::new();
    let name = |&played: &u16| {
        position.list_continuations(&mut legal);
        assert!(legal.contains(&Move(played)));
        position.play_named(&[Move(played)]).remove(0).1
    };
    game.moves.iter().map(name).collect::<Vec<_>>().join(" ")
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

#[track_caller]
fn assert_skipped(skipped: &[String], causes: &[&str]) {
    let is_named = skipped.iter().zip(causes).all(|(skip, cause)| skip.contains(cause));
    assert!(skipped.len() == causes.len() && is_named, "{skipped:#?}");
}

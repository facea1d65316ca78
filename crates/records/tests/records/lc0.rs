//! Leela Chess Zero's records, written here from our own encoder by the published layout.

use kumite_games::{Move, Position, Side};
use kumite_store::shard::GameRecord;
use kumite_testkit::fuzz;

use crate::{assert_skipped, gzip, read, rules, tar};

/// With a capture en passant, a promotion and castling.
const OPENING: &str = "e2e4 e7e6 e4e5 d7d5 e5d6 g8f6 d6c7 f8e7 c7b8r e8g8";

/// Where a square goes under the bits that flip, mirror and transpose.
fn turn(square: usize, transform: u8) -> usize {
    let (file, rank) = (square % 8, square / 8);
    let (file, rank) =
        (if transform & 1 != 0 { 7 - file } else { file }, if transform & 2 != 0 { 7 - rank } else { rank });
    if transform & 4 != 0 { 8 * (7 - file) + 7 - rank } else { 8 * rank + file }
}

/// White wins. The move played has three quarters of the policy, and the first other one the rest.
fn record(position: &Position, played: Move, version: u32, format: u32, transform: u8) -> Vec<u8> {
    let chess = rules("chess");
    let kumite_games::PolicyLayout::Placed { places, routes, .. } = &chess.layout().policy else { unreachable!() };
    let route = |at: usize, transform| {
        (turn(places[at].0.into(), transform), turn(routes[at].0.into(), transform), routes[at].1)
    };
    let index = |legal: Move| (0..1858).find(|&at| route(at, 0) == route(legal.index(), transform)).unwrap();
    let (packed, is_black) = (chess.pack(position), position.mover() == Side::Second);
    let mut policy = [if version == 3 { 0.0_f32 } else { -1.0 }; 1858];
    let others: Vec<_> = position.moves().into_iter().filter(|&legal| legal != played).collect();
    others.iter().for_each(|&legal| policy[index(legal)] = 0.0);
    (policy[index(played)], policy[index(others[0])]) = (0.75, 0.25);

    let mut bytes = [version.to_le_bytes(), format.to_le_bytes()].concat();
    bytes.extend(policy.iter().flat_map(|share| share.to_le_bytes()));
    let mut planes = [0_u8; 832];
    // The canonical formats may leave history out.
    chess.layout().for_each_bit(&packed, |bit| {
        let square = turn(bit % 64, transform);
        planes[bit / 64 * 8 + square / 8] |= u8::from(format < 3 || bit < 13 * 64) << (7 - square % 8);
    });
    bytes.extend(planes);
    bytes.extend(
        packed[832..836]
            .iter()
            .zip([1, 128, 1, 128])
            .map(|(&right, file)| if format == 1 { right } else { right * file }),
    );
    let (flags, result) = (transform | u8::from(is_black && format >= 3) << 7, position.mover().sign());
    bytes.extend([
        u8::from(is_black && format < 3),
        packed[837],
        flags,
        if version < 6 { result as i8 as u8 } else { 0 },
    ]);
    bytes.resize(8396, 0);
    for (at, number) in [(8280, 0.5), (8288, 0.25), (8308, result)] {
        bytes[at..at + 4].copy_from_slice(&number.to_le_bytes());
    }
    bytes[8344..8346].copy_from_slice(&(index(played) as u16).to_le_bytes());
    bytes.drain(4..if version < 5 { 8 } else { 4 });
    bytes.truncate([8276, 8292, 8308, 8356, 8396][version as usize - 3]);
    bytes
}

/// A game's records, and each position with its move.
fn chunk(
    mut position: Position,
    moves: &str,
    version: u32,
    format: u32,
    turns: bool,
) -> (Vec<u8>, Vec<(Position, Move)>) {
    let (mut bytes, mut line) = (Vec::new(), Vec::new());
    for (name, ply) in moves.split(' ').zip(0..) {
        let played = position.parse_move(name).unwrap();
        bytes.extend(record(&position, played, version, format, if turns { ply % 8 } else { 0 }));
        line.push((position.clone(), played));
        position.play(played);
    }
    (bytes, line)
}

/// `planes` says how many bytes of each input must agree.
fn assert_is(game: &GameRecord, line: &[(Position, Move)], planes: usize) {
    assert_eq!((game.samples.len(), game.result), (line.len(), Some(1)));
    for (sample, (position, played)) in game.samples.iter().zip(line) {
        let (mut ours, mut theirs) =
            (position.moves(), Vec::from_iter(sample.policy.iter().map(|&(legal, _)| Move(legal))));
        ours.sort();
        theirs.sort();
        let input = rules("chess").pack(position);
        assert!(
            sample.input[..planes] == input[..planes] && sample.input[832..] == input[832..],
            "{}",
            position.draw()
        );
        assert!(ours == theirs && sample.policy.contains(&(played.0, 0.75)), "{}", position.draw());
        assert_eq!(sample.first_to_move, position.mover() == Side::First);
    }
}

#[test]
fn every_version_and_format_gives_our_own_planes_and_legal_moves() {
    for (version, format) in [(3, 1), (4, 1), (5, 1), (5, 2), (5, 3), (6, 1), (6, 5), (7, 1), (7, 132)] {
        let (bytes, line) = chunk(rules("chess").start(), OPENING, version, format, false);
        // Two games in one chunk, with nothing between them.
        let (games, skipped) = read("chunk", &[gzip(&bytes), gzip(&bytes)].concat());
        assert_skipped(&skipped, &[]);
        assert!(games.len() == 2 && games[0] == games[1], "{version} {format}");
        assert_is(&games[0], &line, 832);
        assert_eq!(games[0].samples[1].value, if version == 3 { -1.0 } else { 0.5 });
        assert!(games[0].moves.iter().copied().eq(line.iter().map(|(_, played)| played.0).filter(|_| version >= 6)));
    }
}

#[test]
fn each_turn_of_the_canonical_formats_is_undone() {
    let start = rules("chess").set_up("fen 6k1/1n6/8/8/8/2R5/8/1K6 w - - 3 9").unwrap();
    let (bytes, line) = chunk(start, "c3c4 b7d6 c4c5 g8f7 b1b2 d6e4 c5h5 f7g6", 6, 3, true);
    let (games, _) = read("chunk", &bytes);
    assert_is(&games[0], &line, 13 * 8);
    assert_eq!(games[0].samples[7].input, rules("chess").pack(&line[7].0));
}

#[test]
fn a_cut_archive_keeps_its_whole_games() {
    let (bytes, _) = chunk(rules("chess").start(), OPENING, 6, 1, false);
    let (mut fischer, mut unsummed) = (chunk(rules("chess").start(), "e2e4", 6, 2, false).0, bytes.clone());
    fischer[8272] = 2;
    unsummed[8..12].copy_from_slice(&f32::INFINITY.to_le_bytes());
    let members =
        [("._a.gz", &b"\0\x05\x16\x07"[..]), ("a.gz", &gzip(&bytes)), ("b", &fischer), ("c", &unsummed), ("d", &bytes)];
    let archive = tar(&members);
    let (games, skipped) = read("t.tar", &archive[..archive.len() - 20_000]);
    assert_skipped(
        &skipped,
        &[
            "t.tar/b, the game from record 1: record 1: it is of the variant Chess960",
            "add up",
            "t.tar/d, the game at record 8",
        ],
    );
    assert_eq!(games.len(), 1);
}

#[test]
fn no_record_makes_the_reader_panic() {
    let seeds = [(3, 1), (5, 3), (7, 4)]
        .map(|(version, format)| chunk(rules("chess").start(), "e2e4 d7d5", version, format, false).0);
    // Most of a record is its policy, so the other fields get their own share of the mutations.
    fuzz(&seeds, &[], 300, |bytes| drop(read("chunk", bytes)));
    for seed in seeds {
        let fields = 7436..seed.len() / 2;
        fuzz(&[seed[fields.clone()].to_vec()], &[], 300, |bytes| {
            let mut record = seed.clone();
            record[fields.clone()].iter_mut().zip(bytes).for_each(|(old, new)| *old = *new);
            read("chunk", &record);
        });
    }
}

//! What playing a stored game's moves again yields.

use kumite_games::{Move, Position, Reckoning, Rules, Side};
use kumite_plan::Tally;
use kumite_store::shard::{Ending, GameIndex, GameRecord, Sample, Shard};

/// Plays a game, and shows `visit` each position with its legal moves and the one that is played.
fn replay(
    shard: &Shard,
    game: &GameIndex,
    rules: &Rules,
    mut visit: impl FnMut(&Position, &[Move], Move),
) -> Option<Position> {
    let (start, mut legal) = (shard.start(game), Vec::new());
    let mut position = if start.is_empty() { rules.start() } else { rules.set_up(start).ok()? };
    for played in shard.moves(game).map(Move) {
        match game.ending {
            Ending::Recorded => position.list_continuations(&mut legal),
            _ => position.list_moves(&mut legal),
        }
        visit(&position, &legal, *legal.iter().find(|&&known| known == played)?);
        position.play(played);
    }
    Some(position)
}

/// How a game stood at its end.
pub(super) fn reckoning(shard: &Shard, game: &GameIndex, rules: &Rules) -> Option<Reckoning> {
    replay(shard, game, rules, |_, _, _| {})?.reckon()
}

/// Gives a shard of recorded games that hold only moves a sample for each move, with that move as its policy.
pub(super) fn with_samples(shard: Shard, rules: &Rules) -> Result<Shard, String> {
    if !shard.games().iter().all(|game| game.ending == Ending::Recorded && game.samples.is_empty()) {
        return Ok(shard);
    }
    let expand = |game: &GameIndex| {
        let (mut samples, result) = (Vec::new(), f32::from(game.result.unwrap_or(0)));
        replay(&shard, game, rules, |position, legal, played| {
            samples.push(Sample {
                ply: samples.len() as u16,
                first_to_move: position.mover() == Side::First,
                value: result * position.mover().sign(),
                draw: f32::from(result == 0.0),
                surprise: 0.0,
                input: rules.pack(position),
                policy: legal.iter().map(|&legal| (legal.0, f32::from(legal == played))).collect(),
            });
        })?;
        Some(GameRecord { result: game.result, ending: game.ending, samples, ..GameRecord::default() })
    };
    let games: Vec<_> = shard.games().iter().filter_map(expand).collect();
    match shard.games().len() - games.len() {
        0 => {}
        _ if games.is_empty() => return Err("holds only games that break this run's rules".into()),
        broken => tracing::warn!("{broken} recorded games break this run's rules, and are left out"),
    }
    Ok(Shard::new(&shard.header.origin, &games, Tally::default()))
}

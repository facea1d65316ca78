//! Some of the window's games, with their samples numbered from end to end.

use super::{Example, Held, Window};

#[derive(Default)]
pub(crate) struct Pool<'a> {
    /// Newest first: each game's shard and entries.
    pub games: Vec<(&'a Held, std::ops::Range<u32>)>,
    /// The count of samples up to the end of each.
    ends: Vec<u64>,
}

impl<'a> Pool<'a> {
    /// The newest games within the window's limits: those to train on, and those that are held out.
    pub fn split(window: &'a Window) -> [Pool<'a>; 2] {
        let (mut pools, mut room) =
            (<[Pool; 2]>::default(), if window.is_exact { window.settings.samples } else { u32::MAX });
        let games = window.shards.values().rev().flat_map(|held| held.games.iter().rev().map(move |game| (held, game)));
        for (held, game) in games.take(window.settings.games.map_or(usize::MAX, |most| most as usize)) {
            let taken = room.min(game.entries.len() as u32);
            if taken > 0 {
                let pool = &mut pools[usize::from(f64::from(game.lot) < window.settings.held_out)];
                pool.ends.push(pool.samples() + u64::from(taken));
                pool.games.push((held, game.entries.end - taken..game.entries.end));
            }
            room -= taken;
        }
        pools
    }

    pub fn samples(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }

    /// The game and the entry of a sample.
    pub fn locate(&self, sample: u64) -> (usize, u32) {
        let game = self.ends.partition_point(|&end| end <= sample);
        (game, self.games[game].1.end - (self.ends[game] - sample) as u32)
    }

    pub fn example(&self, sample: u64) -> Example<'a> {
        let (game, entry) = self.locate(sample);
        Example::new(self.games[game].0, entry)
    }
}

//! A shard in memory, with the targets of its samples.

use std::ops::Range;

use kumite_api::settings::ValueTarget;
use kumite_games::{Reckoning, Rules, random_stream};
use kumite_store::shard::{Ending, GameIndex, PackedSample, Shard};
use rand::RngExt;

use super::replay;
use crate::targets::{self, Target};

/// The settings that targets are made with.
#[derive(Clone, PartialEq)]
pub(crate) struct Recipe {
    pub value_target: ValueTarget,
    /// Whether a head learns how games end on the board.
    pub reckons: bool,
}

pub(crate) struct Held {
    pub shard: Shard,
    pub games: Vec<HeldGame>,
    pub entries: Vec<Entry>,
    /// How many iterations before the newest one took it.
    pub age: usize,
}

pub(crate) struct HeldGame {
    pub entries: Range<u32>,
    /// The game is held out if this is below the held-out share.
    pub lot: f32,
    pub reckoning: Option<Reckoning>,
}

pub(crate) struct Entry {
    place: u32,
    pub game: u32,
    pub surprise: f32,
    pub target: Target,
    pub short_term: Target,
}

impl Held {
    /// `name` tells the shard from the others. The error completes a sentence about the shard.
    pub fn new(name: u64, shard: Shard, rules: &Rules, recipe: &Recipe) -> Result<Held, String> {
        let (origin, layout) = (&shard.header.origin, rules.layout());
        if (origin.input_bytes, origin.moves) != (layout.packed_len(), layout.moves) {
            return Err("has planes or moves of another size".into());
        }
        let shard = replay::with_samples(shard, rules)?;
        let mut entries = Vec::with_capacity(shard.header.tally.samples as usize);
        let mut lots = random_stream(&[name]);
        let hold = |(game, number): (&GameIndex, u32)| {
            let (first, target) = (entries.len() as u32, Target::default());
            entries.extend(game.samples.iter().map(|&place| Entry {
                place,
                game: number,
                surprise: shard.sample(place).surprise(),
                target,
                short_term: target,
            }));
            HeldGame { entries: first..entries.len() as u32, lot: lots.random(), reckoning: None }
        };
        let games = shard.games().iter().zip(0..).map(hold).collect();
        let mut held = Held { shard, games, entries, age: 0 };
        held.retarget(rules, recipe);
        Ok(held)
    }

    pub fn retarget(&mut self, rules: &Rules, recipe: &Recipe) {
        let shard = &self.shard;
        for (game, held) in shard.games().iter().zip(&mut self.games) {
            let (samples, plies) = (game.samples.iter().rev().map(|&place| shard.sample(place)), length(shard, game));
            let searched = samples.clone().map(|sample| {
                let target = Target { value: sample.value(), draw: sample.draw() };
                (f32::from(sample.ply()) / plies, target.turned(sample.first_to_move()))
            });
            let targets = targets::backwards(&recipe.value_target, game.result.unwrap_or(0), searched);
            let entries = self.entries[held.entries.start as usize..held.entries.end as usize].iter_mut().rev();
            for ((entry, sample), (target, short_term)) in entries.zip(samples).zip(targets) {
                let first = sample.first_to_move();
                (entry.target, entry.short_term) = (target.turned(first), short_term.turned(first));
            }
            if recipe.reckons && game.ending == Ending::Rules && held.reckoning.is_none() {
                held.reckoning = replay::reckoning(shard, game, rules);
            }
        }
    }

    pub fn sample(&self, entry: u32) -> PackedSample<'_> {
        self.shard.sample(self.entries[entry as usize].place)
    }
}

/// A game's plies. Some recorded games have samples and no moves.
fn length(shard: &Shard, game: &GameIndex) -> f32 {
    game.samples.last().map_or(0.0, |&place| f32::from(shard.sample(place).ply()) + 1.0).max(game.plies() as f32)
}

/// A sample with all that is learnt from it.
#[derive(Clone, Copy)]
pub(crate) struct Example<'a> {
    held: &'a Held,
    entry: u32,
    /// If duplicates were merged into it, their mean probability for each of its legal moves.
    pub merged_policy: Option<&'a [f32]>,
    /// Unless the game's result is unknown.
    pub target: Option<Target>,
}

impl<'a> Example<'a> {
    pub fn new(held: &'a Held, entry: u32) -> Example<'a> {
        let own = &held.entries[entry as usize];
        let target = held.shard.games()[own.game as usize].result.map(|_| own.target);
        Example { held, entry, merged_policy: None, target }
    }

    fn game(self) -> (&'a GameIndex, &'a HeldGame) {
        let number = self.held.entries[self.entry as usize].game as usize;
        (&self.held.shard.games()[number], &self.held.games[number])
    }

    pub fn sample(self) -> PackedSample<'a> {
        self.held.sample(self.entry)
    }

    pub fn policy(self) -> impl Iterator<Item = (u16, f32)> {
        let own = self.sample().policy().enumerate();
        own.map(move |(at, (legal, share))| (legal, self.merged_policy.map_or(share, |merged| merged[at])))
    }

    /// The sample of the next ply, if it has one.
    pub fn next(self) -> Option<PackedSample<'a>> {
        let next = Some(self.entry + 1).filter(|next| self.game().1.entries.contains(next))?;
        Some(self.held.sample(next)).filter(|next| next.ply().wrapping_sub(self.sample().ply()) == 1)
    }

    pub fn short_term(self) -> Option<Target> {
        self.game().0.result.map(|_| self.held.entries[self.entry as usize].short_term)
    }

    pub fn plies_left(self) -> Option<f32> {
        let game = Some(self.game().0).filter(|game| game.result.is_some() && game.ending != Ending::Resigned)?;
        Some(length(&self.held.shard, game) - f32::from(self.sample().ply()))
    }

    pub fn reckoning(self) -> Option<&'a Reckoning> {
        self.game().1.reckoning.as_ref()
    }
}

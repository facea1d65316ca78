//! Merges samples that have the same input under some symmetry. Each group keeps the frame of its newest sample.

use std::collections::{HashMap, hash_map::Entry};

use kumite_api::settings::Merge;
use kumite_games::{Fingerprints, Move, Rules};

use super::{Example, Held, pool::Pool};
use crate::targets::Target;

pub(crate) struct Merged<'a> {
    pub groups: Vec<Group<'a>>,
    /// The mean policies of the groups that needed one of their own.
    policies: Vec<f32>,
}

pub(crate) struct Group<'a> {
    held: &'a Held,
    entry: u32,
    /// The symmetry that takes the newest sample to the frame in which duplicates are compared.
    symmetry: u32,
    policy: Option<usize>,
    /// The weights of its samples, added up.
    pub count: f32,
    /// The same for those that have a value target, and the mean of that.
    valued: f32,
    target: Target,
}

struct Merger<'a> {
    rules: &'a Rules,
    fingerprints: Fingerprints,
    /// The symmetries that give the last sample's smallest hash. With several, the position is its own image.
    frames: Vec<usize>,
    shares: Vec<f32>,
    policies: Vec<f32>,
}

impl Merger<'_> {
    fn identify(&mut self, example: Example<'_>) -> u64 {
        let sample = example.sample();
        let hashes = self.fingerprints.of(sample.input, sample.policy().map(|(legal, _)| Move(legal)));
        let key = *hashes.iter().min().expect("the identity is a symmetry");
        self.frames.clear();
        self.frames.extend((0..hashes.len()).filter(|&at| hashes[at] == key));
        key
    }

    /// Moves a group's policy by the fraction `weight` towards that of the sample that was identified last.
    fn blend(&mut self, group: &mut Group<'_>, example: Example<'_>, weight: f32) {
        let (own, symmetries) = (group.held.sample(group.entry), self.rules.symmetries());
        let start = *group.policy.get_or_insert_with(|| {
            self.policies.extend(own.policy().map(|(_, share)| share));
            self.policies.len() - own.policy().len()
        });
        for (legal, share) in example.policy() {
            for &frame in &self.frames {
                self.shares[symmetries[frame].apply(Move(legal)).index()] += share / self.frames.len() as f32;
            }
        }
        for (mean, (legal, _)) in self.policies[start..].iter_mut().zip(own.policy()) {
            let place = symmetries[group.symmetry as usize].apply(Move(legal)).index();
            *mean += weight * (std::mem::take(&mut self.shares[place]) - *mean);
        }
    }
}

impl<'a> Merged<'a> {
    pub fn new(pool: &Pool<'a>, rules: &Rules, settings: &Merge) -> Merged<'a> {
        let (fingerprints, shares) = (Fingerprints::new(rules), vec![0.0; rules.layout().moves]);
        let mut merger = Merger { rules, fingerprints, frames: Vec::new(), shares, policies: Vec::new() };
        let (mut groups, mut places) = (Vec::<Group>::new(), HashMap::with_capacity(pool.samples() as usize));
        for (held, entries) in &pool.games {
            let weight = (1.0 - settings.age_decay * held.age as f64).max(settings.min_weight) as f32;
            for entry in entries.clone() {
                let example = Example::new(held, entry);
                let (place, is_new) = match places.entry(merger.identify(example)) {
                    Entry::Occupied(known) => (*known.get(), false),
                    Entry::Vacant(vacant) => {
                        let (symmetry, target) = (merger.frames[0] as u32, Target::default());
                        groups.push(Group { held, entry, symmetry, policy: None, count: 0.0, valued: 0.0, target });
                        (*vacant.insert(groups.len() - 1), true)
                    }
                };
                let group = &mut groups[place];
                group.count += weight;
                if !is_new || merger.frames.len() > 1 {
                    merger.blend(group, example, weight / group.count);
                }
                if let Some(target) = example.target {
                    group.valued += weight;
                    group.target = group.target.toward(target, weight / group.valued);
                }
            }
        }
        Merged { groups, policies: merger.policies }
    }

    pub fn example(&self, group: u64) -> Example<'_> {
        let group = &self.groups[group as usize];
        let mut example = Example::new(group.held, group.entry);
        example.merged_policy = group.policy.map(|start| &self.policies[start..]);
        example.target = (group.valued > 0.0).then_some(group.target);
        example
    }
}

//! Recent evaluations, in a fixed amount of memory.

use kumite_games::Move;

/// Legal moves that the ring leaves room for, on average over the entries.
const TYPICAL_MOVES: usize = 48;

/// A table in which a new entry replaces whatever had its slot. Logits live in a ring, since their number varies.
pub(crate) struct Cache {
    entries: Vec<Entry>,
    /// A byte of each entry's key, or 0. Most misses end here, in memory small enough to be near the core.
    tags: Vec<u8>,
    /// It grows up to `capacity` as it is written, so that a short match pays for no more.
    ring: Vec<(Move, f32)>,
    capacity: usize,
    written: u64,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    key: u64,
    start: u64,
    len: u32,
    value: f32,
    draw: f32,
}

fn tag(key: u64) -> u8 {
    ((key >> 32) as u8).max(1)
}

impl Cache {
    pub fn new(entries: usize, most_moves: usize) -> Cache {
        let capacity = if entries == 0 { 0 } else { (entries * most_moves.min(TYPICAL_MOVES)).max(most_moves) };
        let (tags, entries) = (vec![0; entries], vec![Entry::default(); entries]);
        Cache { entries, tags, ring: Vec::with_capacity(capacity), capacity, written: 0 }
    }

    /// Forgets everything, and takes on a size.
    pub fn reset(&mut self, entries: usize, most_moves: usize) {
        if entries == self.entries.len() {
            self.tags.fill(0);
            self.written = 0;
        } else {
            *self = Cache::new(entries, most_moves);
        }
    }

    pub fn insert(&mut self, key: u64, (value, draw): (f32, f32), logits: impl ExactSizeIterator<Item = (Move, f32)>) {
        let Some(slot) = key.checked_rem(self.entries.len() as u64) else { return };
        let (len, capacity) = (logits.len(), self.capacity);
        let mut offset = (self.written % capacity as u64) as usize;
        if offset + len > capacity {
            self.written += (capacity - offset) as u64;
            offset = 0;
        }
        self.entries[slot as usize] = Entry { key, start: self.written, len: len as u32, value, draw };
        self.tags[slot as usize] = tag(key);
        self.ring.resize(self.ring.len().max(offset + len), (Move(0), 0.0));
        self.ring[offset..].iter_mut().zip(logits).for_each(|(place, logit)| *place = logit);
        self.written += len as u64;
    }

    /// Returns value and draw chance, and writes each stored logit to its index in `logits`.
    pub fn get(&self, key: u64, logits: &mut [f32]) -> Option<(f32, f32)> {
        let slot = key.checked_rem(self.entries.len() as u64)? as usize;
        let entry = (self.tags[slot] == tag(key)).then(|| self.entries[slot])?;
        if entry.key != key || self.written - entry.start > self.capacity as u64 {
            return None;
        }
        let offset = (entry.start % self.capacity as u64) as usize;
        for &(stored, logit) in &self.ring[offset..offset + entry.len as usize] {
            logits[stored.index()] = logit;
        }
        Some((entry.value, entry.draw))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn logits(count: u16, logit: f32) -> impl ExactSizeIterator<Item = (Move, f32)> {
        (0..count).map(move |index| (Move(index), logit))
    }

    #[test]
    fn an_entry_whose_logits_were_overwritten_is_a_miss() {
        let mut cache = Cache::new(4, 100);
        let mut out = [0.0; 100];
        cache.insert(1, (0.5, 0.25), logits(100, 1.0));
        assert_eq!(cache.get(1, &mut out), Some((0.5, 0.25)));
        cache.insert(2, (0.0, 0.0), logits(100, 2.0));
        assert_eq!(cache.get(1, &mut out), None);
        assert!(cache.get(2, &mut out).is_some());
        assert_eq!(out, [2.0; 100]);
        cache.reset(4, 100);
        assert_eq!(cache.get(2, &mut out), None);
    }
}

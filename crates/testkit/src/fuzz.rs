//! Seeded mutation of inputs, for the readers of files. `KUMITE_FUZZ_ROUNDS` makes it run for longer.

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Calls `read` with mutations of `seeds`, in which `words` may turn up. A panic names the round.
pub fn fuzz(seeds: &[Vec<u8>], words: &[&str], usual_rounds: u64, mut read: impl FnMut(&[u8])) {
    let rounds = std::env::var("KUMITE_FUZZ_ROUNDS").map_or(usual_rounds, |rounds| rounds.parse().expect("a number"));
    for round in 0..rounds {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(round);
        let mut bytes = seeds.choose(&mut random).expect("there is a seed").clone();
        for _ in 0..1 << random.random_range(0..4) {
            let at = random.random_range(0..=bytes.len());
            let span = at..bytes.len().min(at + (1 << random.random_range(0..6)));
            let word = words.choose(&mut random).map_or(Vec::new(), |word| word.as_bytes().to_vec());
            let (span, replacement) = match random.random_range(0..8) {
                0 => (span, Vec::new()),
                1 => (at..at, bytes[span].repeat(random.random_range(1..40))),
                2 => (at..at, word),
                3 => (at..bytes.len().min(at + word.len()), word),
                4 => (span.clone(), vec![[0, 0x7f, 0x80, 0xff][random.random_range(0..4)]; span.len()]),
                5 if round % 4 == 0 => (at..bytes.len(), Vec::new()),
                _ => (at..bytes.len().min(at + 1), vec![random.random()]),
            };
            bytes.splice(span, replacement);
        }
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&bytes)));
        assert!(
            outcome.is_ok(),
            "round {round} panicked on {:?}",
            String::from_utf8_lossy(&bytes[..bytes.len().min(600)])
        );
    }
}

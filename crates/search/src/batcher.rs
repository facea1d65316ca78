//! Gathers leaves into batches for a network, and answers repeats and symmetric images from a cache.

use std::{collections::HashMap, hash::BuildHasherDefault, time::Instant};

use kumite_games::{Fingerprints, Move, Planes, Position, Random, Rules};
use rand::RngExt;

use crate::{Counts, Estimate, Evaluation, EvaluationError, Evaluator, Ticket, cache::Cache, softmax};

/// A function from inputs to logits.
pub trait Network {
    /// `inputs` is `[count, height, width, channels]`. `outputs` becomes `[count, moves + 3]`: the logits of the
    /// moves, then those of a win, a draw and a loss for the mover.
    fn forward(&mut self, inputs: &[f32], outputs: &mut Vec<f32>) -> Result<(), EvaluationError>;
}

impl Network for Box<dyn Network> {
    fn forward(&mut self, inputs: &[f32], outputs: &mut Vec<f32>) -> Result<(), EvaluationError> {
        self.as_mut().forward(inputs, outputs)
    }
}

/// An [`Evaluator`] over a [`Network`].
///
/// Of all the symmetric images of a position, the network always sees the same one. So they share a cache entry, and
/// an answer does not depend on which image was asked about first.
pub struct Batcher<N> {
    network: N,
    rules: Rules,
    fingerprints: Fingerprints,
    random_symmetry: bool,
    cache: Cache,
    counts: Counts,
    queued: Vec<Row>,
    row_of_key: HashMap<u64, usize, BuildHasherDefault<AlreadyHashed>>,
    queued_moves: Vec<Move>,
    inputs: Vec<f32>,
    outputs: Vec<f32>,
    packed: Vec<u8>,
    cached_logits: Vec<f32>,
}

#[derive(Default)]
struct AlreadyHashed(u64);

impl std::hash::Hasher for AlreadyHashed {
    fn write(&mut self, _: &[u8]) {
        unreachable!("keys are u64")
    }

    fn write_u64(&mut self, key: u64) {
        // The smallest of several hashes has small high bits, which the table goes by.
        self.0 = key.rotate_left(32);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

struct Row {
    key: u64,
    moves: std::ops::Range<usize>,
}

impl<N: Network> Batcher<N> {
    /// A batcher that remembers up to `cache_entries` evaluations.
    pub fn new(rules: &Rules, network: N, cache_entries: usize) -> Batcher<N> {
        let layout = rules.layout();
        Batcher {
            network,
            rules: rules.clone(),
            fingerprints: Fingerprints::new(rules),
            random_symmetry: false,
            cache: Cache::new(cache_entries, layout.moves),
            counts: Counts::default(),
            queued: Vec::new(),
            row_of_key: HashMap::default(),
            queued_moves: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            packed: vec![0; layout.packed_len()],
            cached_logits: vec![0.0; layout.moves],
        }
    }

    /// Goes on with other weights. Tickets stay good.
    pub fn replace_network(&mut self, network: N, cache_entries: usize) {
        self.network = network;
        self.cache.reset(cache_entries, self.rules.layout().moves);
    }

    /// Whether the network sees a random image of each position, in place of always the same one.
    pub fn set_random_symmetry(&mut self, on: bool) {
        self.random_symmetry = on;
    }

    /// The work done since the last call.
    pub fn take_counts(&mut self) -> Counts {
        std::mem::take(&mut self.counts)
    }

    fn answer(&self, logits: &[f32], symmetry: usize, moves: &[Move], estimate: Estimate, answer: &mut Evaluation) {
        let symmetry = &self.rules.symmetries()[symmetry];
        answer.estimate = estimate;
        answer.logits.clear();
        answer.logits.extend(moves.iter().map(|&legal| logits[symmetry.apply(legal).index()]));
    }

    fn enqueue(&mut self, key: u64, symmetry: usize, moves: &[Move]) -> usize {
        *self.row_of_key.entry(key).or_insert_with(|| {
            let (layout, symmetry) = (self.rules.layout(), &self.rules.symmetries()[symmetry]);
            let start = self.inputs.len();
            self.inputs.resize(start + layout.unpacked_len(), 0.0);
            self.fingerprints.input().unpack(&symmetry.cells, &mut self.inputs[start..]);
            let start = self.queued_moves.len();
            self.queued_moves.extend(moves.iter().map(|&legal| symmetry.apply(legal)));
            self.queued.push(Row { key, moves: start..self.queued_moves.len() });
            self.queued.len() - 1
        })
    }
}

fn value_and_draw(row: &[f32]) -> (f32, f32) {
    let mut chances: [f32; 3] = *row.last_chunk().expect("a row ends in three logits");
    softmax(&mut chances);
    (chances[0] - chances[2], chances[1])
}

impl<N: Network> Evaluator for Batcher<N> {
    fn request(
        &mut self,
        position: &Position,
        moves: &[Move],
        random: &mut Random,
        out: &mut Evaluation,
    ) -> Option<Ticket> {
        self.counts.requests += 1;
        position.encode(Planes::new(self.rules.layout(), &mut self.packed));
        let keys = self.fingerprints.of(&self.packed, moves.iter().copied());
        let symmetry = match self.random_symmetry {
            true => random.random_range(0..keys.len()),
            false => (0..keys.len()).min_by_key(|&at| keys[at]).expect("the identity is a symmetry"),
        };
        let key = keys[symmetry];
        let mover = position.mover();
        match self.cache.get(key, &mut self.cached_logits) {
            Some((value, draw)) => {
                self.answer(&self.cached_logits, symmetry, moves, Estimate::new(mover, value, draw), out);
                None
            }
            None => Some(Ticket { row: self.enqueue(key, symmetry, moves), symmetry, mover }),
        }
    }

    fn flush(&mut self) -> Result<(), EvaluationError> {
        if self.queued.is_empty() {
            return Ok(());
        }
        let started = Instant::now();
        self.network.forward(&self.inputs, &mut self.outputs)?;
        self.counts.network_time += started.elapsed();
        if !self.outputs.iter().fold(true, |finite, output| finite & output.is_finite()) {
            return Err(EvaluationError("the network gave an output that is not finite".into()));
        }
        self.counts.evaluated += self.queued.len() as u64;
        self.counts.batches += 1;
        for (row, output) in self.queued.drain(..).zip(self.outputs.chunks(self.rules.layout().moves + 3)) {
            let logits = self.queued_moves[row.moves].iter().map(|&legal| (legal, output[legal.index()]));
            self.cache.insert(row.key, value_and_draw(output), logits);
        }
        self.row_of_key.clear();
        self.queued_moves.clear();
        self.inputs.clear();
        Ok(())
    }

    fn redeem(&mut self, ticket: Ticket, moves: &[Move], answer: &mut Evaluation) {
        let width = self.rules.layout().moves + 3;
        let row = &self.outputs[ticket.row * width..][..width];
        let (value, draw) = value_and_draw(row);
        self.answer(row, ticket.symmetry, moves, Estimate::new(ticket.mover, value, draw), answer);
    }
}

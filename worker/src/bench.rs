//! How fast self-play feeds the network, beside how fast the network can go.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use kumite_api::settings::SelfPlay;
use kumite_games::random_stream;
use kumite_net::{Compute, Inference, Model};
use kumite_search::{EvaluationError, Network};
use rand::RngExt;

use crate::{
    openings::random_opening,
    player::in_parallel,
    self_play::{Assignment, Loader, Table, loader},
};

/// The two take turns this often, so that a change in the machine's speed hits both alike.
const TURNS: u32 = 5;
const SAMPLE_EVERY: Duration = Duration::from_millis(1);

/// Rates a second, over all threads.
#[derive(Clone, Copy, Debug, Default)]
pub struct Throughput {
    /// Positions that the network evaluates when it does nothing else.
    pub bare: f64,
    /// Positions that it evaluates in self-play.
    pub evaluations: f64,
    /// Simulations, including those answered by the cache or by a proof.
    pub simulations: f64,
    /// Samples.
    pub samples: f64,

    /// Calls to the network.
    pub batches: f64,
    /// Not a rate: the share of self-play's time that is spent in the game's rules and encoding.
    pub in_rules: f64,
}

/// Measures for about `time` in all.
pub fn measure(
    model: &Model,
    settings: &SelfPlay,
    compute: Compute,
    threads: usize,
    time: Duration,
) -> Result<Throughput, EvaluationError> {
    let turn = time / (2 * TURNS + 2);
    // The first thread raises these while it plays, and while it is in the game's own code. A sampler counts both.
    let (playing, in_rules, done) = (AtomicBool::new(false), Arc::new(AtomicBool::new(false)), AtomicBool::new(false));
    let watched = Model::clone(model).with_rules(model.rules.watched(in_rules.clone()));
    let sample = || {
        let (mut plays, mut hits) = (0_u32, 0);
        while !done.load(Ordering::Relaxed) {
            std::thread::sleep(SAMPLE_EVERY);
            if playing.load(Ordering::Relaxed) {
                plays += 1;
                hits += u32::from(in_rules.load(Ordering::Relaxed));
            }
        }
        f64::from(hits) / f64::from(plays.max(1))
    };
    let work = |thread| match thread {
        0 => take_turns(&watched, settings, compute, thread, turn, &playing),
        _ => take_turns(model, settings, compute, thread, turn, &AtomicBool::new(false)),
    };
    let (rates, in_rules) = std::thread::scope(|scope| {
        let (sampler, rates) =
            (scope.spawn(sample), in_parallel(0..threads, |thread| work(thread).map(|rates| vec![rates])));
        done.store(true, Ordering::Relaxed);
        rates.map(|rates| (rates, sampler.join().expect("sampling does not panic")))
    })?;
    let in_play = |sum: fn(&Throughput) -> f64| rates.iter().map(|(sums, _, seconds)| sum(sums) / seconds).sum();
    Ok(Throughput {
        bare: rates.iter().map(|(sums, seconds, _)| sums.bare / seconds).sum(),
        evaluations: in_play(|sums| sums.evaluations),
        simulations: in_play(|sums| sums.simulations),
        samples: in_play(|sums| sums.samples),

        batches: in_play(|sums| sums.batches),
        in_rules,
    })
}

/// One thread's sums, and its seconds on the bare network and in self-play.
fn take_turns(
    model: &Model,
    settings: &SelfPlay,
    compute: Compute,
    thread: usize,
    turn: Duration,
    playing: &AtomicBool,
) -> Result<(Throughput, f64, f64), EvaluationError> {
    let batch = settings.games_at_once(compute.is_gpu());
    let inputs = typical_inputs(model, batch);
    let mut network = Inference::new(model, compute, thread, settings.precision)?;
    let mut table = table(model, settings, loader(compute, thread), compute.is_gpu(), thread)?;
    let (mut sums, mut bare_seconds, mut play_seconds, mut outputs) = (Throughput::default(), 0.0, 0.0, Vec::new());
    for number in 0..=TURNS {
        bare_seconds += repeat_for(turn, || {
            sums.bare += f64::from(batch);
            network.forward(&inputs, &mut outputs)
        })?;
        playing.store(number > 0, Ordering::Relaxed);
        play_seconds += repeat_for(turn, || {
            let (_, work) = table.round()?;
            sums.samples += std::mem::take(&mut table.samples) as f64;
            sums.simulations += std::mem::take(&mut table.simulations) as f64;
            sums.evaluations += work.evaluations as f64;
            sums.batches += work.batches as f64;
            Ok(())
        })?;
        playing.store(false, Ordering::Relaxed);
        // The first turn warms up.
        if number == 0 {
            (sums, bare_seconds, play_seconds) = (Throughput::default(), 0.0, 0.0);
        }
    }
    Ok((sums, bare_seconds, play_seconds))
}

fn table(
    model: &Model,
    settings: &SelfPlay,
    load: Loader,
    on_gpu: bool,
    thread: usize,
) -> Result<Table, EvaluationError> {
    let assignment = Assignment::plain(Arc::new(model.clone()), settings.clone());
    Table::new(Arc::new(assignment), load, on_gpu, random_stream(&[thread as u64]))
}

/// Stands in for a GPU: it takes one batch at a time, and no processor time.
#[derive(Clone)]
struct Sleeper {
    busy: Arc<Mutex<Duration>>,
    latency: Duration,
    /// The numbers of one position's input and output.
    sizes: (usize, usize),
}

impl Network for Sleeper {
    fn forward(&mut self, inputs: &[f32], outputs: &mut Vec<f32>) -> Result<(), EvaluationError> {
        outputs.resize(inputs.len() / self.sizes.0 * self.sizes.1, 0.0);
        let mut busy = self.busy.lock().expect("nothing panics with the lock held");
        let started = Instant::now();
        std::thread::sleep(self.latency);
        *busy += started.elapsed();
        Ok(())
    }
}

/// The share of the time that so many threads keep a device busy, if it takes `latency` for a batch.
pub fn device_share(
    model: &Model,
    settings: &SelfPlay,
    threads: usize,
    latency: Duration,
    time: Duration,
) -> Result<f64, EvaluationError> {
    let layout = model.rules.layout();
    let device = Sleeper { busy: Arc::default(), latency, sizes: (layout.unpacked_len(), layout.moves + 3) };
    let started = Instant::now();
    in_parallel(0..threads, |thread| {
        let device = device.clone();
        let mut table = table(model, settings, Box::new(move |_, _| Ok(Box::new(device.clone()))), true, thread)?;
        repeat_for(time, || table.round().map(drop)).map(|_| Vec::<()>::new())
    })?;
    Ok(device.busy.lock().expect("nothing panics with the lock held").div_duration_f64(started.elapsed()))
}

/// Returns the seconds that it took.
fn repeat_for(time: Duration, mut work: impl FnMut() -> Result<(), EvaluationError>) -> Result<f64, EvaluationError> {
    let started = Instant::now();
    loop {
        work()?;
        if started.elapsed() >= time {
            return Ok(started.elapsed().as_secs_f64());
        }
    }
}

fn typical_inputs(model: &Model, count: u32) -> Vec<f32> {
    let (rules, mut random) = (&model.rules, random_stream(&[]));
    let mut inputs = vec![0.0; count as usize * rules.layout().unpacked_len()];
    for input in inputs.chunks_mut(rules.layout().unpacked_len()) {
        let (_, position) = random_opening(rules, random.random_range(0..40), &mut random);
        rules.layout().unpack(&rules.pack(&position), &rules.symmetries()[0].cells, input);
    }
    inputs
}

//! What a window of some size costs: memory, loading, merging, and making batches beside training on them.

use std::time::Instant;

use anyhow::Result;
use kumite_api::{Settings, settings::Merge};
use kumite_games::{Rules, Side, random_stream};
use kumite_net::{Compute, Model, use_threads};
use kumite_store::{
    Dataset, Objects,
    shard::{GameRecord, Origin, Sample},
};

use crate::{
    batch::Batch,
    checkpoint::Checkpoint,
    learner::Learner,
    window::{Sampler, Window},
};

const STEPS: u32 = 30;
/// Random games are cut short here, so that chess keeps its pieces.
const LONGEST_GAME: usize = 120;

/// The costs of a window.
#[derive(Debug, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Costs {
    /// Its samples.
    pub samples: u64,
    /// Those that are left after merging.
    pub distinct: u64,
    /// Their size as shards pack them, before compression.
    pub packed_bytes: u64,
    /// The most memory that the process has held, where the system says.
    pub peak_bytes: Option<u64>,
    /// Reading the shards from a folder.
    pub load_seconds: f64,
    /// Merging duplicates.
    pub merge_seconds: f64,
    /// The processor time of those two outside the kernel, which leaves out the disk and page faults.
    pub user_seconds: Option<[f64; 2]>,
    /// The share of a training step, on one core, that goes to making its batch.
    pub batch_share: f64,
}

fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(1024 * status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()?)
}

fn user_seconds() -> Option<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
    Some(stat.rsplit_once(") ")?.1.split(' ').nth(11)?.parse::<f64>().ok()? / 100.0)
}

fn random_game(rules: &Rules, seed: u64) -> GameRecord {
    let (mut position, mut random) = (rules.start(), random_stream(&[seed]));
    let mut game = GameRecord { result: Some(0), ..GameRecord::default() };
    while let Some(played) = position.random_move(&mut random).filter(|_| game.moves.len() < LONGEST_GAME) {
        let policy = position.moves().into_iter().map(|legal| (legal.0, f32::from(legal == played))).collect();
        let (ply, first_to_move) = (game.moves.len() as u16, position.mover() == Side::First);
        game.samples.push(Sample { ply, first_to_move, input: rules.pack(&position), policy, ..Sample::default() });
        game.moves.push(played.0);
        position.play(played);
    }
    game
}

/// Fills the empty folder `scratch` with so many samples of random games, and measures a window of them.
pub async fn measure(
    rules: &Rules,
    mut settings: Settings,
    samples: u32,
    scratch: Objects,
    compute: Compute,
) -> Result<Costs> {
    let (input_bytes, moves) = (rules.layout().packed_len(), rules.layout().moves);
    let origin = Origin { run: String::new(), game: rules.id().to_string(), encoding: 0, input_bytes, moves };
    let (dataset, mut made, mut packed_bytes) = (Dataset::create(scratch, &origin).await?, 0, 0);
    while made < samples.into() {
        let (mut games, end) = (Vec::new(), made + u64::from(settings.self_play.shard_samples));
        while made < end {
            games.push(random_game(rules, made));
            made += games[games.len() - 1].samples.len() as u64;
        }
        packed_bytes += kumite_store::shard::Shard::new(&origin, &games, Default::default()).body().len() as u64;
        dataset.add(&games).await?;
    }

    (settings.window.samples, settings.window.held_out) = (samples, 0.0);
    settings.window.merge.get_or_insert(Merge::default());
    let (mut window, mut random, started) = (Window::new(rules, &settings, None), random_stream(&[]), Instant::now());
    let before = user_seconds();
    window.follow_dataset(&dataset, 0).await?;
    let (load_seconds, loaded) = (started.elapsed().as_secs_f64(), user_seconds());
    let (mut sampler, _) = Sampler::pair(&window, &mut random);
    let merge_seconds = started.elapsed().as_secs_f64() - load_seconds;

    let user_seconds = before.zip(loaded).zip(user_seconds()).map(|((a, b), c)| [b - a, c - b]);

    use_threads(1);
    let (checkpoint, training) =
        (Checkpoint::of(Model::new(rules, &settings.network, 0)).with_heads(&settings), &settings.training);
    let (mut learner, mut batch) = (Learner::new(&checkpoint, training, compute)?, Batch::new(&checkpoint.model));
    let (mut making, mut all) = (0.0, 0.0);
    for step in 0..=STEPS {
        let started = Instant::now();
        batch.refill(&mut sampler, training.batch_size as usize, training.symmetries, &mut random);
        let made = started.elapsed().as_secs_f64();
        let gradient = learner.gradient(&batch, |_| ())?;
        learner.descend(gradient, 1e-4)?;
        learner.loaded.metrics(training)?;
        // The first step warms up.
        if step > 0 {
            (making, all) = (making + made, all + started.elapsed().as_secs_f64());
        }
    }
    let (samples, distinct, batch_share) = (sampler.stored(), sampler.len(), making / all);
    Ok(Costs {
        samples,
        distinct,
        packed_bytes,
        peak_bytes: peak_bytes(),
        load_seconds,
        merge_seconds,
        user_seconds,
        batch_share,
    })
}

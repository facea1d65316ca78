//! How defaults that suit a processor grow for GPUs.

use super::{Amount, Growth, Network, Optimizer, Settings};

/// What a run's defaults are sized for. It is settled when the run begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Sizing {
    /// Minutes to hours on a few cores.
    Cpu,
    /// Hours to days on GPUs.
    Gpu,
}

/// Tensor cores work on whole multiples of this.
const CHANNEL_STEP: u32 = 32;
/// An iteration of a processor's size would be over before a GPU's pod had started.
const MORE_DATA: u32 = 16;
/// Self-play goes on while the trainer's pod starts, and the next iteration takes all that it made.
const BACKLOG: u32 = 8;

impl Settings {
    /// These defaults of a game, which are for a processor, as they are for `sizing`.
    ///
    /// `written_window` is the manifest's `window.samples`, which iterations must not overflow.
    pub fn sized(mut self, sizing: Sizing, written_window: Option<u32>) -> Settings {
        if sizing == Sizing::Cpu {
            return self;
        }
        let Settings { network, self_play, iteration, window, training, .. } = &mut self;
        let grow =
            |count: &mut u32, factor: u32, most: u32| *count = count.saturating_mul(factor).min(most).max(*count);
        if let Network::Resnet(tower) = network {
            grow(&mut tower.blocks, 2, 20);
            grow(&mut tower.channels, 3, 256);
            tower.channels = tower.channels.next_multiple_of(CHANNEL_STEP);
        }
        grow(&mut self_play.search.simulations, 2, 800);
        grow(&mut self_play.shard_samples, MORE_DATA / 2, 50_000);
        grow(&mut window.samples, 4, 4_000_000);
        let most_samples = written_window.unwrap_or(window.samples) / (2 * BACKLOG);
        if let Amount::Samples(samples) = iteration
            && *samples <= most_samples
        {
            grow(samples, MORE_DATA, most_samples);
            self_play.max_backlog = self_play.max_backlog.max(BACKLOG.into());
        }
        if let Growth::Samples(growth) = &mut window.growth {
            grow(&mut growth.base, MORE_DATA, 1_000_000);
        }
        if training.batch_size <= 512 {
            training.batch_size *= 4;
        }
        if let Optimizer::Adamw(optimizer) = &mut training.optimizer {
            optimizer.learning_rate *= 0.4;
        }
        self
    }
}

//! The residual tower.

use kumite_api::settings::{self, Normalization};
use kumite_games::Layout;
use tch::Tensor;

use super::layers::{Linear, QUIET, like};
use crate::parameters::{Role, Source};

pub(crate) const NORM_EPSILON: f64 = 1e-5;
const NORM_MOMENTUM: f64 = 0.1;
/// Each block starts as nearly the identity, which lets a deep tower train with no normalization.
const BRANCH_GAIN: f32 = 0.1;

pub(super) struct ResNet {
    stem: Convolution,
    blocks: Vec<Block>,
}

struct Block {
    first: Convolution,
    /// From each channel's mean and then maximum over the board, to a bias for each channel.
    pool: Option<Linear>,
    second: Convolution,
}

impl ResNet {
    pub fn new(settings: &settings::ResNet, layout: &Layout, source: &mut dyn Source) -> ResNet {
        let (channels, normalization) = (i64::from(settings.channels), settings.normalization);
        let stem = Convolution::new("stem", [channels, layout.channels() as i64, 3, 3], 1.0, normalization, source);
        let block = |block: u32| {
            let (name, shape) = (|part| format!("blocks.{block}.{part}"), [channels, channels, 3, 3]);
            Block {
                first: Convolution::new(&name("conv1"), shape, 1.0, normalization, source),
                pool: (block + 1)
                    .is_multiple_of(settings.pooling_every)
                    .then(|| Linear::new(&name("pool"), [channels, 2 * channels], QUIET, source)),
                second: Convolution::new(&name("conv2"), shape, BRANCH_GAIN, normalization, source),
            }
        };
        ResNet { stem, blocks: (0..settings.blocks).map(block).collect() }
    }

    /// Gives `[batch, cells, channels]`.
    pub fn forward(&self, inputs: &Tensor) -> Tensor {
        // Permuting only changes strides, which is how libtorch is told to keep channels last.
        let mut trunk = self.stem.forward(&inputs.permute([0, 3, 1, 2])).relu_();
        for Block { first, pool, second } in &self.blocks {
            let mut branch = first.forward(&trunk);
            if let Some(pool) = pool {
                let active = branch.relu().permute([0, 2, 3, 1]).flatten(1, 2);
                let pooled = Tensor::cat(&[active.mean_dim(1, false, None), active.max_dim(1, false).0], 1);
                branch += pool.forward(&pooled).unsqueeze(2).unsqueeze(3);
            }
            trunk = second.forward(&branch.relu_()).g_add_(&trunk).relu_();
        }
        trunk.permute([0, 2, 3, 1]).flatten(1, 2)
    }
}

struct Convolution {
    weight: Tensor,
    /// Added after the norm, if there is one.
    bias: Tensor,
    norm: Option<BatchNorm>,
}

struct BatchNorm {
    scale: Tensor,
    mean: Tensor,
    variance: Tensor,
}

impl Convolution {
    fn new(name: &str, shape: [i64; 4], gain: f32, normalization: Normalization, source: &mut dyn Source) -> Self {
        let normed = normalization == Normalization::Batch;
        let weight = source.take(format_args!("{name}.weight"), &shape, Role::Weight(if normed { 1.0 } else { gain }));
        let mut per_channel = |part: &str, role| source.take(format_args!("{name}.{part}"), &shape[..1], role);
        let bias = per_channel("bias", Role::Offset(0.0));
        let norm = normed.then(|| BatchNorm {
            scale: per_channel("scale", Role::Offset(gain)),
            mean: per_channel("running_mean", Role::Statistic(0.0)),
            variance: per_channel("running_var", Role::Statistic(1.0)),
        });
        Convolution { weight, bias, norm }
    }

    fn forward(&self, inputs: &Tensor) -> Tensor {
        let convolve = |bias: Option<Tensor>| inputs.conv2d(&like(&self.weight, inputs), bias, 1, 1, 1, 1);
        let Some(BatchNorm { scale, mean, variance }) = &self.norm else {
            return convolve(Some(like(&self.bias, inputs)));
        };
        let (scale, bias) = (Some(scale), Some(&self.bias));
        convolve(None).batch_norm(scale, bias, Some(mean), Some(variance), true, NORM_MOMENTUM, NORM_EPSILON, true)
    }
}

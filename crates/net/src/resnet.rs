//! The residual network.

use kumite_api::settings::{self, Normalization};
use kumite_games::{Layout, PolicyLayout};
use tch::{Kind, Tensor};

use crate::parameters::{Role, Source};

const NORM_EPSILON: f64 = 1e-5;
const NORM_MOMENTUM: f64 = 0.1;
/// Each block starts as nearly the identity, which lets a deep tower train with no normalization.
const BRANCH_GAIN: f32 = 0.1;
/// The outputs start nearly uniform.
const OUTPUT_GAIN: f32 = 0.05;

pub(crate) struct ResNet {
    layout: Layout,
    stem: Convolution,
    blocks: Vec<[Convolution; 2]>,
    /// From each cell's channels to its share of a move's logit, if moves have places.
    cell_policy: Option<Linear>,
    /// For placed moves, where each one's share is among those of all cells.
    places: Option<Tensor>,
    /// From each cell's channels to a few features. Those of all cells feed `hidden`.
    cell_features: Linear,
    hidden: Linear,
    /// From the whole board to every move, and to win, draw and loss.
    output: Linear,
}

impl ResNet {
    pub fn new(settings: &settings::ResNet, layout: &Layout, source: &mut dyn Source) -> ResNet {
        let channels = i64::from(settings.channels);
        let (features, hidden) = ((channels / 8).clamp(4, 16), (2 * channels).clamp(64, 256));
        let mut convolution = |name: &str, inputs, gain| {
            Convolution::new(name, [channels, inputs, 3, 3], gain, settings.normalization, source)
        };
        let stem = convolution("stem", layout.channels() as i64, 1.0);
        let blocks = (0..settings.blocks).map(|block| {
            [(1, 1.0), (2, BRANCH_GAIN)]
                .map(|(at, gain)| convolution(&format!("blocks.{block}.conv{at}"), channels, gain))
        });
        let blocks = blocks.collect();
        let mut linear = |name, outputs, inputs, gain| Linear::new(name, [outputs, inputs], gain, source);
        let (kinds, places) = match &layout.policy {
            PolicyLayout::Placed { kinds, places } => (*kinds as i64, Some(places)),
            _ => (1, None),
        };
        let places = places.filter(|_| stem.weight.defined()).map(|places| {
            let indices: Vec<i64> =
                places.iter().map(|&(cell, kind)| i64::from(cell) * kinds + i64::from(kind)).collect();
            Tensor::from_slice(&indices).to_device(stem.weight.device())
        });
        ResNet {
            places,
            layout: layout.clone(),
            stem,
            blocks,
            cell_policy: (layout.policy != PolicyLayout::Dense)
                .then(|| linear("cell_policy", kinds, channels, OUTPUT_GAIN)),
            cell_features: linear("cell_features", features, channels, 1.0),
            hidden: linear("hidden", hidden, features * layout.cells() as i64, 1.0),
            output: linear("output", layout.moves as i64 + 3, hidden, OUTPUT_GAIN),
        }
    }

    /// Folds the norms into the kernels, and stores all weights as the arithmetic wants them.
    pub fn freeze(&mut self, kind: Kind) {
        self.blocks.iter_mut().flatten().chain([&mut self.stem]).for_each(|convolution| convolution.freeze(kind));
        for linear in self.cell_policy.iter_mut().chain([&mut self.cell_features, &mut self.hidden, &mut self.output]) {
            (linear.weight, linear.bias) = (linear.weight.to_kind(kind), linear.bias.to_kind(kind));
        }
    }

    /// From `[batch, height, width, channels]` to `[batch, moves + 3]`, in the kind of the input.
    ///
    /// Until the network is frozen, its norms use and record the statistics of the batch.
    pub fn forward(&self, inputs: &Tensor) -> Tensor {
        // Permuting only changes strides, which is how libtorch is told to keep channels last.
        let mut trunk = self.stem.forward(&inputs.permute([0, 3, 1, 2])).relu_();
        for [first, second] in &self.blocks {
            trunk = second.forward(&first.forward(&trunk).relu_()).g_add_(&trunk).relu_();
        }
        let cells = trunk.permute([0, 2, 3, 1]);
        let features = self.cell_features.forward(&cells).relu().flatten(1, 3);
        let outputs = self.output.forward(&self.hidden.forward(&features).relu_());
        let Some(cell_policy) = &self.cell_policy else { return outputs };
        let shares = cell_policy.forward(&cells);
        let placed = match &self.places {
            Some(places) => shares.flatten(1, 3).index_select(1, places),
            None if self.layout.policy == PolicyLayout::Columns => shares.sum_dim_intlist(1, false, None).flatten(1, 2),
            None => shares.flatten(1, 3),
        };
        outputs + placed.constant_pad_nd([0, self.layout.moves as i64 + 3 - placed.size()[1]])
    }
}

struct Linear {
    weight: Tensor,
    bias: Tensor,
}

impl Linear {
    fn new(name: &str, shape: [i64; 2], gain: f32, source: &mut dyn Source) -> Linear {
        Linear {
            weight: source.take(format_args!("{name}.weight"), &shape, Role::Weight(gain)),
            bias: source.take(format_args!("{name}.bias"), &shape[..1], Role::Offset(0.0)),
        }
    }

    fn forward(&self, inputs: &Tensor) -> Tensor {
        inputs.linear(&self.weight.to_kind(inputs.kind()), Some(self.bias.to_kind(inputs.kind())))
    }
}

struct Convolution {
    weight: Tensor,
    /// Added after the norm, if there is one.
    bias: Tensor,
    norm: Option<Norm>,
}

struct Norm {
    scale: Tensor,
    mean: Tensor,
    variance: Tensor,
}

impl Convolution {
    fn new(
        name: &str,
        shape: [i64; 4],
        gain: f32,
        normalization: Normalization,
        source: &mut dyn Source,
    ) -> Convolution {
        let normed = normalization == Normalization::Batch;
        let weight = source.take(format_args!("{name}.weight"), &shape, Role::Weight(if normed { 1.0 } else { gain }));
        let mut per_channel = |part: &str, role| source.take(format_args!("{name}.{part}"), &shape[..1], role);
        let bias = per_channel("bias", Role::Offset(0.0));
        let norm = normed.then(|| Norm {
            scale: per_channel("scale", Role::Offset(gain)),
            mean: per_channel("running_mean", Role::Statistic(0.0)),
            variance: per_channel("running_var", Role::Statistic(1.0)),
        });
        Convolution { weight, bias, norm }
    }

    fn freeze(&mut self, kind: Kind) {
        if let Some(Norm { scale, mean, variance }) = self.norm.take() {
            let factor = scale * (variance + NORM_EPSILON).rsqrt();
            self.weight = &self.weight * factor.view([-1, 1, 1, 1]);
            self.bias = &self.bias - mean * factor;
        }
        self.weight = self.weight.to_kind(kind).permute([0, 2, 3, 1]).contiguous().permute([0, 3, 1, 2]);
        self.bias = self.bias.to_kind(kind);
    }

    fn forward(&self, inputs: &Tensor) -> Tensor {
        let convolve = |bias: Option<Tensor>| inputs.conv2d(&self.weight.to_kind(inputs.kind()), bias, 1, 1, 1, 1);
        let Some(Norm { scale, mean, variance }) = &self.norm else {
            return convolve(Some(self.bias.to_kind(inputs.kind())));
        };
        let (scale, bias) = (Some(scale), Some(&self.bias));
        convolve(None).batch_norm(scale, bias, Some(mean), Some(variance), true, NORM_MOMENTUM, NORM_EPSILON, true)
    }
}

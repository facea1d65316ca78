//! The layers that the architectures share. Weights are cast to the kind of their input.

use tch::Tensor;

use crate::parameters::{Role, Source};

/// Outputs and the branches of a residual start small.
pub(super) const QUIET: Role = Role::Weight(0.05);
pub(super) const HE: Role = Role::Weight(1.0);

pub(super) fn like(parameter: &Tensor, inputs: &Tensor) -> Tensor {
    if parameter.kind() == inputs.kind() { parameter.shallow_clone() } else { parameter.to_kind(inputs.kind()) }
}

pub(super) fn drop_out(units: Tensor, share: f64) -> Tensor {
    if share > 0.0 { units.dropout(share, true) } else { units }
}

pub(super) struct Linear {
    pub weight: Tensor,
    bias: Option<Tensor>,
}

impl Linear {
    /// `shape` is `[outputs, inputs]`.
    pub fn new(name: &str, shape: [i64; 2], role: Role, source: &mut dyn Source) -> Linear {
        Linear::with_bias(true, name, shape, role, source)
    }

    pub fn with_bias(biased: bool, name: &str, shape: [i64; 2], role: Role, source: &mut dyn Source) -> Linear {
        Linear {
            weight: source.take(format_args!("{name}.weight"), &shape, role),
            bias: biased.then(|| source.take(format_args!("{name}.bias"), &shape[..1], Role::Offset(0.0))),
        }
    }

    pub fn forward(&self, inputs: &Tensor) -> Tensor {
        inputs.linear(&like(&self.weight, inputs), self.bias.as_ref().map(|bias| like(bias, inputs)))
    }
}

/// A norm over the last axis.
pub(super) struct Norm {
    width: i64,
    centred: bool,
    scale: Tensor,
    bias: Option<Tensor>,
}

impl Norm {
    pub fn new(name: &str, width: i64, centred: bool, biased: bool, source: &mut dyn Source) -> Norm {
        Norm {
            width,
            centred,
            scale: source.take(format_args!("{name}.scale"), &[width], Role::Offset(1.0)),
            bias: biased.then(|| source.take(format_args!("{name}.bias"), &[width], Role::Offset(0.0))),
        }
    }

    pub fn forward(&self, inputs: &Tensor) -> Tensor {
        let (scale, bias) = (Some(like(&self.scale, inputs)), self.bias.as_ref().map(|bias| like(bias, inputs)));
        if self.centred {
            return inputs.layer_norm([self.width], scale, bias, 1e-3, false);
        }
        bias.into_iter().fold(inputs.rms_norm([self.width], scale, 1e-5), |normed, bias| normed + bias)
    }
}

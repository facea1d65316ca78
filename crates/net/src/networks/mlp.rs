//! Dense layers over the whole input.

use kumite_api::settings;
use kumite_games::Layout;
use tch::Tensor;

use super::layers::{HE, Linear, drop_out};
use crate::parameters::Source;

pub(super) struct Mlp(Vec<Linear>);

impl Mlp {
    pub fn new(settings: &settings::Mlp, layout: &Layout, source: &mut dyn Source) -> Mlp {
        let width = i64::from(settings.width);
        let inputs = |layer| if layer == 0 { layout.unpacked_len() as i64 } else { width };
        let layer = |layer| Linear::new(&format!("layers.{layer}"), [width, inputs(layer)], HE, source);
        Mlp((0..settings.layers).map(layer).collect())
    }

    /// Gives `[batch, width]`.
    pub fn forward(&self, inputs: &Tensor, dropout: f64) -> Tensor {
        self.0.iter().fold(inputs.flatten(1, 3), |units, layer| drop_out(layer.forward(&units).relu_(), dropout))
    }
}

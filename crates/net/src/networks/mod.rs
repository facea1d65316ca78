//! The architectures: a body that sums up a position, and heads on top of it.

mod attention;
mod heads;
mod layers;
mod mlp;
mod resnet;

use kumite_api::settings::Network;
use kumite_games::Layout;
use tch::Tensor;

use crate::parameters::Source;
use heads::Heads;
pub use heads::{Head, Outputs};
pub(crate) use resnet::NORM_EPSILON;

enum Body {
    ResNet(resnet::ResNet),
    Mlp(mlp::Mlp),
    Attention(Box<attention::Encoder>),
}

/// A network with its tensors.
pub(crate) struct Net {
    body: Body,
    heads: Heads,
}

impl Net {
    /// Takes the extra heads' tensors last, so that play can leave them out.
    pub fn new(network: &Network, layout: &Layout, extra: &[Head], source: &mut dyn Source) -> Net {
        let body = match network {
            Network::Resnet(settings) => Body::ResNet(resnet::ResNet::new(settings, layout, source)),
            Network::Mlp(settings) => Body::Mlp(mlp::Mlp::new(settings, layout, source)),
            Network::Attention(settings) => Body::Attention(attention::Encoder::new(settings, layout, source).into()),
        };
        Net { body, heads: Heads::new(network, layout, extra, source) }
    }

    /// `inputs` is `[batch, height, width, channels]`. The outputs are of its kind.
    ///
    /// Batch norms use and record the statistics of the batch.
    pub fn forward(&self, inputs: &Tensor, dropout: f64) -> Outputs {
        let summary = match &self.body {
            Body::ResNet(tower) => tower.forward(inputs),
            Body::Mlp(layers) => layers.forward(inputs, dropout),
            Body::Attention(encoder) => encoder.forward(inputs, dropout),
        };
        self.heads.forward(summary, dropout)
    }
}

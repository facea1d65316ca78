//! The network's architecture.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The architecture.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Network {
    /// A residual tower of 3x3 convolutions, with a policy head and a win/draw/loss head.
    Resnet(ResNet),
}

impl Default for Network {
    fn default() -> Self {
        Network::Resnet(ResNet::default())
    }
}

/// A residual tower.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct ResNet {
    /// Residual blocks, of two convolutions each.
    #[schemars(range(min = 1, max = 80))]
    pub blocks: u32,
    /// Channels of each convolution. The cost grows with their square.
    #[schemars(range(min = 4, max = 1024))]
    pub channels: u32,
    /// `batch` adds batch normalization to training. Play pays nothing for it: it is folded into the weights.
    pub normalization: Normalization,
}

impl Default for ResNet {
    fn default() -> Self {
        ResNet { blocks: 3, channels: 32, normalization: Normalization::None }
    }
}

/// What follows each convolution of the tower.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Normalization {
    /// A bias.
    None,
    /// Batch normalization.
    Batch,
}

/// The number format of the arithmetic. Stored weights are always `f32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Precision {
    /// `bf16` where the device computes in it, and `f32` elsewhere.
    Auto,
    /// Single precision.
    F32,
    /// Brain floating point.
    Bf16,
}

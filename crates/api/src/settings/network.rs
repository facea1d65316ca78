//! The network's architecture.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The architecture. Each has a policy head and a win/draw/loss head.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Network {
    /// A residual tower of 3x3 convolutions.
    Resnet(ResNet),
    /// Dense layers over the whole input.
    Mlp(Mlp),
    /// A transformer encoder with a token for each cell, as in Leela Chess Zero.
    Attention(Attention),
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
    /// Every so many blocks, one adds a bias made from the mean and maximum over the board. 0 means none.
    #[schemars(range(min = 0, max = 80))]
    pub pooling_every: u32,
}

impl Default for ResNet {
    fn default() -> Self {
        ResNet { blocks: 3, channels: 32, normalization: Normalization::None, pooling_every: 0 }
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

/// Dense layers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Mlp {
    /// Hidden layers.
    #[schemars(range(min = 1, max = 32))]
    pub layers: u32,
    /// Units in each.
    #[schemars(range(min = 4, max = 8192))]
    pub width: u32,
}

impl Default for Mlp {
    fn default() -> Self {
        Mlp { layers: 3, width: 128 }
    }
}

/// A transformer encoder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Attention {
    /// Encoder layers.
    #[schemars(range(min = 1, max = 80))]
    pub layers: u32,
    /// Features of each token.
    #[schemars(range(min = 4, max = 4096), extend("multipleOf" = 4))]
    pub width: u32,
    /// Attention heads, which must divide the width.
    #[schemars(range(min = 1, max = 256))]
    pub heads: u32,
    /// Hidden units of each feed-forward layer.
    #[schemars(range(min = 4, max = 16384), extend("multipleOf" = 4))]
    pub feed_forward: u32,
    /// The activation of the feed-forward layers.
    pub activation: Activation,
    /// The BT3 embedding: features for each cell from a dense layer over the whole board, and then a feed-forward
    /// layer. 0 leaves both out.
    #[schemars(range(min = 0, max = 1024))]
    pub board_embedding: u32,
    /// Scale and shift the embedding by learnt tables, which tells the cells apart.
    pub input_gating: bool,
    /// Learnt tables over pairs of cells. `add` shifts the attention logits; `addAndMultiply` also scales the weights.
    pub logit_gating: LogitGating,
    /// If present, each layer adds attention logits that it generates from the whole board.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub smolgen: Option<Smolgen>,
    /// Subtract the mean in each norm. With this and `normBiases` off, it is an RMS norm.
    pub norm_centering: bool,
    /// Add a bias in each norm.
    pub norm_biases: bool,
    /// Give queries, keys and values a bias.
    pub qkv_biases: bool,
    /// Give the encoder's other dense layers a bias.
    pub dense_biases: bool,
    /// Where moves go from cell to cell, as in chess, score each by attention between the two.
    pub attention_policy: bool,
    /// Train with two of every four weights of the encoder's dense layers at zero.
    pub sparse: bool,
}

impl Default for Attention {
    fn default() -> Self {
        Attention {
            layers: 3,
            width: 64,
            heads: 4,
            feed_forward: 64,
            activation: Activation::Mish,
            board_embedding: 16,
            input_gating: true,
            logit_gating: LogitGating::None,
            smolgen: None,
            norm_centering: false,
            norm_biases: false,
            qkv_biases: false,
            dense_biases: true,
            attention_policy: true,
            sparse: false,
        }
    }
}

/// The activation of feed-forward layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Activation {
    /// `x tanh(ln(1 + e^x))`.
    Mish,
    /// `max(0, x)^2`.
    SquaredRelu,
}

/// Learnt tables over pairs of cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum LogitGating {
    /// No table.
    None,
    /// One that is added before the softmax.
    Add,
    /// That, and one that multiplies the weights after it.
    AddAndMultiply,
}

/// Attention logits that depend on the whole board.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Smolgen {
    /// Features that each token is compressed to.
    #[schemars(range(min = 1, max = 256))]
    pub compressed: u32,
    /// Units that sum up the board.
    #[schemars(range(min = 4, max = 4096))]
    pub hidden: u32,
    /// Units for each head. One matrix, shared by all heads of all layers, turns them into logits.
    #[schemars(range(min = 4, max = 4096))]
    pub generated: u32,
}

impl Default for Smolgen {
    fn default() -> Self {
        Smolgen { compressed: 8, hidden: 32, generated: 32 }
    }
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
    /// Eight-bit integers, for play with a ResNet on a processor with AVX2. Anywhere else it is `auto`.
    Int8,
}

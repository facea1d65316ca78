//! The transformer encoder of Leela Chess Zero, for any grid. Norms follow each sum, and are balanced as in DeepNorm.

use kumite_api::settings::{Activation, Attention, LogitGating};
use kumite_games::Layout;
use tch::Tensor;

use super::layers::{HE, Linear, Norm, QUIET, drop_out, like};
use crate::parameters::{Role, Source};

/// The planes that the board embedding reads: in chess, the pieces as they stand.
const BOARD_PLANES: i64 = 12;

pub(super) struct Encoder {
    cells: i64,
    heads: i64,
    /// What each sublayer's output is scaled by.
    alpha: f64,
    board: Option<(Linear, i64)>,
    tokens: Linear,
    token_norm: Option<Norm>,
    /// A factor and a shift for each feature of each cell.
    gates: Option<[Tensor; 2]>,
    embedding_layer: Option<FeedForward>,
    /// From a head's generated units to its logits. Every head of every layer uses it.
    smolgen_logits: Option<Linear>,
    layers: Vec<Layer>,
}

struct Layer {
    projections: [Linear; 3],
    smolgen: Option<Smolgen>,
    added: Option<Tensor>,
    multiplied: Option<Tensor>,
    output: Linear,
    norm: Norm,
    feed_forward: FeedForward,
}

struct FeedForward {
    activation: Activation,
    up: Linear,
    down: Linear,
    norm: Norm,
}

struct Smolgen {
    compress: Linear,
    stages: [(Linear, Norm); 2],
}

/// Declares the parts of an encoder.
struct Builder<'a> {
    settings: &'a Attention,
    cells: i64,
    width: i64,
    source: &'a mut dyn Source,
}

impl Builder<'_> {
    fn norm(&mut self, name: &str) -> Norm {
        Norm::new(name, self.width, self.settings.norm_centering, self.settings.norm_biases, self.source)
    }

    /// A dense layer with `variance` times Glorot's.
    fn dense(&mut self, name: &str, shape: [i64; 2], variance: f32, biased: bool, prunable: bool) -> Linear {
        let gain = (variance * shape[1] as f32 / (shape[0] + shape[1]) as f32).sqrt();
        let role = if prunable && self.settings.sparse { Role::Sparse(gain) } else { Role::Weight(gain) };
        Linear::with_bias(biased, name, shape, role, self.source)
    }

    fn beta(&self) -> f32 {
        (8.0 * self.settings.layers as f32).powf(-0.25)
    }

    fn feed_forward(&mut self, name: &str, prunable: bool) -> FeedForward {
        let (hidden, beta, biased) = (i64::from(self.settings.feed_forward), self.beta(), self.settings.dense_biases);
        FeedForward {
            activation: self.settings.activation,
            up: self.dense(&format!("{name}.up"), [hidden, self.width], beta, biased, prunable),
            down: self.dense(&format!("{name}.down"), [self.width, hidden], beta, biased, prunable),
            norm: self.norm(&format!("{name}.norm")),
        }
    }

    fn smolgen(&mut self, name: &str) -> Option<Smolgen> {
        let sizes = self.settings.smolgen.as_ref()?;
        let (compressed, hidden) = (i64::from(sizes.compressed), i64::from(sizes.hidden));
        let compress = self.dense(&format!("{name}.compress"), [compressed, self.width], 1.0, false, false);
        let generated = i64::from(self.settings.heads) * i64::from(sizes.generated);
        let stages = [("hidden", [hidden, compressed * self.cells]), ("generate", [generated, hidden])];
        let stages = stages.map(|(stage, shape)| {
            let dense = self.dense(&format!("{name}.{stage}"), shape, 1.0, true, false);
            (dense, Norm::new(&format!("{name}.{stage}_norm"), shape[0], true, true, self.source))
        });
        Some(Smolgen { compress, stages })
    }

    fn layer(&mut self, number: u32) -> Layer {
        let (settings, square, beta) = (self.settings, [self.width; 2], self.beta());
        let (name, table) = (|part| format!("layers.{number}.{part}"), [settings.heads.into(), self.cells, self.cells]);
        Layer {
            projections: [("query", 1.0), ("key", 1.0), ("value", beta)]
                .map(|(part, variance)| self.dense(&name(part), square, variance, settings.qkv_biases, true)),
            smolgen: self.smolgen(&name("smolgen")),
            added: (settings.logit_gating != LogitGating::None)
                .then(|| self.source.take(format_args!("{}", name("logit_shift")), &table, Role::Offset(0.0))),
            multiplied: (settings.logit_gating == LogitGating::AddAndMultiply)
                .then(|| self.source.take(format_args!("{}", name("weight_gate")), &table, Role::Gate)),
            output: self.dense(&name("output"), square, beta, settings.dense_biases, true),
            norm: self.norm(&name("norm")),
            feed_forward: self.feed_forward(&name("feed_forward"), true),
        }
    }
}

impl Encoder {
    pub fn new(settings: &Attention, layout: &Layout, source: &mut dyn Source) -> Encoder {
        let (cells, width, channels) = (layout.cells() as i64, i64::from(settings.width), layout.channels() as i64);
        let (extra, planes) = (i64::from(settings.board_embedding), channels.min(BOARD_PLANES));
        let mut parts = Builder { settings, cells, width, source };
        Encoder {
            cells,
            heads: settings.heads.into(),
            alpha: (2.0 * f64::from(settings.layers)).powf(-0.25),
            board: (extra > 0)
                .then(|| (Linear::new("embedding.board", [cells * extra, cells * planes], HE, parts.source), planes)),
            tokens: Linear::new("embedding.tokens", [width, channels + extra], HE, parts.source),
            token_norm: (extra > 0).then(|| parts.norm("embedding.norm")),
            gates: settings.input_gating.then(|| {
                [("gate", Role::Gate), ("shift", Role::Offset(0.0))]
                    .map(|(name, role)| parts.source.take(format_args!("embedding.{name}"), &[cells, width], role))
            }),
            embedding_layer: (extra > 0).then(|| parts.feed_forward("embedding.feed_forward", false)),
            smolgen_logits: settings.smolgen.as_ref().map(|sizes| {
                Linear::with_bias(false, "smolgen", [cells * cells, sizes.generated.into()], QUIET, parts.source)
            }),
            layers: (0..settings.layers).map(|number| parts.layer(number)).collect(),
        }
    }

    /// Gives `[batch, cells, width]`.
    pub fn forward(&self, inputs: &Tensor, dropout: f64) -> Tensor {
        self.layers.iter().fold(self.embed(inputs.flatten(1, 2), dropout), |tokens, layer| {
            let attended = drop_out(self.attend(layer, &tokens), dropout);
            layer.feed_forward.forward(layer.norm.forward(&(tokens + attended * self.alpha)), self.alpha, dropout)
        })
    }

    fn embed(&self, mut tokens: Tensor, dropout: f64) -> Tensor {
        if let Some((board, planes)) = &self.board {
            let features = board.forward(&tokens.narrow(2, 0, *planes).flatten(1, 2)).unflatten(1, [self.cells, -1]);
            tokens = Tensor::cat(&[tokens, features], 2);
        }
        tokens = self.token_norm.iter().fold(self.tokens.forward(&tokens).mish(), |tokens, norm| norm.forward(&tokens));
        if let Some([gate, shift]) = &self.gates {
            tokens = like(shift, &tokens).addcmul(&tokens, &like(gate, &tokens));
        }
        self.embedding_layer.iter().fold(tokens, |tokens, layer| layer.forward(tokens, self.alpha, dropout))
    }

    fn attend(&self, layer: &Layer, tokens: &Tensor) -> Tensor {
        let by_head = |projection: &Linear| projection.forward(tokens).unflatten(2, [self.heads, -1]).transpose(1, 2);
        let [queries, keys, values] = layer.projections.each_ref().map(by_head);
        let depth = queries.size()[3] as f64;
        let mut logits = (queries / depth.sqrt()).matmul(&keys.transpose(2, 3));
        if let (Some(Smolgen { compress, stages }), Some(shared)) = (&layer.smolgen, &self.smolgen_logits) {
            let stage = |units: Tensor, (dense, norm): &(Linear, Norm)| norm.forward(&dense.forward(&units).silu());
            let generated = stages.iter().fold(compress.forward(tokens).flatten(1, 2), stage);
            logits += shared.forward(&generated.unflatten(1, [self.heads, -1])).unflatten(2, [self.cells; 2]);
        }
        if let Some(added) = &layer.added {
            logits += like(added, tokens);
        }
        let weights =
            layer.multiplied.iter().fold(logits.softmax(3, None), |weights, gate| weights * like(gate, tokens));
        layer.output.forward(&weights.matmul(&values).transpose(1, 2).flatten(2, 3))
    }
}

impl FeedForward {
    fn forward(&self, tokens: Tensor, alpha: f64, dropout: f64) -> Tensor {
        let hidden = match self.activation {
            Activation::Mish => self.up.forward(&tokens).mish(),
            Activation::SquaredRelu => self.up.forward(&tokens).relu().square(),
        };
        self.norm.forward(&(tokens + drop_out(self.down.forward(&hidden), dropout) * alpha))
    }
}

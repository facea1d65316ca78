//! A ResNet's forward pass in eight-bit integers. tch binds none of libtorch's quantized convolutions.

mod kernel;

use kumite_api::settings::Network;
use kumite_games::{Layout, PolicyLayout};

use crate::Model;
use kernel::{Board, Convolution, Dense, GROUP};

/// Bytes of input over which sums stay in 16 bits. The input planes are all at full scale, so theirs is shorter.
const STRETCH: usize = 96;
const STEM_STRETCH: usize = 24;

pub(crate) struct Quantized {
    layout: Layout,
    channels: usize,
    /// How many of `readout`'s channels feed `hidden`. Those after them are shares of moves' logits.
    features: usize,
    stem: Convolution,
    blocks: Vec<(Convolution, Option<Dense>, Convolution)>,
    readout: Convolution,
    hidden: Dense,
    output: Dense,
    /// Each move that has a share from a cell, with the place of that share.
    shares: Vec<(usize, usize)>,
    planes: Board,
    board: Board,
    trunk: Vec<f32>,
    branch: Vec<f32>,
    cells: Vec<f32>,
    gathered: Vec<f32>,
    units: Vec<f32>,
}

impl Quantized {
    /// `None` if the model or the processor does not suit.
    pub fn new(model: &Model) -> Option<Quantized> {
        let layout = model.rules.layout().clone();
        let Network::Resnet(tower) = &model.network else { return None };
        if !kernel::is_supported() || layout.levels.iter().any(|&scale| scale < 0.0) {
            return None;
        }
        let (model, channels) = (model.folded(), tower.channels as usize);
        // The weights and biases of some layers with the same inputs, as those of one.
        let joined = |layers: &[&str]| {
            let part = |part| layers.iter().filter_map(|layer| model.numbers(&format!("{layer}.{part}"))).collect();
            ["weight", "bias"].map(|name| Vec::<&[f32]>::as_slice(&part(name)).concat())
        };
        let convolution = |layers: &[&str], size, board: &Board, stretch| {
            let [weights, biases] = joined(layers);
            Convolution::new(&weights, &biases, size, board, stretch)
        };
        let dense = |layers: &[&str]| {
            let [weights, biases] = joined(layers);
            (!biases.is_empty()).then(|| Dense::new(&weights, &biases))
        };
        let (padded, cells) = (channels.next_multiple_of(GROUP), layout.cells());
        let [planes, board] =
            [layout.channels(), padded].map(|channels| Board::new(layout.height, layout.width, channels));
        let block = |block| {
            let [first, pool, second] = ["conv1", "pool", "conv2"].map(|part| format!("blocks.{block}.{part}"));
            (convolution(&[&first], 3, &board, STRETCH), dense(&[&pool]), convolution(&[&second], 3, &board, STRETCH))
        };
        let readout = convolution(&["cell_features", "policy.cells"], 1, &board, STEM_STRETCH);
        let features = model.numbers("cell_features.bias")?.len();
        let share = |cell: usize, kind: usize| cell * readout.outputs() + features + kind;
        let shares = match &layout.policy {
            PolicyLayout::Dense => Vec::new(),
            PolicyLayout::Columns => (0..cells).map(|cell| (cell % layout.width, share(cell, 0))).collect(),
            PolicyLayout::Cells => (0..cells).map(|cell| (cell, share(cell, 0))).collect(),
            PolicyLayout::Placed { places, .. } => {
                places.iter().map(|&(cell, kind)| share(cell.into(), kind.into())).enumerate().collect()
            }
        };
        Some(Quantized {
            stem: convolution(&["stem"], 3, &planes, STEM_STRETCH),
            blocks: (0..tower.blocks).map(block).collect(),
            hidden: dense(&["hidden"])?,
            output: dense(&["policy.board", "value"])?,
            trunk: vec![0.0; cells * padded],
            branch: vec![0.0; cells * padded],
            cells: vec![0.0; cells * readout.outputs()],
            gathered: Vec::new(),
            units: vec![0.0; model.numbers("hidden.bias")?.len()],
            layout,
            channels,
            features,
            readout,
            shares,
            planes,
            board,
        })
    }

    /// See [`kumite_search::Network::forward`].
    pub fn forward(&mut self, inputs: &[f32], outputs: &mut Vec<f32>) {
        let (size, width) = (self.layout.unpacked_len(), self.layout.moves + 3);
        outputs.resize(inputs.len() / size * width, 0.0);
        for (input, output) in inputs.chunks(size).zip(outputs.chunks_mut(width)) {
            // SAFETY: `new` has made sure that the processor has these features.
            unsafe { self.evaluate(input, output) };
        }
    }

    /// Each layer's ReLU is left to whatever reads its output.
    #[target_feature(enable = "avx2,fma")]
    fn evaluate(&mut self, input: &[f32], output: &mut [f32]) {
        self.planes.fill(input);
        self.stem.apply::<false>(&self.planes, &mut self.trunk);
        for (first, pool, second) in &self.blocks {
            self.board.fill(&self.trunk);
            first.apply::<false>(&self.board, &mut self.branch);
            if let Some(pool) = pool {
                self.gathered.clear();
                self.gathered.resize(3 * self.channels, 0.0);
                let (pooled, biases) = self.gathered.split_at_mut(2 * self.channels);
                let ((means, maxima), share) = (pooled.split_at_mut(self.channels), 1.0 / self.layout.cells() as f32);
                for cell in self.branch.chunks(first.outputs()) {
                    for ((mean, maximum), &unit) in means.iter_mut().zip(&mut *maxima).zip(cell) {
                        (*mean, *maximum) = (*mean + unit.max(0.0) * share, maximum.max(unit));
                    }
                }
                pool.apply(pooled, biases);
                for cell in self.branch.chunks_mut(first.outputs()) {
                    cell.iter_mut().zip(&*biases).for_each(|(unit, bias)| *unit += bias);
                }
            }
            self.board.fill(&self.branch);
            second.apply::<true>(&self.board, &mut self.trunk);
        }
        self.board.fill(&self.trunk);
        self.readout.apply::<false>(&self.board, &mut self.cells);
        self.gathered.clear();
        for cell in self.cells.chunks(self.readout.outputs()) {
            // A copy of a fixed length needs no call.
            let length = self.gathered.len() + self.features;
            self.gathered.extend_from_slice(&cell[..GROUP]);
            self.gathered.truncate(length);
        }
        self.hidden.apply(&self.gathered, &mut self.units);
        self.output.apply(&self.units, output);
        self.shares.iter().for_each(|&(index, place)| output[index] += self.cells[place]);
    }
}

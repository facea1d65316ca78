//! A network's numbers, with what they mean.

use std::{collections::HashMap, ops::Range};

use kumite_api::settings::{Network, Normalization, ResNet};
use kumite_games::{Rules, random_stream};
use tch::{Device, Kind, TchError, Tensor};

use crate::{
    Head, Outputs, Parameter,
    networks::{NORM_EPSILON, Net},
    parameters::Views,
};

/// A network for a game.
#[derive(Clone, Debug)]
pub struct Model {
    /// The game.
    pub rules: Rules,
    /// The architecture.
    pub network: Network,
    /// The iteration that made it.
    pub iteration: u32,
    /// The trained parameters, end to end. One flat vector lets an optimizer step take a few operations in all.
    pub weights: Vec<f32>,
    /// The running statistics, end to end.
    pub statistics: Vec<f32>,
    heads: Vec<Head>,
    parameters: Vec<Parameter>,
}

impl Model {
    /// An untrained model with no extra heads.
    pub fn new(rules: &Rules, network: &Network, seed: u32) -> Model {
        let mut model = Model::declare(rules, network, &[]);
        model.fill(seed);
        model
    }

    /// A model that has no numbers yet.
    pub(crate) fn declare(rules: &Rules, network: &Network, heads: &[Head]) -> Model {
        let mut parameters = Vec::new();
        Net::new(network, rules.layout(), heads, &mut parameters);
        let (rules, network, heads) = (rules.clone(), network.clone(), heads.to_vec());
        Model { rules, network, iteration: 0, weights: vec![], statistics: vec![], heads, parameters }
    }

    /// How many numbers such a model would hold.
    pub fn size_of(rules: &Rules, network: &Network) -> usize {
        Model::declare(rules, network, &[]).parameters.iter().map(Parameter::size).sum()
    }

    fn fill(&mut self, seed: u32) {
        let mut random = random_stream(&[seed.into()]);
        for parameter in &self.parameters {
            let flat = if parameter.is_trained() { &mut self.weights } else { &mut self.statistics };
            flat.extend(parameter.initial(&mut random));
        }
    }

    /// The same numbers, for a game with the same planes and moves.
    pub fn with_rules(self, rules: Rules) -> Model {
        assert!(!rules.layout().unfits(self.rules.layout()), "the network does not fit the game");
        Model { rules, ..self }
    }

    /// The same model with these extra heads. Those that it lacks start untrained.
    pub fn with_heads(&self, heads: &[Head], seed: u32) -> Model {
        let mut model = Model::declare(&self.rules, &self.network, heads);
        model.fill(seed);
        let weights = model.carry_over(self, &self.weights, model.weights.clone());
        Model { weights, statistics: self.statistics.clone(), iteration: self.iteration, ..model }
    }

    /// Copies into `ours`, which is laid out like our weights, what `theirs` holds for the parameters that we share.
    pub fn carry_over(&self, other: &Model, theirs: &[f32], mut ours: Vec<f32>) -> Vec<f32> {
        let places: HashMap<_, _> = other.spans(true).map(|(parameter, span)| (&parameter.name, span)).collect();
        for (parameter, span) in self.spans(true) {
            if let Some(place) = places.get(&parameter.name) {
                ours[span].copy_from_slice(&theirs[place.clone()]);
            }
        }
        ours
    }

    /// The extra heads.
    pub fn heads(&self) -> &[Head] {
        &self.heads
    }

    /// The trained parameters or the statistics, each with the place of its numbers.
    pub fn spans(&self, trained: bool) -> impl Iterator<Item = (&Parameter, Range<usize>)> {
        self.parameters.iter().filter(move |parameter| parameter.is_trained() == trained).scan(0, |end, parameter| {
            *end += parameter.size();
            Some((parameter, *end - parameter.size()..*end))
        })
    }

    /// The numbers of a parameter.
    pub(crate) fn numbers(&self, name: &str) -> Option<&[f32]> {
        let find = |trained| self.spans(trained).find(|(parameter, _)| parameter.name == name).map(|(_, span)| span);
        find(true).map(|span| &self.weights[span]).or_else(|| find(false).map(|span| &self.statistics[span]))
    }

    /// Whether every number is finite.
    pub fn is_finite(&self) -> bool {
        self.weights.iter().chain(&self.statistics).all(|number| number.is_finite())
    }

    /// The forward pass of training, over the caller's tensors in place of this model's numbers.
    ///
    /// `inputs` is `[batch, height, width, channels]`. It updates `statistics`.
    pub fn forward(&self, weights: &Tensor, statistics: &Tensor, inputs: &Tensor, dropout: f64) -> Outputs {
        let mut views = Views::new(&self.parameters, weights, statistics, false);
        Net::new(&self.network, self.rules.layout(), &self.heads, &mut views).forward(inputs, dropout)
    }

    /// The same function, with each batch norm folded into its convolution.
    pub fn folded(&self) -> Model {
        let Network::Resnet(tower @ ResNet { normalization: Normalization::Batch, .. }) = &self.network else {
            return self.clone();
        };
        let plain = Network::Resnet(ResNet { normalization: Normalization::None, ..tower.clone() });
        let model = Model::declare(&self.rules, &plain, &self.heads);
        let mut weights = Vec::new();
        for Parameter { name, .. } in &model.parameters {
            let (layer, part) = name.rsplit_once('.').expect("a name has parts");
            let numbers = self.numbers(name).expect("folding only takes parameters away");
            let norm = ["scale", "running_mean", "running_var"].map(|part| self.numbers(&format!("{layer}.{part}")));
            let [Some(scale), Some(mean), Some(variance)] = norm else {
                weights.extend(numbers);
                continue;
            };
            for (channel, row) in numbers.chunks(numbers.len() / scale.len()).enumerate() {
                let factor = scale[channel] / (variance[channel] + NORM_EPSILON as f32).sqrt();
                weights
                    .extend(row.iter().map(|x| if part == "bias" { x - mean[channel] * factor } else { x * factor }));
            }
        }
        Model { weights, iteration: self.iteration, ..model }
    }

    /// The network as play computes it, with its weights as the arithmetic wants them.
    pub(crate) fn freeze(&self, device: Device, kind: Kind, extra_heads: bool) -> Result<Net, TchError> {
        let model = self.folded();
        let weights = Tensor::f_from_slice(&model.weights)?.f_to_device(device)?.f_to_kind(kind)?;
        let mut views = Views::new(&model.parameters, &weights, &weights, true);
        Ok(Net::new(&model.network, model.rules.layout(), if extra_heads { &model.heads } else { &[] }, &mut views))
    }
}

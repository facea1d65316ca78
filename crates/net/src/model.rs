//! A network's numbers, with what they mean.

use kumite_api::settings::Network;
use kumite_games::{Rules, random_stream};
use tch::Tensor;

use crate::{
    Parameter,
    parameters::{Source, Views},
    resnet::ResNet,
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
    parameters: Vec<Parameter>,
}

impl Model {
    /// An untrained model.
    pub fn new(rules: &Rules, network: &Network, seed: u32) -> Model {
        let mut model = Model::declare(rules, network);
        let mut random = random_stream(&[seed.into()]);
        for parameter in &model.parameters {
            let flat = if parameter.is_trained() { &mut model.weights } else { &mut model.statistics };
            flat.extend(parameter.initial(&mut random));
        }
        model
    }

    /// A model that has no numbers yet.
    pub(crate) fn declare(rules: &Rules, network: &Network) -> Model {
        let (rules, network) = (rules.clone(), network.clone());
        let mut model = Model { rules, network, iteration: 0, weights: vec![], statistics: vec![], parameters: vec![] };
        let mut parameters = Vec::new();
        model.build(&mut parameters);
        model.parameters = parameters;
        model
    }

    /// The same numbers, for a game with the same planes and moves.
    pub fn with_rules(self, rules: Rules) -> Model {
        assert!(rules.layout() == self.rules.layout(), "the network does not fit the game");
        Model { rules, ..self }
    }

    /// The parameters, in the order in which their numbers lie.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// Whether every number is finite.
    pub fn is_finite(&self) -> bool {
        self.weights.iter().chain(&self.statistics).all(|number| number.is_finite())
    }

    /// The forward pass of training, over the caller's tensors in place of this model's numbers.
    ///
    /// `inputs` is `[batch, height, width, channels]` and the result `[batch, moves + 3]`. It updates `statistics`.
    pub fn forward(&self, weights: &Tensor, statistics: &Tensor, inputs: &Tensor) -> Tensor {
        self.bind(weights, statistics).forward(inputs)
    }

    pub(crate) fn bind(&self, weights: &Tensor, statistics: &Tensor) -> ResNet {
        self.build(&mut Views::new(&self.parameters, weights, statistics))
    }

    fn build(&self, source: &mut dyn Source) -> ResNet {
        let Network::Resnet(settings) = &self.network;
        ResNet::new(settings, self.rules.layout(), source)
    }
}

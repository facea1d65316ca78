//! The named parts of a network's numbers.

use kumite_games::Random;
use rand_distr::{Distribution, StandardNormal};
use tch::Tensor;

/// One tensor of a network.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// Its name in a model file.
    pub name: String,
    /// Its shape, as PyTorch would have it.
    pub shape: Vec<i64>,
    /// What it is, and how it starts.
    pub role: Role,
}

/// What a parameter is, and how it starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// A matrix or kernel. It starts at this multiple of He's scale, and it decays.
    Weight(f32),
    /// The same, of which two in every four along the input are kept at zero.
    Sparse(f32),
    /// A factor that starts at 1, and is never below 0.
    Gate,
    /// A bias or a norm's scale. It starts at this value.
    Offset(f32),
    /// A running statistic, which no gradient changes. It starts at this value.
    Statistic(f32),
}

impl Parameter {
    /// How many numbers it holds.
    pub fn size(&self) -> usize {
        self.shape.iter().product::<i64>() as usize
    }

    /// Whether the optimizer changes it.
    pub fn is_trained(&self) -> bool {
        !matches!(self.role, Role::Statistic(_))
    }

    pub(crate) fn initial(&self, random: &mut Random) -> Vec<f32> {
        match self.role {
            Role::Offset(value) | Role::Statistic(value) => vec![value; self.size()],
            Role::Gate => vec![1.0; self.size()],
            Role::Weight(gain) | Role::Sparse(gain) => {
                let deviation = gain * (2.0 * self.shape[0] as f32 / self.size() as f32).sqrt();
                StandardNormal.sample_iter(random).take(self.size()).map(|unit: f32| unit * deviation).collect()
            }
        }
    }
}

/// Gives a network its tensors as it names them. So one piece of code both declares a network and binds it.
pub(crate) trait Source {
    fn take(&mut self, name: std::fmt::Arguments<'_>, shape: &[i64], role: Role) -> Tensor;
}

/// Notes each parameter, and hands out empty tensors.
impl Source for Vec<Parameter> {
    fn take(&mut self, name: std::fmt::Arguments<'_>, shape: &[i64], role: Role) -> Tensor {
        self.push(Parameter { name: name.to_string(), shape: shape.to_vec(), role });
        Tensor::new()
    }
}

/// Hands out views of two flat tensors.
pub(crate) struct Views {
    weights: std::vec::IntoIter<Tensor>,
    statistics: std::vec::IntoIter<Tensor>,
    /// Whether kernels are copied so that their channels come last in memory.
    channels_last: bool,
}

impl Views {
    pub fn new(parameters: &[Parameter], weights: &Tensor, statistics: &Tensor, channels_last: bool) -> Views {
        let split = |flat: &Tensor, trained: bool| {
            let sizes: Vec<i64> =
                parameters.iter().filter(|p| p.is_trained() == trained).map(|p| p.size() as i64).collect();
            if sizes.is_empty() { Vec::new() } else { flat.split_with_sizes(sizes, 0) }.into_iter()
        };
        Views { weights: split(weights, true), statistics: split(statistics, false), channels_last }
    }
}

impl Source for Views {
    fn take(&mut self, _: std::fmt::Arguments<'_>, shape: &[i64], role: Role) -> Tensor {
        let views = if matches!(role, Role::Statistic(_)) { &mut self.statistics } else { &mut self.weights };
        let view = views.next().expect("the network was declared by the same code").view(shape);
        if self.channels_last && shape.len() == 4 {
            return view.permute([0, 2, 3, 1]).contiguous().permute([0, 3, 1, 2]);
        }
        view
    }
}

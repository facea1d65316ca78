//! A model as a graph that PyTorch runs with none of our code.

use std::path::Path;

use tch::{CModule, Device, Kind, TchError, Tensor};

use crate::{Model, compute::first_line};

impl Model {
    /// Writes a TorchScript module from `[batch, channels, height, width]` to the outputs side by side.
    pub fn write_graph(&self, path: &Path, extra_heads: bool) -> Result<(), String> {
        let write = || -> Result<(), TchError> {
            let (layout, _no_gradients) = (self.rules.layout(), tch::no_grad_guard());
            let network = self.freeze(Device::Cpu, Kind::Float, extra_heads)?;
            let shape = [2, layout.channels(), layout.height, layout.width].map(|size| size as i64);
            let inputs = [Tensor::f_zeros(shape, (Kind::Float, Device::Cpu))?];
            let mut run = |inputs: &[Tensor]| vec![network.forward(&inputs[0].permute([0, 2, 3, 1]), 0.0).joined()];
            CModule::create_by_tracing("Kumite", "forward", &inputs, &mut run)?.save(path)
        };
        write().map_err(|error| first_line(&error))
    }
}

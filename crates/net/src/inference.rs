//! The tuned forward pass: folded norms, channels last, no gradients, and one copy each way.

use kumite_api::settings::Precision;
use kumite_search::{EvaluationError, Network};
use tch::{Device, Kind, TchError, Tensor};

use crate::{Compute, Model, compute::first_line, resnet::ResNet, use_threads};

/// On a processor a batch goes through in pieces of this many positions, whose activations stay in its cache.
const CPU_PIECE: i64 = 64;
/// Batches are padded to a multiple of these, since libtorch picks and compiles kernels anew for each size.
const CPU_STEP: i64 = 8;
const GPU_STEP: i64 = 64;

/// A model that is ready to play, on one thread.
pub struct Inference {
    network: ResNet,
    device: Device,
    kind: Kind,
    shape: [i64; 4],
}

impl Inference {
    /// Puts a model on the device of one of the process's threads.
    pub fn new(
        model: &Model,
        compute: Compute,
        thread: usize,
        precision: Precision,
    ) -> Result<Inference, EvaluationError> {
        use_threads(1);
        let (device, kind, layout) = (compute.device(thread), compute.kind(precision), model.rules.layout());
        let upload = |numbers: &[f32]| Tensor::f_from_slice(numbers)?.f_to_device(device);
        let mut network =
            model.bind(&upload(&model.weights).map_err(failed)?, &upload(&model.statistics).map_err(failed)?);
        network.freeze(kind);
        let shape = [-1, layout.height as i64, layout.width as i64, layout.channels() as i64];
        Ok(Inference { network, device, kind, shape })
    }

    fn run(&self, inputs: &[f32], outputs: &mut Vec<f32>) -> Result<(), TchError> {
        let _no_gradients = tch::no_grad_guard();
        let batch = Tensor::f_from_slice(inputs)?.f_view(self.shape)?.f_to_device(self.device)?.f_to_kind(self.kind)?;
        let count = batch.size()[0];
        let (piece, step) = if self.device.is_cuda() { (count, GPU_STEP) } else { (CPU_PIECE, CPU_STEP) };
        outputs.clear();
        for piece in batch.f_split(piece, 0)? {
            let rows = piece.size()[0];
            let padding = if rows < CPU_STEP && !self.device.is_cuda() { 0 } else { (-rows).rem_euclid(step) };
            let padded = if padding == 0 { piece } else { piece.f_constant_pad_nd([0, 0, 0, 0, 0, 0, 0, padding])? };
            let answers = self.network.forward(&padded).f_narrow(0, 0, rows)?.f_to_kind(Kind::Float)?;
            let (start, numbers) = (outputs.len(), answers.numel());
            outputs.resize(start + numbers, 0.0);
            answers.f_copy_data(&mut outputs[start..], numbers)?;
        }
        Ok(())
    }
}

fn failed(error: TchError) -> EvaluationError {
    EvaluationError(format!("the network failed: {}", first_line(&error)))
}

impl Network for Inference {
    fn forward(&mut self, inputs: &[f32], outputs: &mut Vec<f32>) -> Result<(), EvaluationError> {
        use_threads(1);
        self.run(inputs, outputs).map_err(failed)
    }
}

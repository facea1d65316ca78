//! The tuned forward pass: folded norms, channels last, no gradients, and one copy each way.

use kumite_api::settings::Precision;
use kumite_search::{EvaluationError, Network};
use tch::{Device, Kind, TchError, Tensor};

#[cfg(target_arch = "x86_64")]
use crate::int8::Quantized;
use crate::{Compute, Model, compute::first_line, networks::Net, use_threads};

/// On a processor a batch goes through in pieces of this many positions, whose activations stay in its cache.
const CPU_PIECE: i64 = 64;
/// Batches are padded to a multiple of these, since libtorch picks and compiles kernels anew for each size.
const CPU_STEP: i64 = 8;
const GPU_STEP: i64 = 64;

/// A model that is ready to play, on one thread.
pub struct Inference(Backend);

enum Backend {
    Torch(Box<Torch>),
    #[cfg(target_arch = "x86_64")]
    Int8(Box<Quantized>),
}

struct Torch {
    network: Net,
    device: Device,
    kind: Kind,
    shape: [i64; 4],
    /// On a GPU, the page-locked memory that inputs go through. It only grows.
    pinned: Option<Tensor>,
}

impl Inference {
    /// Puts a model on the device of one of the process's threads.
    pub fn new(
        model: &Model,
        compute: Compute,
        thread: usize,
        precision: Precision,
    ) -> Result<Inference, EvaluationError> {
        #[cfg(target_arch = "x86_64")]
        if precision == Precision::Int8
            && !compute.is_gpu()
            && let Some(quantized) = Quantized::new(model)
        {
            return Ok(Inference(Backend::Int8(Box::new(quantized))));
        }
        use_threads(1);
        let (device, kind, layout) = (compute.device(thread), compute.kind(precision), model.rules.layout());
        let network = model.freeze(device, kind, false).map_err(failed)?;
        let shape = [-1, layout.height as i64, layout.width as i64, layout.channels() as i64];
        Ok(Inference(Backend::Torch(Box::new(Torch { network, device, kind, shape, pinned: None }))))
    }
}

impl Torch {
    fn upload(&mut self, inputs: &[f32]) -> Result<Tensor, TchError> {
        let batch = Tensor::f_from_slice(inputs)?;
        if !self.device.is_cuda() {
            return Ok(batch);
        }
        let pinned = match self.pinned.take().filter(|pinned| pinned.numel() >= inputs.len()) {
            Some(pinned) => pinned,
            None => Tensor::f_empty([inputs.len().next_power_of_two() as i64], (Kind::Float, Device::Cpu))?
                .f_pin_memory(self.device)?,
        };
        let mut staged = self.pinned.insert(pinned).f_narrow(0, 0, inputs.len() as i64)?;
        staged.f_copy_(&batch)?;
        // Reading the answers waits for the device, so this copy is over before the buffer is filled again.
        staged.f_to_device_(self.device, Kind::Float, true, false)
    }

    fn run(&mut self, inputs: &[f32], outputs: &mut Vec<f32>) -> Result<(), TchError> {
        use_threads(1);
        let _no_gradients = tch::no_grad_guard();
        let batch = self.upload(inputs)?.f_view(self.shape)?.f_to_kind(self.kind)?;
        let count = batch.size()[0];
        let (piece, step) = if self.device.is_cuda() { (count, GPU_STEP) } else { (CPU_PIECE, CPU_STEP) };
        outputs.clear();
        for piece in batch.f_split(piece, 0)? {
            let rows = piece.size()[0];
            let padding = if rows < CPU_STEP && !self.device.is_cuda() { 0 } else { (-rows).rem_euclid(step) };
            let padded = if padding == 0 { piece } else { piece.f_constant_pad_nd([0, 0, 0, 0, 0, 0, 0, padding])? };
            let answers = self.network.forward(&padded, 0.0).joined().f_narrow(0, 0, rows)?.f_to_kind(Kind::Float)?;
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
        match &mut self.0 {
            Backend::Torch(torch) => torch.run(inputs, outputs).map_err(failed)?,
            #[cfg(target_arch = "x86_64")]
            Backend::Int8(quantized) => quantized.forward(inputs, outputs),
        }
        Ok(())
    }
}

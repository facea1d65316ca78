//! Where networks run, and on how many cores.

use std::{cell::Cell, fmt, sync::Mutex};

use kumite_api::{Device, settings::Precision};
use tch::{Cuda, Kind, TchError, Tensor};

use crate::ffi;

/// A GPU was asked for, and there is none to use.
#[derive(Debug, thiserror::Error)]
#[error("a GPU was asked for, but {0}")]
pub struct NoGpu(String);

/// The devices of this process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Compute {
    gpus: usize,
    has_bf16: bool,
}

impl Compute {
    /// Finds the devices that `wanted` allows.
    pub fn select(wanted: Device) -> Result<Compute, NoGpu> {
        ffi::keep_freed_memory();
        match wanted {
            Device::Cpu => Ok(Compute::cpu()),
            Device::Cuda => Compute::cuda(),
            Device::Auto => Ok(Compute::cuda().unwrap_or_else(|NoGpu(cause)| {
                if ffi::cuda_generation().is_some() {
                    tracing::warn!("running on the processor: there is a GPU, but {cause}");
                }
                Compute::cpu()
            })),
        }
    }

    fn cpu() -> Compute {
        #[cfg(target_arch = "x86_64")]
        let has_bf16 = is_x86_feature_detected!("avx512bf16");
        #[cfg(not(target_arch = "x86_64"))]
        let has_bf16 = false;
        Compute { gpus: 0, has_bf16 }
    }

    fn cuda() -> Result<Compute, NoGpu> {
        let generation = ffi::cuda_generation().ok_or_else(|| NoGpu("no NVIDIA driver offers one".into()))?;
        ffi::load_cuda()
            .map_err(|cause| NoGpu(format!("this libtorch has no CUDA ({cause}); use the CUDA image or build")))?;
        let gpus = usize::try_from(Cuda::device_count()).unwrap_or(0);
        if gpus == 0 {
            return Err(NoGpu("libtorch cannot use it; the driver may be too old".into()));
        }
        // A card that is too old for this libtorch is listed all the same, and fails only when given work.
        let convolve = || {
            let ones = Tensor::f_ones([1, 1, 3, 3], (Kind::Float, tch::Device::Cuda(0)))?;
            ones.f_conv2d(&ones, None::<Tensor>, 1, 0, 1, 1)?.f_double_value(&[0; 4])
        };
        convolve().map_err(|error| NoGpu(format!("libtorch cannot compute on it: {}", first_line(&error))))?;
        Cuda::cudnn_set_benchmark(true);
        Ok(Compute { gpus, has_bf16: generation >= 8 })
    }

    /// Whether networks run on a GPU.
    pub fn is_gpu(self) -> bool {
        self.gpus > 0
    }

    /// How many threads should play. Each holds a copy of the weights. On a GPU, some fill their batches while
    /// another's runs, so even one core gets two.
    pub fn players(self) -> usize {
        const FOR_EACH_GPU: usize = 8;
        if self.is_gpu() { available_cores().clamp(2 * self.gpus, FOR_EACH_GPU * self.gpus) } else { available_cores() }
    }

    /// The device of one of the process's threads. They take the GPUs in turn.
    pub fn device(self, thread: usize) -> tch::Device {
        thread.checked_rem(self.gpus).map_or(tch::Device::Cpu, tch::Device::Cuda)
    }

    /// The number format for a setting.
    pub fn kind(self, precision: Precision) -> Kind {
        match precision {
            Precision::Bf16 => Kind::BFloat16,
            Precision::Auto | Precision::Int8 if self.has_bf16 => Kind::BFloat16,
            Precision::Auto | Precision::Int8 | Precision::F32 => Kind::Float,
        }
    }
}

impl fmt::Display for Compute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let gpus = if self.is_gpu() { format!(" and {}", count(self.gpus, "GPU")) } else { String::new() };
        write!(f, "{}{gpus}, {} bf16", count(available_cores(), "core"), if self.has_bf16 { "with" } else { "without" })
    }
}

/// libtorch's message, without the C++ backtrace that follows it.
pub(crate) fn first_line(error: &TchError) -> String {
    error.to_string().lines().next().unwrap_or_default().to_owned()
}

/// The cores that this process may use, by its affinity and its cgroup's quota. libtorch would ignore the quota.
pub fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Sets how many threads libtorch uses for the calling thread's operations.
pub fn use_threads(count: usize) {
    static SETTING: Mutex<()> = Mutex::new(());
    thread_local!(static CURRENT: Cell<usize> = const { Cell::new(0) });
    if CURRENT.replace(count) != count {
        let _alone = SETTING.lock();
        // A thread's first call adopts the count that any thread set last. Asking first gets that over with.
        tch::get_num_threads();
        tch::set_num_threads(count as i32);
    }
}

/// Whoever runs a long computation: it hears of the progress, and shares out the cores.
pub trait Supervisor: Sync {
    /// `done` of `total` units are finished.
    fn progress(&self, _done: f64, _total: u64) {}

    /// The computation needs no core until it next asks for some.
    fn rest(&self) {}

    /// The cores that the computation may use for now.
    fn cores(&self) -> usize {
        available_cores()
    }
}

/// Nobody: the computation has every core.
impl Supervisor for () {}

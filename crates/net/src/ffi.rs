//! The calls into C that tch does not make for us.

use std::{ffi::c_int, io::Write};

use libloading::Library;

/// Registers libtorch's CUDA back end. Linking it instead would make every install need CUDA's 2 GB of libraries.
pub(crate) fn load_cuda() -> Result<(), String> {
    // SAFETY: the library's initializers register its kernels with libtorch, and nothing unloads it.
    let library = unsafe { Library::new("libtorch_cuda.so") };
    library
        .map(std::mem::forget)
        .map_err(|error| std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string))
}

/// The major compute capability of the first GPU, which tch cannot tell. `None` if there is no driver or no GPU.
pub(crate) fn cuda_generation() -> Option<c_int> {
    const COMPUTE_CAPABILITY_MAJOR: c_int = 75;
    let (mut device, mut major) = (0, 0);
    // SAFETY: these are the signatures in cuda.h, the pointers outlive the calls, and the driver is never unloaded.
    unsafe {
        let driver = std::mem::ManuallyDrop::new(Library::new("libcuda.so.1").ok()?);
        let init = driver.get::<unsafe extern "C" fn(u32) -> c_int>("cuInit").ok()?;
        let get = driver.get::<unsafe extern "C" fn(*mut c_int, c_int) -> c_int>("cuDeviceGet").ok()?;
        let attribute =
            driver.get::<unsafe extern "C" fn(*mut c_int, c_int, c_int) -> c_int>("cuDeviceGetAttribute").ok()?;
        (init(0) == 0 && get(&mut device, 0) == 0 && attribute(&mut major, COMPUTE_CAPABILITY_MAJOR, device) == 0)
            .then_some(major)
    }
}

/// By default glibc hands each freed activation back to the kernel, and the next layer pays a page fault for each page.
pub(crate) fn keep_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: mallopt takes plain integers and locks what it changes.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 256 << 20);
        libc::mallopt(libc::M_TOP_PAD, 16 << 20);
    }
}

/// Ends the process without running libtorch's destructors, which crash if another thread is still computing.
pub fn exit_now(status: i32) -> ! {
    _ = std::io::stdout().flush();
    // SAFETY: _exit takes a plain integer and does not return.
    unsafe { libc::_exit(status) }
}

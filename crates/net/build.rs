//! Lets programs find libtorch with no environment variable set. Every crate that links it builds with this script.

fn main() {
    let folder = std::env::var("DEP_TCH_LIBTORCH_LIB").expect("torch-sys is a direct dependency");
    println!("cargo::rerun-if-env-changed=DEP_TCH_LIBTORCH_LIB");
    println!("cargo::metadata=libtorch={folder}");
    // The first is where the archive of `make dist` keeps it.
    println!("cargo::rustc-link-arg=-Wl,-rpath,$ORIGIN/../lib,-rpath,{folder}");
}

//! Lets the program find libtorch with no environment variable set.

fn main() {
    let folder = std::env::var("DEP_KUMITE_LIBTORCH").expect("kumite is a direct dependency");
    println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
}

//! Finds the example problems. A checkout has them in `../data`. A package has its own copy, which
//! `cargo package` makes through the link `data`; a clone on Windows holds that link as plain text.

use std::path::Path;

fn main() {
    let package = std::env::var("CARGO_MANIFEST_DIR").expect("cargo names the package's folder");
    let folder = if Path::new(&package).join("data").is_dir() { "data" } else { "../data" };
    println!("cargo::rustc-env=NADIR_EXAMPLES=/{folder}/");
    println!("cargo::rerun-if-changed=build.rs");
}

//! Records the triple that this executable is built for.

#![allow(clippy::print_stdout)]

fn main() {
    let triple = std::env::var("TARGET").expect("cargo names the target");
    println!("cargo::rustc-env=XFAIL_OWN_TRIPLE={triple}");
    println!("cargo::rerun-if-changed=build.rs");
}

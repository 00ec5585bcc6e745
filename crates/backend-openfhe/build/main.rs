//! Finds or fetches OpenFHE and builds the bridge to it, or else leaves it out.

#[cfg(feature = "openfhe")]
#[path = "."]
mod openfhe {
    pub mod bridge;
    mod common;
    mod install;
    mod wheels;
}

use std::process::ExitCode;

fn main() -> ExitCode {
    println!("cargo:rustc-check-cfg=cfg(openfhe)");
    println!("cargo:rerun-if-changed=build");
    #[cfg(feature = "openfhe")]
    if let Err(error) = openfhe::bridge::build() {
        eprintln!(
            "error: {error}\nTo encrypt with the native backend, which needs no C++, pass --no-default-features."
        );
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

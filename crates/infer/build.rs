//! Links FIDESlib into the worker program alone, as the build script of `hssm-fides-worker` found it.

fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    if let Ok(file) = std::env::var("DEP_HSSM_FIDES_FLAGS") {
        println!("cargo:rustc-link-arg-bin=infer-fides-worker=@{file}");
    }
}

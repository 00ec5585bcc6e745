//! Builds the bridge against the FIDESlib that `FIDESLIB_DIR` names.
//!
//! FIDESlib's archive holds GCC's link-time bytecode, which Rust's linker can't read. So g++ first
//! joins it, its OpenFHE, the CUDA runtime and the bridge into one plain object. The worker then
//! needs none of their folders when it runs.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    println!("cargo:rustc-check-cfg=cfg(fideslib)");
    println!("cargo:rerun-if-changed=build.rs");
    if !cfg!(feature = "fides") {
        return ExitCode::SUCCESS;
    }
    // Going on without it lets `cargo clippy --all-features` pass where FIDESlib is absent.
    let Some(prefix) = folder("FIDESLIB_DIR") else {
        println!("cargo:warning=FIDESLIB_DIR is not set, so `--backend fides` will refuse to run");
        return ExitCode::SUCCESS;
    };
    match build(&prefix) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}\nSee docs/fides.md.");
            ExitCode::FAILURE
        }
    }
}

fn build(prefix: &Path) -> Result<()> {
    let advice = "set FIDESLIB_DIR to the absolute path where FIDESlib 2.1.3 is installed";
    let library = find(prefix, &["lib", "lib64"], "fideslib.a", advice)?;
    // CMake's record of the install names the patched OpenFHE that it was built against.
    let targets = find(prefix, &["share/fideslib/cmake"], "fideslibTargets.cmake", advice)?;
    let targets = fs::read_to_string(targets)?;
    let links: Vec<&str> = targets.split(['"', ';', ':', '>']).collect();
    let openfhe: Vec<&Path> =
        links.iter().filter(|link| link.ends_with("_static.a")).map(Path::new).collect();
    let openfhe_prefix = (openfhe.first().and_then(|archive| archive.ancestors().nth(2)))
        .ok_or_else(|| format!("this FIDESlib names no OpenFHE; {advice}"))?;
    let advice = "put FIDESlib's patched OpenFHE back where it was installed";
    find(openfhe_prefix, &["include/openfhe/pke"], "openfhe.h", advice)?;
    let cuda = folder("CUDA_PATH").unwrap_or_else(|| "/usr/local/cuda".into());
    let advice = "set CUDA_PATH to the CUDA toolkit that built FIDESlib";
    let runtime = find(&cuda, &["lib64", "lib"], "libcudart_static.a", advice)?;

    let mut bridge = cxx_build::bridge("src/ffi.rs");
    bridge.file("cpp/driver.cpp").include("cpp").std("gnu++20").flag("-fopenmp").opt_level(2);
    let openfhe_includes =
        ["", "core", "pke", "binfhe"].map(|part| openfhe_prefix.join("include/openfhe").join(part));
    let includes =
        [prefix.join("include/fideslib"), cuda.join("include"), cuda.join("include/cccl")];
    for include in includes.iter().chain(&openfhe_includes) {
        bridge.flag("-isystem").flag(include);
    }
    // FIDESlib's classes have another layout when it was built with NCCL.
    if links.contains(&"nccl") {
        bridge.define("NCCL", None);
        println!("cargo:rustc-link-search=native={}", cuda.join("lib64").display());
        println!("cargo:rustc-link-lib=dylib=nccl");
    }

    let joined = PathBuf::from(env::var("OUT_DIR")?).join("joined.o");
    let output = Command::new(bridge.try_get_compiler()?.path())
        .args(["-r", "-nostdlib", "-fPIC", "-flto=auto", "-flinker-output=nolto-rel", "-o"])
        .arg(&joined)
        .args(bridge.try_compile_intermediates()?)
        .arg(&library)
        .args(&openfhe)
        .args([runtime.with_file_name("libcudadevrt.a"), runtime])
        .output()?;
    if !output.status.success() {
        let diagnostics = String::from_utf8_lossy(&output.stderr);
        let advice = "set CXX to the g++ that built it";
        return Err(format!("FIDESlib did not link; {advice}:\n{diagnostics}").into());
    }
    cc::Build::new().cpp(true).object(joined).try_compile("hssm-fides")?;
    println!("cargo:rustc-link-lib=dylib=gomp");
    println!("cargo:rustc-cfg=fideslib");
    for path in [Path::new("cpp"), Path::new("src/ffi.rs"), &library] {
        println!("cargo:rerun-if-changed={}", path.display());
    }
    Ok(())
}

fn find(prefix: &Path, folders: &[&str], name: &str, advice: &str) -> Result<PathBuf> {
    let found =
        folders.iter().map(|folder| prefix.join(folder).join(name)).find(|path| path.is_file());
    Ok(found.ok_or_else(|| {
        format!("there is no {}; {advice}.", prefix.join(folders[0]).join(name).display())
    })?)
}

fn folder(variable: &str) -> Option<PathBuf> {
    println!("cargo:rerun-if-env-changed={variable}");
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

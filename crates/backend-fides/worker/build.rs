//! Builds the bridge against the FIDESlib that `FIDESLIB_DIR` names.
//!
//! FIDESlib's archive holds GCC's link-time bytecode, which only GNU ld can read. Cargo passes no
//! linker flags on, so they go into a file, and `DEP_HSSM_FIDES_FLAGS` gives its path to the build
//! script of the package that has the worker program.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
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
            eprintln!("error: {error}\nSee docs/reference/backends.md.");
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
    bridge.include("cpp").std("gnu++20").flag("-fopenmp").opt_level(2).extra_warnings(true);
    let openfhe_includes =
        ["", "core", "pke", "binfhe"].map(|part| openfhe_prefix.join("include/openfhe").join(part));
    let includes =
        [prefix.join("include/fideslib"), cuda.join("include"), cuda.join("include/cccl")];
    for include in includes.iter().chain(&openfhe_includes) {
        bridge.flag("-isystem").flag(include);
    }
    let mut driver = cc::Build::new();
    driver.cpp(true).file("cpp/driver.cpp").include(cuda.join("include"));
    let mut files = driver.try_compile_intermediates()?;
    files.push(library.clone());
    files.extend(openfhe.iter().map(PathBuf::from));
    files.extend([runtime.with_file_name("libcudadevrt.a"), runtime]);
    let mut flags: String = files.iter().map(|file| format!("\"{}\" ", file.display())).collect();
    // FIDESlib's classes have another layout when it was built with NCCL.
    if links.contains(&"nccl") {
        bridge.define("NCCL", None);
        flags += &format!("\"-L{}\" -lnccl ", cuda.join("lib64").display());
    }
    flags += "-fuse-ld=bfd -flto=auto -lgomp -lstdc++ -lm -ldl -lrt -lpthread -lgcc_s -lgcc -lc";
    bridge.try_compile("hssm-fides")?;
    let file = PathBuf::from(env::var("OUT_DIR")?).join("linker-flags");
    fs::write(&file, flags)?;
    println!("cargo:flags={}", file.display());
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

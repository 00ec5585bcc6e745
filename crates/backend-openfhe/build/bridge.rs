//! Builds the bridge to OpenFHE.
//!
//! Cargo can't give dependent programs a run path. So the C++ that touches OpenFHE becomes one shared
//! library in the cache folder, which has a run path to OpenFHE and its own full path as its name.
//! Whatever links it then starts from any folder, and all build profiles share one compilation.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use sha2::{Digest, Sha256};

use super::common::{Result, hex};
use super::install::Install;
use super::wheels;

const LIBRARY: &str = "libhssm-openfhe.so";

pub fn build() -> Result<()> {
    // The manifest takes cxx under the same condition.
    let is = |name: &str, value: &str| {
        env::var(format!("CARGO_CFG_TARGET_{name}")).is_ok_and(|own| own == value)
    };
    let has_wheels = is("ARCH", "x86_64") && is("OS", "linux") && is("ENV", "gnu");
    if !has_wheels && env::var_os("CARGO_CFG_HSSM_OPENFHE").is_none() {
        let target = env::var("TARGET")?;
        println!(
            "cargo:warning=there is no OpenFHE for {target}, so this build encrypts with the native backend"
        );
        if is("OS", "linux") && variable("OPENFHE_DIR").is_some() {
            println!(
                "cargo:warning=to use OPENFHE_DIR here, also set RUSTFLAGS=\"--cfg hssm_openfhe\""
            );
        }
        return Ok(());
    }

    let cache = variable("HSSM_CACHE_DIR")
        .map(PathBuf::from)
        .or_else(|| Some(dirs::cache_dir()?.join("hssm")));
    let cache =
        std::path::absolute(cache.ok_or("there is no cache folder; set HSSM_CACHE_DIR to one.")?)?;
    fs::create_dir_all(&cache).map_err(|cause| {
        format!("cannot create {}: {cause}; set HSSM_CACHE_DIR.", cache.display())
    })?;
    let install = match variable("OPENFHE_DIR") {
        Some(folder) => Install::find(Path::new(&folder))?,
        None => wheels::install(&cache)?,
    };

    let mut bridge = cxx_build::bridge("src/linked.rs");
    bridge.include("cpp").std("c++17").warnings(true).extra_warnings(true);
    let folder = shared_library(&cache, &install, bridge.try_get_compiler()?.path())?;
    bridge.try_compile("hssm-bridge")?;

    println!("cargo:rustc-cfg=openfhe");
    println!("cargo:rustc-link-search=native={}", folder.display());
    println!("cargo:rustc-link-lib=dylib=hssm-openfhe");
    for path in
        [Path::new("cpp"), Path::new("src/linked.rs"), &folder.join(LIBRARY), &install.libraries[0]]
    {
        println!("cargo:rerun-if-changed={}", path.display());
    }
    Ok(())
}

/// Builds the library unless the cache has it for these sources and flags, and gives its folder.
fn shared_library(cache: &Path, install: &Install, compiler: &Path) -> Result<PathBuf> {
    let mut command = Command::new(compiler);
    command.args([
        "-std=c++17",
        "-O3",
        "-fPIC",
        "-shared",
        "-fopenmp",
        "-Wall",
        "-Wextra",
        "cpp/library.cpp",
    ]);
    command.args(variable("CXXFLAGS").unwrap_or_default().to_string_lossy().split_whitespace());
    for folder in &install.includes {
        command.arg("-isystem").arg(folder);
    }
    // The old kind of run path also holds for OpenFHE's libraries, which have none to one another.
    command.args(&install.libraries).args([
        "-Wl,--disable-new-dtags,--no-undefined",
        "-Xlinker",
        "-rpath",
        "-Xlinker",
    ]);
    command.args(install.libraries[0].parent());

    let mut hash = Sha256::new_with_prefix(format!(
        "{command:?} {:?}",
        fs::metadata(&install.libraries[0])?.modified()?
    ));
    let mut sources: Vec<PathBuf> =
        fs::read_dir("cpp")?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    sources.sort();
    for source in sources.iter().filter(|source| !source.ends_with("bridge.h")) {
        hash.update(fs::read(source)?);
    }
    let folder = cache.join(format!("bridge-{}", &hex(&hash.finalize())[..16]));
    if !folder.join(LIBRARY).exists() {
        let draft = tempfile::tempdir_in(cache)?;
        command
            .args(["-Xlinker", "-soname", "-Xlinker"])
            .arg(folder.join(LIBRARY))
            .arg("-o")
            .arg(draft.path().join(LIBRARY));
        let output = command
            .output()
            .map_err(|cause| format!("cannot run {}: {cause}; install g++.", compiler.display()))?;
        let diagnostics = String::from_utf8_lossy(&output.stderr);
        if !output.status.success() {
            return Err(format!("the bridge to OpenFHE did not compile:\n{diagnostics}").into());
        }
        diagnostics.lines().for_each(|line| println!("cargo:warning={line}"));
        fs::create_dir_all(&folder)?;
        fs::rename(draft.path().join(LIBRARY), folder.join(LIBRARY))?;
    }
    Ok(folder)
}

fn variable(name: &str) -> Option<OsString> {
    println!("cargo:rerun-if-env-changed={name}");
    env::var_os(name).filter(|value| !value.is_empty())
}

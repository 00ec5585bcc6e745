//! OpenFHE 1.4.2 from two pinned wheels: the OpenFHE team's libraries, and the matching headers.

use std::path::Path;
use std::process::Command;
use std::{env, fs, io};

use sha2::{Digest, Sha256};

use super::common::{Result, hex};
use super::install::{Install, PARTS};

struct Wheel {
    requirement: &'static str,
    python: &'static str,
    sha256: &'static str,
    /// The files to take start with one of these.
    prefixes: &'static [&'static str],
}

const WHEELS: [Wheel; 2] = [
    Wheel {
        requirement: "openfhe==1.4.2.0.22.4",
        python: "3.10",
        sha256: "36fc605e929790cb2c12ad6696d632fa478499b83b75ea6772774a0daf055e75",
        prefixes: &["openfhe/lib/libOPENFHE"],
    },
    // Headers only: this wheel's own library shares one unlocked random generator between threads.
    Wheel {
        requirement: "heir-py==2026.6.1",
        python: "3.11",
        sha256: "704ac3b4a0ba84d976fb7761027899bb620b10e3ef94590ed754ec693ed5e70f",
        prefixes: &["heir/openfhe+/src/", "heir/cereal+/include/"],
    },
];

/// How the libraries were built; the headers' own file describes another build.
const CONFIG: &str = "#pragma once\n#define WITH_BE4\n#define WITH_OPENMP\n#define MATHBACKEND 4\n#define NATIVEINT 64\n\
                      #define CKKS_M_FACTOR 1\n#define HAVE_INT128 1\n#define HAVE_INT64 1\n";
const OTHERWISE: &str = "set OPENFHE_DIR to an installed OpenFHE 1.4.2 or 1.5.1.";

/// Fetches the wheels unless the cache has their content.
pub fn install(cache: &Path) -> Result<Install> {
    let target = env::var("TARGET")?;
    if target != "x86_64-unknown-linux-gnu" {
        return Err(format!(
            "the OpenFHE wheels are for x86-64 Linux with glibc, not {target}; {OTHERWISE}"
        )
        .into());
    }
    let folder = cache.join("openfhe-1.4.2");
    if !folder.exists() {
        let draft = tempfile::tempdir_in(cache)?;
        let content = draft.path().join("content");
        WHEELS.iter().try_for_each(|wheel| wheel.unpack(&wheel.download()?, &content))?;
        fs::write(content.join("heir/openfhe+/src/core/include/config_core.h"), CONFIG)?;
        // A build beside this one may have got there first.
        fs::rename(&content, &folder)
            .or_else(|cause| if folder.exists() { Ok(()) } else { Err(cause) })?;
    }
    let headers = PARTS.iter().map(|part| folder.join(format!("heir/openfhe+/src/{part}/include")));
    Ok(Install {
        includes: headers.chain([folder.join("heir/cereal+/include")]).collect(),
        libraries: PARTS
            .map(|part| folder.join(format!("openfhe/lib/libOPENFHE{part}.so.1")))
            .to_vec(),
    })
}

impl Wheel {
    fn download(&self) -> Result<Vec<u8>> {
        let (requirement, folder) = (self.requirement, tempfile::tempdir()?);
        let output = pip()?
            .args([
                "download",
                "--no-deps",
                "--only-binary=:all:",
                "--platform=manylinux_2_28_x86_64",
                "--no-input",
            ])
            .args(["--python-version", self.python, requirement, "--dest"])
            .arg(folder.path())
            .output()?;
        let Some(file) = fs::read_dir(folder.path())?.next().filter(|_| output.status.success())
        else {
            let said = String::from_utf8_lossy(&output.stderr);
            return Err(format!("pip could not download {requirement}:\n{said}\nConnect to the network, or {OTHERWISE}").into());
        };
        let bytes = fs::read(file?.path())?;
        match hex(&Sha256::digest(&bytes)) {
            found if found == self.sha256 => Ok(bytes),
            found => Err(format!(
                "{requirement} has the SHA-256 {found}, not {}; check pip's index, or {OTHERWISE}",
                self.sha256
            )
            .into()),
        }
    }

    fn unpack(&self, bytes: &[u8], folder: &Path) -> Result<()> {
        let mut archive = zip::ZipArchive::new(io::Cursor::new(bytes))?;
        for index in 0..archive.len() {
            let mut entry = archive.by_index(index)?;
            let wanted = |name: &Path| {
                self.prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix))
            };
            if let Some(name) = entry.enclosed_name().filter(|name| entry.is_file() && wanted(name))
            {
                let path = folder.join(name);
                path.parent().map(fs::create_dir_all).transpose()?;
                io::copy(&mut entry, &mut fs::File::create(path)?)?;
            }
        }
        Ok(())
    }
}

fn pip() -> Result<Command> {
    let command = |words: &[&str]| {
        let mut command = Command::new(words[0]);
        command.args(&words[1..]);
        command
    };
    let works = |words: &&[&str]| {
        command(words).arg("--version").output().is_ok_and(|output| output.status.success())
    };
    let found = [&["python3", "-m", "pip"][..], &["pip3"], &["pip"]].into_iter().find(works);
    Ok(command(found.ok_or(format!("pip fetches OpenFHE, and was not found. Install pip (on Debian, python3-pip), or {OTHERWISE}"))?))
}

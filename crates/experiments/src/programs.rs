//! `train` and `infer` as processes, and the machine that they run on.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use wait4::Wait4;

use crate::Options;

/// A process that has ended well.
pub struct Finished {
    pub report: Value,
    pub milliseconds: f64,
    /// User and system time, on all threads.
    pub cpu_seconds: f64,
    pub peak_megabytes: f64,
}

/// A program that was built with this one.
pub fn sibling(name: &str) -> Result<Command> {
    let path = std::env::current_exe()?.with_file_name(name);
    ensure!(path.exists(), "{} is missing; `cargo build --release` builds it", path.display());
    Ok(Command::new(path))
}

/// `infer --json` on the chosen backend.
pub fn infer(options: &Options, threads: u16) -> Result<Command> {
    let mut command = sibling("infer")?;
    command.args(options.engine_flags()).args(["--json", &format!("--threads={threads}")]);
    Ok(command)
}

/// Runs a program that prints one JSON object.
pub fn run(command: &mut Command) -> Result<Finished> {
    let (start, mut said, mut output) = (Instant::now(), tempfile::tempfile()?, String::new());
    let child = command.stdout(Stdio::piped()).stderr(said.try_clone()?).spawn();
    let mut child =
        child.with_context(|| format!("cannot run {}", command.get_program().display()))?;
    child.stdout.take().context("no output")?.read_to_string(&mut output)?;
    let (used, milliseconds) = (child.wait4()?, since(start));
    std::io::Seek::rewind(&mut said)?;
    ensure!(used.status.success(), "{command:?} failed: {}", std::io::read_to_string(said)?.trim());
    let peak_megabytes = used.rusage.maxrss as f64 / 1e6;
    let cpu_seconds = (used.rusage.utime + used.rusage.stime).as_secs_f64();
    Ok(Finished {
        report: serde_json::from_str(&output)?,
        milliseconds,
        cpu_seconds,
        peak_megabytes,
    })
}

impl Finished {
    /// The number at a JSON pointer.
    pub fn number(&self, pointer: &str) -> f64 {
        self.report.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN)
    }
}

/// `infer serve` on loopback. Dropping it is `kill -9`.
pub struct Served {
    process: Child,
    pub url: String,
}

impl Served {
    /// Serves the built-in model.
    pub fn start(options: &Options, store: &Path) -> Result<Self> {
        Self::with(options, "--store", store)
    }

    /// Serves a model's folder, with no store.
    pub fn model(options: &Options, folder: &Path) -> Result<Self> {
        Self::with(options, "--model", folder)
    }

    fn with(options: &Options, flag: &str, path: &Path) -> Result<Self> {
        let mut command = sibling("infer")?;
        command.args(["serve", "--listen=127.0.0.1:0"]).args(options.engine_flags());
        command.arg(flag).arg(path).env_remove("HSSM_TOKEN").stderr(Stdio::piped());
        let (mut process, mut line) = (command.spawn()?, String::new());
        BufReader::new(process.stderr.as_mut().context("no output")?).read_line(&mut line)?;
        let url = line.trim().strip_prefix("listening: ").with_context(|| line.clone())?.into();
        Ok(Self { process, url })
    }

    pub fn resident_megabytes(&self) -> Option<f64> {
        self.megabytes("VmRSS")
    }

    /// Unlike the peak that `wait4` gives, this doesn't start from that of the parent.
    pub fn peak_megabytes(&self) -> Option<f64> {
        self.megabytes("VmHWM")
    }

    fn megabytes(&self, name: &str) -> Option<f64> {
        megabytes(self.process.id(), name)
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// The most memory that this process has held, where the system tells it.
pub fn own_peak_megabytes() -> Option<f64> {
    megabytes(std::process::id(), "VmHWM")
}

fn megabytes(process: u32, name: &str) -> Option<f64> {
    let kibibytes = field(&format!("/proc/{process}/status"), name)?;
    Some(kibibytes.trim_end_matches(" kB").parse::<f64>().ok()? * 1024e-6)
}

pub fn hardware() -> String {
    let processor = field("/proc/cpuinfo", "model name").unwrap_or_default();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{processor}, {cores} cores, {}", hssm_backend_openfhe::Kernel::default().name())
}

/// In milliseconds.
pub fn since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e3
}

fn field(path: &str, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(path).ok()?;
    Some(text.lines().find(|line| line.starts_with(name))?.split_once(':')?.1.trim().into())
}

//! A worker process: starting it, speaking to it, and learning why it died.

use std::collections::VecDeque;
use std::env;
use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{self, Child};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use hssm_core::Parameters;
use hssm_fides_protocol::{self as protocol, Command, Setup};

use crate::device::only_visible;
use crate::ledger::Ledger;
use crate::memory::Account;
use crate::{Device, Error};

/// How long a worker that has hung up may take to exit by itself, and so give its status.
const GRACE: Duration = Duration::from_secs(5);
/// The lines of a dead worker's output that the error quotes.
const LAST_LINES: usize = 3;

/// How to start a worker.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Launcher {
    /// Where it computes.
    pub device: Device,
    /// The worker program.
    pub program: PathBuf,
    /// Its arguments.
    #[doc(hidden)]
    pub arguments: Vec<OsString>,
    /// How long it may be silent over one operation before it counts as hung, and is ended.
    pub patience: Duration,
    /// The most bytes of the device that all workers with this limit may take together.
    pub memory: Option<u64>,
}

impl Launcher {
    /// The worker program's file name.
    const PROGRAM: &str = "infer-fides-worker";

    /// Takes the program that `HSSM_FIDES_WORKER` names, or else the one beside the running program,
    /// and the limit that `HSSM_FIDES_MEMORY` gives in MiB.
    pub fn new(device: Device) -> Result<Self, Error> {
        let program = match env::var_os("HSSM_FIDES_WORKER").filter(|path| !path.is_empty()) {
            Some(path) => path.into(),
            None => env::current_exe()
                .map_err(|cause| Error::Launch { path: Self::PROGRAM.into(), cause })?
                .with_file_name(Self::PROGRAM),
        };
        let limit = env::var("HSSM_FIDES_MEMORY").ok().filter(|text| !text.is_empty());
        let bytes = |text: String| match text.parse::<u32>() {
            Ok(mebibytes) => Ok(u64::from(mebibytes) << 20),
            Err(_) => Err(Error::MemoryLimit(text)),
        };
        let (memory, patience) = (limit.map(bytes).transpose()?, Duration::from_secs(600));
        Ok(Self { device, program, arguments: Vec::new(), patience, memory })
    }

    /// Fails unless the program starts, has this version and holds FIDESlib, and the device suits it.
    pub fn check(&self) -> hssm_core::Result<()> {
        let launcher = Self { device: Device::Cpu, memory: None, ..self.clone() };
        Process::start(&launcher, &Parameters::generate(8192, &[40, 40], 2)?, u64::MAX)?;
        Ok(self.device.free_memory().map(drop)?)
    }
}

pub(crate) struct Process {
    child: Child,
    socket: BufWriter<UnixStream>,
    output: Option<JoinHandle<String>>,
    /// While it lives, its memory. After that, how it died.
    life: Result<Account, String>,
}

impl Process {
    /// `free` is the number of bytes that are free on its device.
    pub(crate) fn start(
        launcher: &Launcher,
        parameters: &Parameters,
        free: u64,
    ) -> Result<Self, Error> {
        let account =
            Account::open(Ledger::of(launcher.device, launcher.memory, free), parameters)?;
        let setup = Setup {
            gpu: launcher.device != Device::Cpu,
            ring: parameters.ring(),
            primes: parameters.primes().to_vec(),
            special: parameters.special().to_vec(),
            digits: parameters.digits(),
        };
        let mut process = Self::spawn(launcher, account)
            .map_err(|cause| Error::Launch { path: launcher.program.clone(), cause })?;
        process.converse(|socket| {
            protocol::send(socket, &protocol::VERSION, &[])?;
            protocol::send(socket, &setup, &[])
        })?;
        process.ask(&Command::Check, 0).map(|_| process)
    }

    fn spawn(launcher: &Launcher, account: Account) -> io::Result<Self> {
        let ((ours, theirs), (output, printed)) = (UnixStream::pair()?, io::pipe()?);
        ours.set_read_timeout(Some(launcher.patience))?;
        ours.set_write_timeout(Some(launcher.patience))?;
        let output = thread::Builder::new().spawn(|| last_lines(output))?;
        let visible = match launcher.device {
            Device::Gpu(index) => {
                only_visible(index, env::var("CUDA_VISIBLE_DEVICES").ok().as_deref())
            }
            Device::Cpu => String::new(),
        };
        // FIDESlib prints to standard output. In a group of its own the worker outlasts a Ctrl-C, so a
        // server can finish its requests; it exits when the socket closes.
        let child = (process::Command::new(&launcher.program).args(&launcher.arguments))
            .env("CUDA_VISIBLE_DEVICES", visible)
            .env("OMP_NUM_THREADS", rayon::current_num_threads().to_string())
            .stdin(OwnedFd::from(theirs))
            .stdout(printed.try_clone()?)
            .stderr(printed)
            .process_group(0)
            .spawn()?;
        Ok(Self { child, socket: BufWriter::new(ours), output: Some(output), life: Ok(account) })
    }

    /// Fails if it is known to be dead.
    pub(crate) fn account(&mut self) -> Result<&mut Account, Error> {
        self.life.as_mut().map_err(|death| Error::Worker(death.clone()))
    }

    /// Queues a command. If it fails, a later call says so.
    pub(crate) fn tell(&mut self, command: &Command, words: &[u64]) -> Result<(), Error> {
        self.converse(|socket| protocol::send(socket, command, words))
    }

    pub(crate) fn flush(&mut self) -> Result<(), Error> {
        self.converse(Write::flush)
    }

    /// Waits for an answer of exactly `count` words.
    pub(crate) fn ask(&mut self, command: &Command, count: usize) -> Result<Vec<u64>, Error> {
        self.tell(command, &[])?;
        self.flush()?;
        self.converse(|socket| {
            let words = protocol::read_words(socket.get_mut(), count)?;
            if words.len() == count { Ok(words) } else { Err(ErrorKind::InvalidData.into()) }
        })
    }

    /// Fails if it has died, which it may also do while idle.
    pub(crate) fn alive(&mut self) -> Result<(), Error> {
        let running = matches!(self.child.try_wait(), Ok(None));
        self.converse(|_| if running { Ok(()) } else { Err(ErrorKind::BrokenPipe.into()) })
    }

    /// Ends a worker that is not to be used any more, which frees its memory.
    pub(crate) fn condemn(&mut self, cause: &str) -> Error {
        self.end();
        let death = self.life.as_ref().err().map_or(cause, String::as_str).to_owned();
        self.life = Err(death.clone());
        Error::Worker(death)
    }

    /// Any failure to speak is final: what was half sent can't be taken back.
    fn converse<T>(
        &mut self,
        exchange: impl FnOnce(&mut BufWriter<UnixStream>) -> io::Result<T>,
    ) -> Result<T, Error> {
        self.account()?;
        exchange(&mut self.socket).map_err(|error| {
            let cause = self.inquest(&error);
            self.condemn(&cause)
        })
    }

    /// No exit is a success here, whatever its status: FIDESlib exits with 0 on a CUDA error.
    fn inquest(&mut self, error: &io::Error) -> String {
        let what = match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                "stopped answering, and was ended".into()
            }
            ErrorKind::InvalidData => "gave an answer of the wrong size, and was ended".into(),
            _ => {
                let start = Instant::now();
                while matches!(self.child.try_wait(), Ok(None)) && start.elapsed() < GRACE {
                    thread::sleep(Duration::from_millis(5));
                }
                let status = self.child.try_wait().ok().flatten();
                status.map_or("hung up".into(), |status| format!("died ({status})"))
            }
        };
        self.end();
        match self.output.take().and_then(|output| output.join().ok()) {
            Some(lines) if !lines.is_empty() => format!("{what}: {lines}"),
            _ => what,
        }
    }

    fn end(&mut self) {
        // Both fail only for a child that is gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
    }
}

fn last_lines(output: impl Read) -> String {
    let mut lines = VecDeque::new();
    for line in BufReader::new(output).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(line.trim_ascii()).into_owned();
        lines.extend(Some(line).filter(|line| !line.is_empty()));
        if lines.len() > LAST_LINES {
            lines.pop_front();
        }
    }
    Vec::from(lines).join(" | ")
}

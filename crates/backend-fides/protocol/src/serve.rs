//! The worker's side of the conversation.

use std::io::{self, BufRead, BufReader};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use serde::de::DeserializeOwned;

use crate::VERSION;
use crate::messages::{Command, Id, Setup, State, read_words, write_words};

/// Why a worker stops.
pub type Failure = Box<dyn std::error::Error>;

/// The words of the largest key: two parts of eight digits of 64 primes, on ring 65536.
const MAX_WORDS: usize = 2 * 8 * 64 * 65536;

/// What carries commands out: FIDESlib, or a stand-in under test.
pub trait Library {
    /// Carries one command out, and gives the words of its answer, if it has any.
    fn execute(&mut self, command: &Command, words: &[u64]) -> Result<Vec<u64>, Failure>;

    /// What the library itself records of a ciphertext.
    fn state(&self, id: Id) -> Result<State, Failure>;
}

/// Serves the backend at the other end of standard input until it hangs up.
pub fn serve<L: Library>(open: impl FnOnce(&Setup) -> Result<L, Failure>) -> Result<(), Failure> {
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    socket.local_addr().map_err(|_| "this program is started by `infer --backend fides`")?;
    let mut input = BufReader::new(&socket);
    let Some((version, _)) = receive::<String>(&mut input)? else { return Ok(()) };
    if version != VERSION {
        let cause = format!("it has version {VERSION} and the backend {version}; build both anew");
        return Err(cause.into());
    }
    let Some((setup, _)) = receive(&mut input)? else { return Ok(()) };
    // FIDESlib's destructors can exit, and would then hide the failure that is on its way out.
    let mut library = std::mem::ManuallyDrop::new(open(&setup)?);
    while let Some((command, words)) = receive(&mut input)? {
        let answer = library.execute(&command, &words)?;
        match command {
            Command::Download { .. } | Command::Check | Command::Wait => {
                write_words(&mut &socket, &answer)?
            }
            // A release build of FIDESlib skips a call that it can't make, and says nothing.
            Command::Apply { id, call, after } => {
                let found = library.state(id)?;
                if found != after {
                    return Err(format!("{call:?} left {found:?} in place of {after:?}").into());
                }
            }
            _ => {}
        }
    }
    Ok(())
}

fn receive<T: DeserializeOwned>(input: &mut impl BufRead) -> io::Result<Option<(T, Vec<u64>)>> {
    let mut line = String::new();
    if input.read_line(&mut line)? == 0 {
        return Ok(None);
    }
    Ok(Some((serde_json::from_str(&line)?, read_words(input, MAX_WORDS)?)))
}

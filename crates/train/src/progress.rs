//! Notes and progress bars on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{Error, Result};

/// Where training reports what it is doing.
#[derive(Clone, Debug)]
pub struct Progress {
    shown: bool,
    log: Arc<Mutex<Log>>,
    stop: Arc<AtomicBool>,
}

/// What a run has told, for its report.
#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    /// Its notes and warnings.
    pub notes: Vec<String>,
    /// Those of them that say that a flag was ignored.
    ignored: Vec<String>,
    /// The mean loss of each batch of gradient descent.
    pub losses: Vec<f32>,
    /// For a model in closed form: some numbers of examples, each with its error on others.
    pub errors: Vec<(usize, f64)>,
}

impl Progress {
    /// Notes on standard error, with bars if that is a terminal.
    pub fn on_stderr() -> Self {
        Self { shown: true, ..Self::silent() }
    }

    /// Shows nothing.
    pub fn silent() -> Self {
        Self { shown: false, log: Arc::default(), stop: Arc::default() }
    }

    /// Once `stop` is set, training ends at its next update with [`Error::Stopped`].
    #[must_use]
    pub fn until(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// The warnings of flags that were ignored, for a caller that shows nothing else.
    #[doc(hidden)]
    pub fn ignored_flags(&self) -> Vec<String> {
        self.log().ignored.clone()
    }

    /// Warns that a flag changes nothing. The `cause` follows it in a sentence.
    pub(crate) fn ignored(&self, flag: &str, cause: &str) {
        let warning = format!("{flag} {cause}, so it is ignored");
        self.note(format_args!("warning: {warning}"));
        self.log().ignored.push(warning);
    }

    /// For a trial within a run: it shows and keeps nothing, and stops when the run does.
    pub(crate) fn quiet(&self) -> Self {
        Self::silent().until(self.stop.clone())
    }

    pub(crate) fn go_on(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::Stopped) } else { Ok(()) }
    }

    pub(crate) fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// One line. It is also kept, if it starts with `note:` or `warning:`.
    pub(crate) fn note(&self, note: impl Display) {
        // Text from users' files must not steer the terminal.
        let note = note.to_string().replace(char::is_control, " ");
        let kept = ["note: ", "warning: "].iter().find_map(|kind| note.strip_prefix(kind));
        self.log().notes.extend(kept.map(String::from));
        if self.shown {
            // A closed stderr is no reason to lose a model.
            let _ = writeln!(io::stderr(), "{note}");
        }
    }

    /// Notes the loss after about ten of the epochs.
    pub(crate) fn epoch(&self, bar: &ProgressBar, epoch: usize, epochs: usize, loss: f32) {
        if epoch.is_multiple_of(epochs.div_ceil(10)) || epoch == epochs {
            bar.suspend(|| self.note(format_args!("epoch {epoch}/{epochs}: loss {loss:.4}")));
        }
    }

    /// A bar that vanishes when dropped.
    pub(crate) fn bar(&self, what: &'static str, length: usize) -> ProgressBar {
        if !self.shown {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {percent}%, {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(length as u64).with_style(style).with_prefix(what);
        bar.with_finish(ProgressFinish::AndClear)
    }
}

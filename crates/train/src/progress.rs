//! Notes and progress bars on standard error.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Where training reports what it is doing.
#[derive(Clone, Debug)]
pub struct Progress {
    shown: bool,
}

impl Progress {
    /// Notes on standard error, with bars if that is a terminal.
    pub fn on_stderr() -> Self {
        Self { shown: true }
    }

    /// Shows nothing.
    pub fn silent() -> Self {
        Self { shown: false }
    }

    pub(crate) fn note(&self, note: impl Display) {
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

//! Flags that a run would ignore, and what becomes of them.
//!
//! Whoever gives a flag relies on it, so one that would have no effect is refused as wrong usage. The
//! exception is a flag that release 0.1.0 accepted in the same place: scripts may have it, so it only
//! gets a warning. A variable such as `HSSM_TOKEN` is set for many commands at once, and gets neither.
//!
//! Clap's `requires` is not enough for this. It is waived whenever the missing flag would conflict with
//! another, and it gives no cause.

use clap::ArgMatches;
use clap::parser::ValueSource;

use super::print::tell;
use crate::{Error, Result};

/// The flags of "Reading files" that release 0.1.0 had, and those that came later.
const OLD_READING: &str = "--text-column --label-column --labels --format --encoding --delimiter \
    --header --quoted --skip-lines --decimal";
const NEW_READING: &str =
    "--group-column --channels --segment --hop --missing --layout --channels-first --sheet";

/// The flags that mean nothing in some case. Each list has spaces between its flags.
#[derive(Clone, Copy)]
pub(super) struct Ignored {
    cause: &'static str,
    refused: &'static str,
    warned: &'static str,
}

const fn refuse(refused: &'static str, cause: &'static str) -> Ignored {
    Ignored { cause, refused, warned: "" }
}

const fn warn(warned: &'static str, cause: &'static str) -> Ignored {
    Ignored { cause, refused: "", warned }
}

// Cases that show only once the model or the key has been read.

pub(super) const FIXED_LENGTH: Ignored = Ignored {
    cause: "this model has a fixed number of steps",
    refused: "--pad",
    warned: "--steps",
};
pub(super) const LANGUAGE_MODEL: Ignored =
    refuse("--pad --output", "a language model takes one prompt whole, and writes no table");
pub(super) const LIFTED_KEY: Ignored =
    warn("--backend --device", "a lifted key is always answered on the CPU");
pub(super) const STREAM_OF_TEXT: Ignored = refuse(
    "--channels --missing --text-column --label-column --delimiter --header --decimal",
    "this model's stream reads plain text",
);
pub(super) const STREAM: Ignored = refuse(
    "--labels --format --quoted --group-column --segment --hop --layout --channels-first --sheet",
    "a stream reads one series, as plain text or a CSV or TSV",
);

/// The cases that the command line alone shows, each with whether it holds.
#[rustfmt::skip]
fn cases(flags: &Flags) -> Vec<(bool, Ignored)> {
    const NO_SERVER: &str = "there is no --server";
    const REMOTE: &str = "with --server, the server runs the model in its own way";
    const NO_FILE: &str = "--text reads no file";
    const NO_CIPHERTEXT: &str = "the sim and plain backends use no kernel";
    const NO_TEST: &str = "without --test, all backends are only listed";
    const NO_SAMPLE: &str = "no token is sampled without --tokens or --input";
    const NO_CHANCE: &str = "--temperature 0 always takes the best token";

    let has = |names| flags.has_any(names);
    let (server, text) = (has("--server"), has("--text"));
    let clear = matches!(flags.value("--backend"), Some("sim" | "plain"));
    let paper = flags.value("--profile") == Some("paper");

    match flags.subcommand.as_str() {
        "" => {
            // Release 0.1.0 refused --keys without --server, but not beside these.
            let took_keys = has("--model --backend --device --profile --check");
            vec![
                (!server, refuse("--pin", NO_SERVER)),
                (!server && !took_keys, refuse("--keys", NO_SERVER)),
                (!server, warn("--keys --token", NO_SERVER)),
                (server, refuse("--backend --device --profile --schedule --check", REMOTE)),
                (server, warn("--kernel", REMOTE)),
                (text, refuse(NEW_READING, NO_FILE)),
                (text, warn(OLD_READING, NO_FILE)),
                (clear, warn("--kernel", NO_CIPHERTEXT)),
                (paper, refuse("--schedule", "--profile paper has its own schedule")),
                (paper && !clear, warn("--kernel", "--profile paper leaves all arithmetic to OpenFHE")),
            ]
        }
        "plan" => vec![
            (has("--stream"), refuse("--profile", "a stream has no profile")),
            (paper, refuse("--schedule", "--profile paper has its own schedule")),
            (paper, warn("--backend", "--profile paper has one plan for all backends")),
        ],
        "encrypt" => vec![
            (text, refuse(NEW_READING, NO_FILE)),
            (text, warn(OLD_READING, NO_FILE)),
            (!text, warn("--labels", "a request holds no labels")),
        ],
        "stream" => vec![(clear, warn("--kernel", NO_CIPHERTEXT))],
        "complete" => {
            let files = has("--input --out");
            let samples = has("--input") || flags.number("--tokens").is_some_and(|count| count > 0.0);
            let greedy = flags.number("--temperature") == Some(0.0);
            // Release 0.1.0 had only the mode with both roles in one process, and no state.
            let sampling = if files || has("--server --state") { refuse } else { warn };
            vec![
                (files, refuse("--server --backend --kernel --device --check", "with files, `infer eval` runs the model")),
                (files, refuse("--tokens", "with files, each reply adds one token")),
                (files && !has("--input"), refuse("--top", "only --input has candidates to show")),
                (server, refuse("--backend --kernel --device --check", REMOTE)),
                (!server, refuse("--token --pin", NO_SERVER)),
                (!server && !files, refuse("--keys", "without --server or files, keys last for one run")),
                (!samples, sampling("--temperature --seed", NO_SAMPLE)),
                (samples && greedy, sampling("--seed", NO_CHANCE)),
                (clear, warn("--kernel", NO_CIPHERTEXT)),
            ]
        }
        "backends" => vec![
            (!has("--test"), refuse("--backend --device", NO_TEST)),
            (!has("--test"), warn("--kernel --threads", NO_TEST)),
        ],
        "streams" => vec![(true, refuse("--threads", "nothing is computed"))],
        "completions" => vec![(true, warn("--threads", "nothing is computed"))],
        _ => Vec::new(),
    }
}

/// What the user typed, without defaults and variables.
pub(super) struct Flags {
    /// Empty if there is none.
    subcommand: String,
    /// Each flag, with its first value.
    given: Vec<(String, String)>,
}

impl Flags {
    /// Also deals with the flags that the command line alone shows to be ignored.
    pub(super) fn read(matches: &ArgMatches) -> Result<Self> {
        let (subcommand, matches) = matches.subcommand().unwrap_or(("", matches));
        let is_typed = |id: &&str| matches.value_source(id) == Some(ValueSource::CommandLine);
        let flag = |id: &str| {
            let value = matches.get_raw(id).into_iter().flatten().next().unwrap_or_default();
            (format!("--{}", id.replace('_', "-")), value.to_string_lossy().into())
        };
        let given = matches.ids().map(clap::Id::as_str).filter(is_typed).map(flag).collect();

        let flags = Self { subcommand: subcommand.into(), given };
        cases(&flags).into_iter().try_for_each(|(holds, case)| flags.check_if(holds, case))?;
        Ok(flags)
    }

    /// Refuses, or warns of, each of these flags that was given.
    pub(super) fn check(&self, Ignored { cause, refused, warned }: Ignored) -> Result<()> {
        if let Some(flag) = self.among(refused).next() {
            return Err(Error::Usage(format!("{cause}, so drop {flag}")));
        }
        for flag in self.among(warned) {
            tell("warning", &format!("{cause}, so {flag} is ignored"));
        }
        Ok(())
    }

    pub(super) fn check_if(&self, holds: bool, case: Ignored) -> Result<()> {
        if holds { self.check(case) } else { Ok(()) }
    }

    fn among(&self, names: &'static str) -> impl Iterator<Item = &'static str> {
        names.split_whitespace().filter(|name| self.value(name).is_some())
    }

    fn has_any(&self, names: &'static str) -> bool {
        self.among(names).next().is_some()
    }

    fn value(&self, name: &str) -> Option<&str> {
        self.given.iter().find(|(flag, _)| flag == name).map(|(_, value)| value.as_str())
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.value(name)?.parse().ok()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use clap::{Arg, Args, Command};
    use hssm_features::ReadOptions;

    use super::{NEW_READING, OLD_READING};

    #[test]
    fn every_flag_for_reading_is_listed() {
        let command = ReadOptions::augment_args(Command::new("infer"));
        let all = command.get_arguments().filter_map(Arg::get_long).map(|name| format!("--{name}"));
        let listed = [OLD_READING, NEW_READING].into_iter().flat_map(str::split_whitespace);
        assert_eq!(BTreeSet::from_iter(all), listed.map(String::from).collect());
    }
}

//! How both commands read their arguments, where that goes beyond clap.

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{ArgMatches, Command};

/// Parses the arguments of this process, or exits as clap does.
pub fn parse(command: Command) -> ArgMatches {
    command.try_get_matches_from(arguments()).unwrap_or_else(|mut error| {
        if error.kind() == ErrorKind::ArgumentConflict
            && error.get(ContextKind::InvalidSubcommand).is_some()
        {
            let tip = "put the subcommand first, and all options after it";
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        }
        error.exit()
    })
}

/// The word after `--text` is a text even if it starts with a dash. Clap's own setting for that
/// would also take every later flag for a text.
fn arguments() -> Vec<OsString> {
    let mut words: Vec<OsString> = Vec::new();
    for word in std::env::args_os() {
        match words.last_mut() {
            Some(flag) if flag == "--text" && word.as_encoded_bytes().starts_with(b"-") => {
                flag.push("=");
                flag.push(word);
            }
            _ => words.push(word),
        }
    }
    words
}

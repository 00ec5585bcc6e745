//! How both commands read their arguments, where that goes beyond clap.

use std::ffi::{OsStr, OsString};

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Arg, ArgMatches, Command};

/// Parses the arguments of this process, or exits as clap does.
pub fn parse(mut command: Command) -> ArgMatches {
    let words = arguments(&command);
    command.try_get_matches_from_mut(words).unwrap_or_else(|mut error| {
        let word = error.get(ContextKind::InvalidSubcommand).map(ToString::to_string);
        if error.kind() == ErrorKind::ArgumentConflict
            && word.is_some_and(|word| command.find_subcommand(word).is_some())
        {
            let tip = "put the subcommand first, and all options after it";
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        }
        error.exit()
    })
}

/// The word after `--text` is a text even if it starts with a dash, unless it is a flag. Clap's own
/// setting for that would also take every later flag for a text.
fn arguments(command: &Command) -> Vec<OsString> {
    let dashed = |word: &OsString| word.as_encoded_bytes().starts_with(b"-");
    let (mut given, mut words) = (std::env::args_os().peekable(), Vec::new());
    while let Some(word) = given.next() {
        let first =
            given.next_if(|next| word == "--text" && dashed(next) && !is_flag(command, next));
        if first.is_none() {
            words.push(word);
            continue;
        }
        let texts = std::iter::successors(first, |_| given.next_if(|next| !dashed(next)));
        words.extend(texts.map(|text| OsString::from_iter(["--text=".into(), text])));
    }
    words
}

fn is_flag(command: &Command, word: &OsStr) -> bool {
    let name = word.to_str().and_then(|word| word.strip_prefix("--")?.split('=').next());
    let flags = command.get_subcommands().chain([command]).flat_map(Command::get_arguments);
    flags.filter_map(Arg::get_long).chain(["help"]).any(|flag| Some(flag) == name)
}

//! What columns are usually called. Earlier groups win over later ones.

use super::number::{looks_numeric, value_of};
use crate::ReadOptions;

pub(super) type Names = &'static [&'static [&'static str]];

pub(super) const INPUT: Names = &[
    &["text", "sentence"],
    &["review", "reviewtext", "comment", "commenttext", "content", "body", "message", "tweet"],
    &["document", "question", "phrase", "utterance", "input", "inputs"],
    &["values", "samples", "series", "sequence", "features", "steps"],
];

pub(super) const LABEL: Names = &[
    &["label", "labels"],
    &["class", "classlabel", "target", "category", "sentiment", "polarity", "intent", "y"],
    &["activity", "activitylabel", "activityid", "classname", "labelname", "gesture"],
];

/// Columns that only number the rows. pandas leaves its index unnamed.
const ROW_NUMBERS: &[&str] = &["", "unnamed0", "id", "idx", "index", "row"];
const TIMES: &[&str] = &["step", "t", "time", "timestamp", "date", "datetime"];

/// Words in the name of a time. A measurement may have them too, as "reaction time" does.
const TIME_WORDS: &str = "time timestamp date datetime elapsed epoch ts sec secs seconds ms millis \
    nanos sample frame tick counter cycle cycles zeit datum temps tiempo tempo";

/// What the column of a subject or a recording is called, before any "id" or "number".
const GROUPS: &str = "subject subj user participant patient person volunteer trial session recording \
    record run experiment exp device unit engine machine group case file filename episode";

/// Words in the name of what a sensor measures.
const CHANNEL_WORDS: &str = "x y z ax ay az gx gy gz mx my mz acc accel acceleration accelerometer \
    gyr gyro gyroscope mag gravity rotation roll pitch yaw ecg ekg eeg emg ppg mlii lead temp \
    temperature humidity pressure light voltage current signal channel sensor dim";

/// Stems that number channels and not steps.
const CHANNEL_STEMS: &str = "ch chan channel sensor lead axis eeg emg electrode dim";

const UNITS: &str = "s ms us µs ns sec min h hz g mg v mv uv µv a ma w kw t µt ut c k f m mm cm rad deg \
    pa hpa kpa bar lx lux ppm bpm rpm n seconds samples";

/// The starts of the words in a date.
const DATE_WORDS: &str = "jan feb mar apr may jun jul aug sep oct nov dec mon tue wed thu fri sat sun \
    am pm t z utc gmt cet ces est st nd rd th at";

fn is_among_words(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// The words of a name in lower case, cut at punctuation, digits and inner capitals.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for character in stem(name).chars() {
        spaced.extend((character.is_uppercase() && last.is_lowercase()).then_some(' '));
        spaced.push(if character.is_alphabetic() { character } else { ' ' });
        last = character;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// A name without its unit, as in `Time (s)`.
pub(super) fn stem(name: &str) -> &str {
    name.split(['(', '[']).next().filter(|stem| !stem.trim().is_empty()).unwrap_or(name)
}

/// What stands before the number in a name such as `t12`, `x_3` or `0.5`.
pub(super) fn numbered(name: &str) -> Option<String> {
    let name = name.trim();
    if value_of(name).is_some_and(f64::is_finite) {
        return Some(String::new());
    }
    let rest = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some(fold(rest)).filter(|stem| rest.len() < name.len() && stem != "unnamed")
}

/// A name without its case, spaces and punctuation.
pub(super) fn fold(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn is_index(name: &str) -> bool {
    is_row_number(name) || TIMES.contains(&&*fold(stem(name)))
}

pub(super) fn is_row_number(name: &str) -> bool {
    ROW_NUMBERS.contains(&&*fold(name))
}

pub(super) fn may_be_time(name: &str) -> bool {
    words(name).iter().any(|word| is_among_words(word, TIME_WORDS))
}

pub(super) fn is_group(name: &str) -> bool {
    let folded = fold(name);
    let bare = ["id", "no", "nr", "num", "number", "name"]
        .iter()
        .filter_map(|end| folded.strip_suffix(end));
    bare.chain([&*folded]).any(|bare| is_among_words(bare, GROUPS))
        || words(name).last().is_some_and(|word| word == "id")
}

pub(super) fn is_channel(name: &str) -> bool {
    is_among_words(&fold(stem(name)), CHANNEL_WORDS)
        || words(name).iter().any(|word| is_among_words(word, CHANNEL_WORDS))
}

pub(super) fn numbers_channels(stem: &str) -> bool {
    is_among_words(stem, CHANNEL_STEMS)
}

/// Whether it is a name that columns of any role often have.
pub(super) fn is_usual(name: &str) -> bool {
    let is_listed = INPUT.iter().chain(LABEL).any(|group| group.contains(&&*fold(name)));
    is_listed || is_index(name) || is_group(name) || is_channel(name)
}

pub(super) fn is_unit(text: &str) -> bool {
    let text = text.trim_matches(['\'', '"']);
    is_among_words(&text.to_lowercase(), UNITS)
        || text.starts_with(['(', '[', '°', '-'])
        || text.contains(['/', '%', ':']) && !text.contains('(')
}

/// Whether a cell is a date or a time of day, in any spelling.
pub(super) fn is_date(text: &str) -> bool {
    let numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty()).count();
    let words =
        Vec::from_iter(text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()));
    let is_date_word = |word: &&str| {
        is_among_words(&word.to_lowercase().chars().take(3).collect::<String>(), DATE_WORDS)
    };
    let is_joined = text.contains([':', '/', '-'])
        || !words.is_empty()
        || text.matches('.').count() == 2 && !text.contains(' ');
    numbers >= 2 && is_joined && words.iter().all(is_date_word) && !looks_numeric(text)
}

pub(super) fn is_input(name: &str, options: &ReadOptions) -> bool {
    is_among(name, INPUT, options.text_column.as_deref())
}

pub(super) fn is_label(name: &str, options: &ReadOptions) -> bool {
    is_among(name, LABEL, options.label_column.as_deref())
}

fn is_among(name: &str, names: Names, chosen: Option<&str>) -> bool {
    // A sentence that ends in a full stop is no name, even if it has one word.
    let folded = fold(name);
    names.iter().any(|group| group.contains(&&*folded)) && !name.trim().ends_with(['.', '!', '?'])
        || chosen
            .into_iter()
            .flat_map(|list| list.split(','))
            .any(|chosen| chosen.parse::<usize>().is_err() && same(chosen, name))
}

pub(super) fn same(a: &str, b: &str) -> bool {
    a == b || !fold(a).is_empty() && fold(a) == fold(b)
}

/// Whether `--label-column none` asks to leave the file's labels alone.
pub(super) fn labels_unwanted(options: &ReadOptions) -> bool {
    options.label_column.as_deref() == Some("none")
}

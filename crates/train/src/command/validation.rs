//! The examples that a finished model is scored on.

use std::collections::{BTreeSet, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use hssm_features::{Dataset, Example};

use crate::folds::{Fold, hold_out};
use crate::score::label_sets;
use crate::targets::Targets;
use crate::{Error, Options, Progress, Result, labels};

/// Short texts come twice by chance, so a few copies are no leak.
const MAX_COPIES: f64 = 0.1;

/// The examples to train on, and a `share` of others that have no sample or group in common with them.
pub(super) fn split(
    data: &Dataset,
    share: f64,
    options: &Options,
    progress: &Progress,
) -> Result<(Dataset, Dataset)> {
    let Fold { kept, held } = hold_out(&Targets::new(data, options)?.classes, &data.origins, share);
    if kept.is_empty() || held.is_empty() {
        let problem = "--hold-out leaves one side empty: each class has one group, or all its windows overlap; give --validation";
        return Err(Error::Data(problem.into()));
    }
    match data.examples.len() - kept.len() - held.len() {
        0 => progress.note(format_args!("note: held out {} examples", held.len())),
        dropped => progress.note(format_args!(
            "note: held out {} examples, and left out {dropped} that overlap those",
            held.len()
        )),
    }
    Ok((data.subset(&kept), data.subset(&held)))
}

/// Fails if a model of `data` can't be scored on `validation`, and warns if the score would mislead.
pub(super) fn check(
    validation: &Dataset,
    data: &Dataset,
    renamings: &[(String, String)],
    progress: &Progress,
) -> Result<()> {
    let kind = |data: &Dataset| match data.examples.first() {
        Some(Example::Samples(samples)) => format!("samples of width {}", samples.width()),
        _ => "text".into(),
    };
    let (found, expected) = (kind(validation), kind(data));
    if found != expected {
        return Err(Error::Data(format!(
            "--validation holds {found}, and the training data {expected}; they must be of one kind"
        )));
    }

    let seen = HashSet::<u64>::from_iter(data.examples.iter().map(digest));
    let copies =
        validation.examples.iter().filter(|example| seen.contains(&digest(example))).count();
    if copies as f64 > MAX_COPIES * validation.examples.len() as f64 {
        progress.note(format_args!(
            "warning: {copies} of {} validation examples are also in the training data, so the score is too good; \
             remove them from one side",
            validation.examples.len()
        ));
    }
    check_labels(&label_sets(validation, renamings), &label_sets(data, renamings), progress)
}

fn check_labels(
    validation: &[Vec<String>],
    training: &[Vec<String>],
    progress: &Progress,
) -> Result<()> {
    let known = BTreeSet::from_iter(training.iter().flatten());
    let unseen =
        BTreeSet::from_iter(validation.iter().flatten().filter(|label| !known.contains(label)));
    if unseen.is_empty() {
        return Ok(());
    }
    let shown = labels::some(&Vec::from_iter(&unseen));
    if validation.iter().flatten().all(|label| unseen.contains(label)) {
        return Err(Error::Data(format!(
            "--validation has the labels {shown}, and the training data {}; spell them alike",
            labels::some(&Vec::from_iter(known))
        )));
    }
    progress.note(format_args!(
        "warning: {} validation examples have labels that the training data lacks ({shown}); they count as wrong",
        validation.iter().filter(|set| set.iter().any(|label| unseen.contains(label))).count()
    ));
    Ok(())
}

fn digest(example: &Example) -> u64 {
    let mut hasher = DefaultHasher::new();
    example.text().hash(&mut hasher);
    let values = example.samples().map_or(&[][..], |samples| samples.values());
    values.iter().for_each(|value| value.to_bits().hash(&mut hasher));
    hasher.finish()
}

//! Chooses the number of chunks for numeric data, by cross-validation inside the training data.
//!
//! A few long windows suit series whose shape at each moment tells the class. Many short ones suit
//! rhythms that may start anywhere. No one number serves both.

use hssm_features::{Dataset, Example};
use rand::SeedableRng;
use rand::seq::SliceRandom;

use crate::fitted::fit_shape;
use crate::labels::Classes;
use crate::rng::Rng;
use crate::{BlockKind, Options, Progress, Recipe, Result};

const FEW: usize = 4;
const MANY: usize = 32;
/// More steps cost more under encryption, and a small sample is noisy, so they must cut the loss to
/// this share.
const CLEAR_GAIN: f64 = 2.0 / 3.0;
const FOLDS: usize = 4;
/// The choice is made on at most this many examples.
const SAMPLE: usize = 2048;

/// What `--chunks` should be; as given, unless there is a choice to make.
pub(crate) fn chunks(
    options: &Options,
    data: &Dataset,
    progress: &Progress,
) -> Result<Option<usize>> {
    let series = data.examples.iter().filter_map(Example::samples);
    let many = series.map(|samples| samples.steps().len()).max().unwrap_or(0).min(MANY);
    // Only the fused kernel makes many steps cheap.
    let is_fused =
        options.arch.has_decays() && options.layers == 1 && options.block != Some(BlockKind::Dense);
    let is_open =
        options.chunks.is_none() && !options.per_token && options.recipe == Recipe::Trained;
    if !is_fused || !is_open || many <= FEW {
        return Ok(options.chunks);
    }
    let classes = Classes::new(data, &options.label_names)?;
    let mut order: Vec<usize> = (0..data.examples.len()).collect();
    order.shuffle(&mut Rng::seed_from_u64(options.seed));
    order.truncate(SAMPLE);
    // Dealing them out in the order of their classes gives each fold a share of each.
    order.sort_by_key(|&at| classes.of_example[at]);
    let groups = order.chunk_by(|&a, &b| classes.of_example[a] == classes.of_example[b]);
    if groups.filter(|group| group.len() >= FOLDS).count() < 2 {
        return Ok(None);
    }
    let part = |keep: &dyn Fn(usize) -> bool| {
        let members = order.iter().enumerate().filter(|(place, _)| keep(place % FOLDS));
        let labelled =
            |(_, &at): (_, &usize)| (data.examples[at].clone(), classes.of_example[at].to_string());
        let (examples, labels) = members.map(labelled).unzip();
        Dataset::new(examples, Some(labels))
    };
    let bar = progress.bar("choosing --chunks", 2 * FOLDS);
    let loss = |chunks| -> Result<f64> {
        let trial = Options {
            chunks: Some(chunks),
            label_names: Vec::new(),
            epochs: None,
            ..options.clone()
        };
        let of_fold = |held| {
            let fitted = fit_shape(&trial, &part(&|fold| fold != held), &Progress::silent())?;
            bar.inc(1);
            Ok(fitted.score(&part(&|fold| fold == held), &[])?.loss / FOLDS as f64)
        };
        (0..FOLDS).map(of_fold).sum()
    };
    let (of_few, of_many) = (loss(FEW)?, loss(many)?);
    bar.finish_and_clear();
    let best = if of_many < CLEAR_GAIN * of_few { many } else { FEW };
    progress.note(format_args!(
        "using --chunks {best}: the cross-validated loss is {of_few:.3} with {FEW} and {of_many:.3} with {many}"
    ));
    Ok(Some(best))
}

//! Chooses the number of chunks for numeric data, by cross-validation inside the training data.
//!
//! A few long windows suit series whose shape at each moment tells the class. Many short ones suit
//! rhythms that may start anywhere. No one number serves both.

use hssm_features::{Dataset, Example};
use rand::SeedableRng;
use rand::seq::SliceRandom;

use crate::fitted::fit_shape;
use crate::folds::{Fold, are_linked, folds};
use crate::rng::Rng;
use crate::targets::Targets;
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
    let targets = Targets::new(data, options)?;
    let mut data = data.clone();
    if let Some(labels) = &mut data.labels {
        *labels = targets.classes.iter().map(usize::to_string).collect();
    }
    let trial = Options { label_names: Vec::new(), epochs: None, ..options.clone() };
    let folds = if are_linked(&data.origins) {
        folds(&targets.classes, &data.origins)
    } else {
        dealt(&targets, options.seed)
    };
    let sides = folds.iter().map(|fold| [data.subset(&fold.kept), data.subset(&fold.held)]);
    let sides = Vec::from_iter(sides.filter(|[kept, _]| Targets::new(kept, &trial).is_ok()));
    if sides.is_empty() {
        return Ok(None);
    }

    let bar = progress.bar("choosing --chunks", 2 * sides.len());
    let loss = |chunks| -> Result<f64> {
        let trial = Options { chunks: Some(chunks), ..trial.clone() };
        let of_fold = |[kept, held]: &[Dataset; 2]| {
            let fitted = fit_shape(&trial, kept, &progress.quiet())?;
            bar.inc(1);
            Ok(fitted.score(held, &[])?.loss / sides.len() as f64)
        };
        sides.iter().map(of_fold).sum()
    };
    let (of_few, of_many) = (loss(FEW)?, loss(many)?);
    bar.finish_and_clear();
    let best = if of_many < CLEAR_GAIN * of_few { many } else { FEW };
    progress.note(format_args!(
        "using --chunks {best}: the cross-validated loss is {of_few:.3} with {FEW} and {of_many:.3} with {many}"
    ));
    Ok(Some(best))
}

/// Folds of examples that are drawn at random; none unless two classes can be in each.
fn dealt(targets: &Targets, seed: u64) -> Vec<Fold> {
    let strata = targets.strata();
    let mut order = Vec::from_iter(0..strata.len());
    order.shuffle(&mut Rng::seed_from_u64(seed));
    order.truncate(SAMPLE);
    // Dealing them out in the order of their classes gives each fold a share of each.
    order.sort_by_key(|&at| strata[at]);
    let classes = order.chunk_by(|&a, &b| strata[a] == strata[b]);
    if classes.filter(|members| members.len() >= FOLDS).count() < 2 {
        return Vec::new();
    }

    let side = |fold: usize, is_held: bool| {
        let members =
            order.iter().enumerate().filter(|(place, _)| (place % FOLDS == fold) == is_held);
        members.map(|(_, &at)| at).collect()
    };
    (0..FOLDS).map(|fold| Fold { kept: side(fold, false), held: side(fold, true) }).collect()
}

//! From labelled examples to a model: first its shape is chosen, then its weights.

use hssm_features::Dataset;

use crate::fitted::{Fitted, fit_shape};
use crate::{Options, Progress, Result, select};

/// Fits a model to labelled examples.
pub fn fit(options: &Options, data: &Dataset, progress: &Progress) -> Result<Fitted> {
    options.check()?;
    let chunks = select::chunks(options, data, progress)?;
    fit_shape(&Options { chunks, ..options.clone() }, data, progress)
}

//! What requests and streams share: from weights to filters, and from sums to a reply's bytes.

use hssm_ckks::Context;
use hssm_ckks::linear::{Clipped, Filter};

use crate::contract::{Contract, Tiling};
use crate::{Error, Result};

/// The integers that stand for some weights.
pub(super) fn encode(weights: &[f64], scale: f64) -> impl Iterator<Item = i64> {
    weights.iter().map(move |weight| (weight * scale).round() as i64)
}

/// The filter for one row, from all weights of each output that shares a product.
///
/// Output `c` has its score `c` coefficients after the first one's, so its taps come `c` earlier.
pub(super) fn filter(
    context: &Context,
    tiling: &Tiling,
    outputs: &[Vec<i64>],
    row: usize,
) -> Result<Filter> {
    let (lanes, mut taps) = (tiling.shape.lanes, vec![0; tiling.shape.rows()]);
    for (output, weights) in outputs.iter().enumerate() {
        for (lane, &weight) in weights[row * lanes..].iter().take(lanes).enumerate() {
            taps[tiling.place(0, lane) - output] = weight;
        }
    }
    Ok(Filter::new(context, taps)?)
}

/// Adds its outputs' constants to a product, and rounds it for a reply.
pub(super) fn finish(
    context: &Context,
    contract: &Contract,
    tiling: &Tiling,
    mut sum: Clipped,
    constants: &[f64],
) -> Result<Vec<u8>> {
    let whole = contract.score_span();
    sum.add_plain(constants.iter().map(|constant| constant / whole).cycle());
    Ok(sum.write_rounded(context, tiling.reply_bits())?)
}

/// A row that can't be read is the fault of the object called `what`.
pub(super) fn damaged(what: &'static str) -> impl Fn(hssm_ckks::Error) -> Error {
    move |cause| Error::Damaged { what, cause: cause.to_string() }
}

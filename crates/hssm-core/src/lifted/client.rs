//! The client's end: features to a request, and a reply to scores.

use hssm_ckks::SecretKey;
use rayon::prelude::*;

use crate::contract::{Contract, Lifting, Shape, Tiling};
use crate::scores::class_scores;
use crate::wire::{self, Header, Rounded};
use crate::{Result, Sequence};

/// The coefficients of each Chebyshev polynomial from `T_1` on, from that of `x^4` down.
const CHEBYSHEV: [[f64; 5]; Lifting::MAX_DEGREE] = [
    [0.0, 0.0, 0.0, 1.0, 0.0],
    [0.0, 0.0, 2.0, 0.0, -1.0],
    [0.0, 4.0, 0.0, -3.0, 0.0],
    [8.0, 0.0, -8.0, 0.0, 1.0],
];

/// The bytes of a request, on all threads, in a shape of the plan that has room for the sequences.
/// `encrypt_row` is that method of the secret or the public key.
pub fn encrypt(
    contract: &Contract,
    header: &Header,
    public_key: bool,
    shape: Shape,
    sequences: &[Sequence],
    encrypt_row: impl Fn(&[i64], usize, &mut [u8]) -> hssm_ckks::Result<()> + Sync,
) -> Result<Vec<u8>> {
    let tiling = contract.tiling(shape)?;
    let fill = |(batch, bytes): (usize, &mut [u8])| {
        let examples = &sequences[batch * tiling.capacity()..][..tiling.examples(batch)];
        let rows = bytes.par_chunks_mut(tiling.format(batch, public_key).size(tiling.parameters));
        rows.enumerate().try_for_each(|(row, bytes)| {
            let message = message(&tiling, examples, row, contract.input_scale);
            encrypt_row(&message, tiling.lifting.body_bytes, bytes)
        })
    };
    wire::write_rows(header, &tiling, public_key, |bytes| {
        Ok(bytes
            .par_chunks_mut(tiling.batch_bytes(0, public_key))
            .enumerate()
            .try_for_each(fill)?)
    })
}

/// One score for each class, for each example of a reply.
pub fn decrypt(contract: &Contract, secret: &SecretKey, reply: &Rounded) -> Result<Vec<Vec<f64>>> {
    let Rounded { tiling, products, .. } = reply;
    let whole = contract.score_span();
    let batch = |(batch, products): (usize, &[&[u8]])| {
        let shares = products.par_iter().enumerate().map(|(product, bytes)| {
            secret.decrypt_rounded(bytes, tiling.reply_bits(), &tiling.scores(batch, product))
        });
        let shares = shares.collect::<Result<Vec<_>, _>>()?;

        let examples = tiling.examples(batch);
        let scores = |example: usize| {
            let own = shares
                .iter()
                .filter_map(|shares| shares.chunks(shares.len() / examples).nth(example));
            class_scores(own.flatten().map(|share| share * whole).collect())
        };
        Ok((0..examples).map(scores).collect())
    };
    let batches = products.par_chunks(tiling.products()).enumerate().map(batch);
    let batches: Vec<Vec<Vec<f64>>> = batches.collect::<Result<_>>()?;
    Ok(batches.into_iter().flatten().collect())
}

/// The integers of one row of a batch.
fn message(tiling: &Tiling, examples: &[Sequence], row: usize, scale: f64) -> Vec<i64> {
    let Tiling { shape, width, lifting, .. } = *tiling;
    let mut message = vec![0; tiling.place(examples.len(), 0)];

    // Only a stream goes through its rows more than once, with one step each time.
    let (earlier, first) =
        (row / tiling.rows() * tiling.values(), row % tiling.rows() * shape.lanes);
    for lane in 0..shape.lanes.min(tiling.values() - first) {
        let value = earlier + first + lane;
        let from_end = shape.steps * width - value / lifting.degree;
        let [a, b, c, d, e] = CHEBYSHEV[value % lifting.degree].map(|factor| factor * scale);
        for (index, example) in examples.iter().enumerate() {
            // Examples end together: a shorter one starts with zero steps, and a longer one is cut.
            let features = example.values();
            let x = f64::from(features.len().checked_sub(from_end).map_or(0.0, |at| features[at]));
            message[tiling.place(index, lane)] = nearest((((a * x + b) * x + c) * x + d) * x + e);
        }
    }
    message
}

/// `f64::round` would be a call into the C library for each value.
fn nearest(value: f64) -> i64 {
    (value + 0.5f64.copysign(value)) as i64
}

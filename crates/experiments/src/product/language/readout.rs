//! What the vocabulary's map costs the client, and the least that it would cost the server.

use std::time::Instant;

use anyhow::Result;
use hssm_ckks::{Matrix, Term};
use hssm_core::backend::{Backend, Cipher, Encoding, Subject as _};
use hssm_core::plan::KeyList;

use super::subject::Subject;
use crate::Options;
use crate::programs::since;
use crate::table::Interval;

/// The baby steps of the product, and those of them that have keys, as in the model's own maps.
const BABIES: usize = 32;
const REACH: usize = 4;
/// The primes of a reply, and one for the weights.
const LIMBS: usize = 2;
const WEIGHT_SCALE: f64 = (1u64 << 28) as f64;

/// The milliseconds of each, unless the model's server applies that map already.
///
/// The server's are those of the product alone, on the fewest primes that could hold it, with as few
/// diagonals as its weights fill. The prime that it would add to all earlier work is not counted.
pub(super) fn times(options: &Options, subject: &Subject) -> Result<Option<[Interval; 2]>> {
    let (table, contract) = (subject.bundle.table(), subject.client.contract());
    if table.readout().is_empty() {
        return Ok(None);
    }
    let (scores, slots) = (vec![0.5; table.model_shape().1], contract.parameters.slots());
    let diagonals = (scores.len() * table.len()).div_ceil(slots);

    let terms = (0..diagonals).map(|diagonal| Term::new(0, diagonal, diagonal)).collect();
    let matrix = Matrix::new(1, BABIES, REACH, vec![terms]);
    let mut keys = KeyList::default();
    keys.rotations.extend(matrix.shifts(1));
    let (server, client) = options.engine.processor()?.connect(contract, &keys)?;

    // The time of a product doesn't depend on its values.
    let values = Vec::from_iter((0..slots).map(|slot| (slot as f64).sin()));
    let input = server.truncate(&client.encrypt(&values, slots, contract.input_scale)?, LIMBS)?;
    let mut encoding = Encoding::new(WEIGHT_SCALE, LIMBS, 1);
    encoding.in_matrix = true;
    let weights = (0..diagonals).map(|_| server.encode(&values, encoding));
    let weights: Vec<_> = weights.collect::<Result<_, _>>()?;

    let (mut on_client, mut on_server) = (Vec::new(), Vec::new());
    for _ in 0..options.repeats() {
        let start = Instant::now();
        std::hint::black_box(table.logits(&scores)?);
        on_client.push(since(start));

        let start = Instant::now();
        server.matrix(&matrix, slots, &[&input], &Vec::from_iter(&weights))?;
        on_server.push(since(start));
    }
    Ok(Some([on_client, on_server].map(Interval::from_iter)))
}

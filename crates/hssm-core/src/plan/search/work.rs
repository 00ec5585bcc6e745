//! A guess at the time of a packed program, by which a client picks its layout.

use crate::plan::compiled::Compiled;
use crate::plan::stages::Stages;
use crate::program::Call;

/// Each is in transforms of one limb, for each limb of its operand.
const INPUT: f64 = 6.0;
const RESCALE: f64 = 3.0;
const KEY_SWITCH: f64 = 9.0;
/// A rotation in a matrix, which is divided by the special primes late or never.
const MATRIX_ROTATION: f64 = 4.0;
const POLYNOMIAL_TERM: f64 = 0.5;
const SCALAR_TERM: f64 = 0.15;
/// Of weights that are not kept, for each limb's worth of bytes.
const ENCODING: f64 = 5.0;

/// The work of one batch, in transforms of one limb.
pub(super) fn work(stages: &Stages) -> f64 {
    let program = &stages.programs[0];
    let term =
        |&id: &usize| if program.constants[id].is_scalar() { SCALAR_TERM } else { POLYNOMIAL_TERM };
    let mut work = 0.0;
    for (op, dropped) in program.levels() {
        let own = match &op.call {
            Call::Input(_) => INPUT,
            Call::Rescale => RESCALE,
            Call::Relinearize | Call::Rotate(_) => KEY_SWITCH * op.results.len() as f64,
            Call::Matrix(_) => MATRIX_ROTATION * op.shifts().len() as f64,
            _ => 0.0,
        };
        work +=
            (stages.limbs() - dropped) as f64 * (own + op.constants.iter().map(term).sum::<f64>());
    }

    let limb_bytes = stages.candidate.parameters.ring() * size_of::<u64>();
    let not_kept = stages.weight_memory().saturating_sub(Compiled::WEIGHT_MEMORY);
    work + ENCODING * (not_kept / limb_bytes) as f64
}

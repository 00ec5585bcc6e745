//! Public weights, encoded for the ciphertexts that they will meet.

use crate::context::{Context, Factor, first_primes};
use crate::error::{Result, require};
use crate::kernel::{MAX_DEGREE, WIDTH};
use crate::modulus::Modulus;

/// Weights to add to a ciphertext, or to multiply a power of it by.
pub struct Plaintext {
    /// Those for a higher power carry the factor that the kernel divides out.
    pub(crate) values: Vec<u64>,
    pub(crate) is_scalar: bool,
    pub(crate) limbs: usize,
    pub(crate) power: usize,
}

/// Weights for one term of a [`crate::Matrix`], on the special primes too.
///
/// Real slots make a polynomial equal to its conjugate, so each limb reads the same backwards. Only
/// its first half is kept, in the centred doubles that the kernels multiply.
pub struct Diagonal {
    /// Each half limb or, for a scalar, one word of it.
    pub(crate) halves: Vec<Vec<f64>>,
    pub(crate) limbs: usize,
}

impl Plaintext {
    /// Encodes one weight for each lane, or a single one for all, for ciphertexts of `limbs` limbs.
    ///
    /// They will multiply its `power`, or be added to it if that is zero. So [`crate::Evaluator::dot`]
    /// takes 1, and [`crate::Evaluator::add_plain`] takes 0.
    pub fn new(
        context: &Context,
        weights: &[f64],
        scale: f64,
        limbs: usize,
        power: usize,
    ) -> Result<Self> {
        check(context, weights, scale, limbs)?;
        require(power <= MAX_DEGREE, "its weights can't be encoded")?;
        let radix = |modulus: Modulus| context.kernel.radix(modulus, power);
        if let [weight] = weights {
            let residue =
                |modulus: Modulus| modulus.mul(modulus.lift_float(weight * scale), radix(modulus));
            return Ok(Self {
                values: context.scalar(limbs, residue),
                is_scalar: true,
                limbs,
                power,
            });
        }

        let mut values =
            context.lift_floats(&embed(context, weights, scale)?, &first_primes(limbs));
        if radix(context.moduli[0]) != 1 {
            let radix = context.scalar(limbs, radix);
            values = context.dot(&[(&values, Factor::Scalar(&radix))], limbs)?;
        }
        Ok(Self { values, is_scalar: false, limbs, power })
    }

    pub(crate) fn factor(&self) -> Factor<'_> {
        if self.is_scalar { Factor::Scalar(&self.values) } else { Factor::Polynomial(&self.values) }
    }
}

impl Diagonal {
    /// Encodes one weight for each lane, or a single one for all, for ciphertexts of `limbs` limbs.
    pub fn new(context: &Context, weights: &[f64], scale: f64, limbs: usize) -> Result<Self> {
        check(context, weights, scale, limbs)?;
        let indices = context.parameters.extended(limbs);
        let moduli = indices.iter().map(|&index| context.moduli[index]);
        if let [weight] = weights {
            let centred = |modulus: Modulus| modulus.centre(modulus.lift_float(weight * scale));
            let halves = moduli.map(|modulus| vec![centred(modulus) as f64; WIDTH]).collect();
            return Ok(Self { halves, limbs });
        }

        // The conjugate of X^i is -X^(N - i). Rounding errors must not break that symmetry.
        let (mut coefficients, slots) =
            (embed(context, weights, scale)?, context.parameters.slots());
        coefficients[slots] = 0.0;
        for at in 1..slots {
            coefficients[2 * slots - at] = -coefficients[at];
        }

        let poly = context.lift_floats(&coefficients, &indices);
        let half = |(limb, modulus): (&[u64], Modulus)| {
            let mut half = Vec::with_capacity(slots);
            let centred = limb[..slots].iter().map(|&value| modulus.centre(value) as f64);
            context.kernel.extend(&mut half, centred);
            half
        };
        Ok(Self { halves: poly.chunks(2 * slots).zip(moduli).map(half).collect(), limbs })
    }
}

fn check(context: &Context, weights: &[f64], scale: f64, limbs: usize) -> Result<()> {
    let finite = weights.iter().all(|weight| (weight * scale).is_finite());
    require(finite && limbs <= context.parameters.primes().len(), "its weights can't be encoded")
}

/// The coefficients of the polynomial that has each lane's weight in the slots of all its examples.
fn embed(context: &Context, weights: &[f64], scale: f64) -> Result<Vec<f64>> {
    let examples = context.parameters.slots() / weights.len().max(1);
    let slots = weights.iter().flat_map(|&weight| std::iter::repeat_n(weight, examples));
    context.embed(&Vec::from_iter(slots), weights.len(), scale)
}

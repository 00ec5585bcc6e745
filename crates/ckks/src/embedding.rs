//! Between slots and coefficients: OpenFHE's embedding, in loops that the compiler can vectorise.
//!
//! Slot `j` of a polynomial is its value at `ζ^(5^j)`, where `ζ` is the first root of unity of four
//! times as many as there are slots. Coefficients `i` and `i + slots` pair up as one complex number.

use std::f64::consts::TAU;

use zeroize::Zeroizing;

use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::modulus::reverse_bits;

/// OpenFHE refuses a polynomial whose imaginary half has coefficients of more deviation than this.
const MAX_DEVIATION: f64 = 1.0 / 32.0;

/// The real slots of a polynomial and the deviation of their noise, unless they are only noise.
///
/// Messages are real, so the imaginary parts show how much noise there is.
pub(crate) fn real_slots(coefficients: &[f64]) -> Result<(Zeroizing<Vec<f64>>, f64)> {
    let slots = Embedding::new(coefficients.len() / 2).slots(coefficients);
    let [real, imaginary] = slots.map(Zeroizing::new);
    let variance = imaginary.iter().map(|part| part * part).sum::<f64>() / real.len() as f64;

    // The variance of a slot is the sum of those of all coefficients.
    if variance.is_nan() || (variance / coefficients.len() as f64).sqrt() > MAX_DEVIATION {
        return Err(Error::Undecryptable);
    }
    Ok((real, variance.sqrt()))
}

/// At `half + j`, the twiddle of butterfly `j` in a group of `2 half` slots.
pub(crate) struct Embedding {
    cosines: Vec<f64>,
    sines: Vec<f64>,
}

impl Embedding {
    /// `slots` is a power of two, at least 4. The sines come from `libm`, so all platforms agree.
    pub(crate) fn new(slots: usize) -> Self {
        let angles = (0..slots.ilog2()).flat_map(|bit| {
            let order = 8usize << bit;
            let powers = std::iter::successors(Some(1), move |power| Some(power * 5 % order));
            powers.take(1 << bit).map(move |power| -TAU * power as f64 / order as f64)
        });
        let (sines, cosines) = std::iter::once(0.0).chain(angles).map(libm::sincos).unzip();
        Self { cosines, sines }
    }

    /// The coefficients of the polynomial with these real slots.
    pub(crate) fn coefficients(&self, kernel: Kernel, mut real: Vec<f64>) -> Vec<f64> {
        let (slots, mut imaginary) = (real.len(), vec![0.0; real.len()]);
        kernel.run(
            #[inline(always)]
            || {
                for bit in (2..slots.ilog2()).rev() {
                    self.stage(1 << bit, &mut real, &mut imaginary);
                }
                // Constants let the compiler unroll the short groups.
                self.stage(2, &mut real, &mut imaginary);
                self.stage(1, &mut real, &mut imaginary);
            },
        );

        let (mut coefficients, share) = (Vec::with_capacity(2 * slots), (slots as f64).recip());
        for part in [real, imaginary] {
            coefficients.extend((0..slots).map(|at| part[reverse_bits(at, slots.ilog2())] * share));
        }
        coefficients
    }

    /// The real and the imaginary parts of the slots of a polynomial.
    pub(crate) fn slots(&self, coefficients: &[f64]) -> [Vec<f64>; 2] {
        let slots = coefficients.len() / 2;
        let reversed = |part: &[f64]| -> Vec<f64> {
            (0..slots).map(|at| part[reverse_bits(at, slots.ilog2())]).collect()
        };
        let (mut real, mut imaginary) =
            (reversed(&coefficients[..slots]), reversed(&coefficients[slots..]));
        for bit in 0..slots.ilog2() {
            self.undo_stage(1 << bit, &mut real, &mut imaginary);
        }
        [real, imaginary]
    }

    /// `(u, v) ← (u + v, (u - v) w)`, for `u = a + ib` and `v = c + id`.
    #[inline(always)]
    fn stage(&self, half: usize, real: &mut [f64], imaginary: &mut [f64]) {
        let (cosines, sines) = (&self.cosines[half..][..half], &self.sines[half..][..half]);
        for (real, imaginary) in
            real.chunks_exact_mut(2 * half).zip(imaginary.chunks_exact_mut(2 * half))
        {
            let ((a, c), (b, d)) = (real.split_at_mut(half), imaginary.split_at_mut(half));
            for j in 0..half {
                let (x, y) = (a[j] - c[j], b[j] - d[j]);
                (a[j], b[j]) = (a[j] + c[j], b[j] + d[j]);
                (c[j], d[j]) = (x * cosines[j] - y * sines[j], x * sines[j] + y * cosines[j]);
            }
        }
    }

    /// `(u, v) ← (u + v / w, u - v / w)`.
    fn undo_stage(&self, half: usize, real: &mut [f64], imaginary: &mut [f64]) {
        let (cosines, sines) = (&self.cosines[half..][..half], &self.sines[half..][..half]);
        for (real, imaginary) in
            real.chunks_exact_mut(2 * half).zip(imaginary.chunks_exact_mut(2 * half))
        {
            let ((a, c), (b, d)) = (real.split_at_mut(half), imaginary.split_at_mut(half));
            for j in 0..half {
                let x = c[j] * cosines[j] + d[j] * sines[j];
                let y = d[j] * cosines[j] - c[j] * sines[j];
                (c[j], d[j]) = (a[j] - x, b[j] - y);
                (a[j], b[j]) = (a[j] + x, b[j] + y);
            }
        }
    }
}

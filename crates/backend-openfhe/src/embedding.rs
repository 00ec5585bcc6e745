//! From slots to coefficients: OpenFHE's inverse embedding, in loops that the compiler can vectorise.

use std::f64::consts::TAU;

use crate::Kernel;

/// At `half + j`, the twiddle of butterfly `j` in a group of `2 half` slots.
pub(crate) struct Embedding {
    real: Vec<f64>,
    imaginary: Vec<f64>,
}

impl Embedding {
    /// Slot `j` is the value at the root of unity to the power `5^j`.
    pub(crate) fn new(slots: usize) -> Self {
        let angles = (0..slots.ilog2()).flat_map(|bit| {
            let order = 8usize << bit;
            let powers = std::iter::successors(Some(1), move |power| Some(power * 5 % order));
            powers.take(1 << bit).map(move |power| -TAU * power as f64 / order as f64)
        });
        let (imaginary, real) = std::iter::once(0.0).chain(angles).map(f64::sin_cos).unzip();
        Self { real, imaginary }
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
                self.stage(2, &mut real, &mut imaginary);
                self.stage(1, &mut real, &mut imaginary);
            },
        );
        let (mut coefficients, share) = (Vec::with_capacity(2 * slots), (slots as f64).recip());
        let reversed = |at: usize| at.reverse_bits() >> (usize::BITS - slots.ilog2());
        for part in [real, imaginary] {
            coefficients.extend((0..slots).map(|at| part[reversed(at)] * share));
        }
        coefficients
    }

    #[inline(always)]
    fn stage(&self, half: usize, real: &mut [f64], imaginary: &mut [f64]) {
        let (cosines, sines) = (&self.real[half..][..half], &self.imaginary[half..][..half]);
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
}

//! Some coefficients of a rounded mask times the secret, as integers modulo 2^64.

use zeroize::Zeroizing;

use crate::secret::SecretKey;

/// Up to so many coefficients, an inner product for each is faster than transforms for all.
const FEW: usize = 32;

impl SecretKey {
    /// The coefficients of `a s` at `places`, for a mask `a` of integers with so many bits.
    pub(super) fn times(&self, mask: &[i64], bits: u32, places: &[usize]) -> Zeroizing<Vec<i64>> {
        let mut products = Zeroizing::new(vec![0; places.len()]);
        if places.len() <= FEW {
            self.by_windows(mask, places, &mut products);
        } else {
            self.by_transforms(mask, bits, places, &mut products);
        }
        products
    }

    /// Coefficient `t` is the product of `a` with a window of `s` backwards, and then of `-s`
    /// backwards, since X^N is -1.
    fn by_windows(&self, mask: &[i64], places: &[usize], products: &mut [i64]) {
        let backwards = self.expose().iter().rev().map(|&value| i64::from(value));
        let mut secret = Zeroizing::new(Vec::with_capacity(2 * mask.len()));
        secret.extend(backwards.clone().chain(backwards.map(|value| -value)));

        for (product, place) in products.iter_mut().zip(places) {
            let terms = mask.iter().zip(&secret[mask.len() - 1 - place..]);
            self.context.kernel.run(
                #[inline(always)]
                || *product = terms.fold(0, |sum: i64, (a, s)| sum.wrapping_add(a * s)),
            );
        }
    }

    /// The mask is cut into digits so small that no coefficient of a digit times `s` reaches half
    /// of the first prime. So the product modulo that prime is the product of integers.
    fn by_transforms(&self, mask: &[i64], bits: u32, places: &[usize], products: &mut [i64]) {
        let (context, modulus) = (&self.context, self.context.moduli[0]);
        let digit_bits = modulus.prime.ilog2() - 1 - mask.len().ilog2();
        let mut negated = Zeroizing::new(vec![0; mask.len()]);

        for shift in (0..bits).step_by(digit_bits as usize) {
            let digit = |word: &i64| word.cast_unsigned() >> shift & ((1 << digit_bits) - 1);
            let mut digits = Vec::from_iter(mask.iter().map(digit));
            context.forward(0, &mut digits);
            context.kernel.dot(modulus, &[(&digits, context.limb(&self.negated, 0))], &mut negated);
            context.backward(0, &mut negated, 1);

            for (product, &place) in products.iter_mut().zip(places) {
                *product = product.wrapping_sub(modulus.centre(negated[place]) << shift);
            }
        }
    }
}

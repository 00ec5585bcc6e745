//! The two fused passes, on integers. They add up unreduced products in a tile that stays in the first cache,
//! and reduce each sum once.

use crate::kernel::operands::{MAX_INPUTS, MAX_TERMS, Monomials, SCALAR};
use crate::modulus::Modulus;

/// In words of the instruction set.
const TILE: usize = 32;

/// Some 64-bit lanes. Factors must be below 2^52.
///
/// # Safety
/// Every method needs the processor to have the implementation's instructions.
pub(crate) trait Word: Copy {
    const LANES: usize;
    /// A sum of products.
    type Sum: Copy;

    unsafe fn load(from: *const u64) -> Self;
    unsafe fn store(self, to: *mut u64);
    unsafe fn splat(value: u64) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    /// Subtracts `prime` from the lanes that are not below it.
    unsafe fn fold(self, prime: Self) -> Self;
    /// The low 52 bits, and the rest.
    unsafe fn split(self) -> [Self; 2];
    unsafe fn zero() -> Self::Sum;
    unsafe fn mul_add(sum: Self::Sum, a: Self, b: Self) -> Self::Sum;
    /// Montgomery's reduction: congruent to `sum / R`, and at most `sum / R + prime`.
    unsafe fn reduce(sum: Self::Sum, prime: Self, inverse: Self) -> Self;
    /// A hint, which may point anywhere.
    unsafe fn prefetch(_at: *const u64) {}
}

#[derive(Clone, Copy)]
struct Field<W> {
    prime: W,
    inverse: W,
    radix: [W; 2],
}

impl<W: Word> Field<W> {
    #[inline(always)]
    unsafe fn new(modulus: Modulus) -> Self {
        let Modulus { prime, inverse, radix } = modulus;
        // SAFETY: the caller's promise.
        unsafe {
            Self {
                prime: W::splat(prime),
                inverse: W::splat(inverse),
                radix: [W::splat(radix[1]), W::splat(radix[2])],
            }
        }
    }

    /// Congruent to `Σ a · b / R`.
    #[inline(always)]
    unsafe fn mul<const N: usize>(self, pairs: [(W, W); N]) -> W {
        // SAFETY: the caller's promise.
        unsafe {
            let mut sum = W::zero();
            for (a, b) in pairs {
                sum = W::mul_add(sum, a, b);
            }
            W::reduce(sum, self.prime, self.inverse)
        }
    }

    /// The sum's least residue.
    #[inline(always)]
    unsafe fn finish(self, sum: W::Sum) -> W {
        // SAFETY: the caller's promise.
        unsafe {
            let [low, high] = W::reduce(sum, self.prime, self.inverse).split();
            self.mul([(low, self.radix[0]), (high, self.radix[1])])
                .fold(self.prime)
                .fold(self.prime)
        }
    }
}

/// Whether [`weight`] may read `weights` at every word of a limb of `length`.
fn covers(weights: &[u64], length: usize) -> bool {
    weights.len() == SCALAR || weights.len() == length
}

#[inline(always)]
unsafe fn weight<W: Word>(weights: &[u64], at: usize) -> W {
    // SAFETY: the length is a power of two and a multiple of the word, and `at` starts a word.
    unsafe { W::load(weights.as_ptr().add(at & (weights.len() - 1))) }
}

#[inline(always)]
pub(crate) unsafe fn dot<W: Word>(modulus: Modulus, terms: &[(&[u64], &[u64])], out: &mut [u64]) {
    let length = out.len();
    assert!(length.is_power_of_two() && length >= TILE * W::LANES && terms.len() <= MAX_TERMS);
    assert!(terms.iter().all(|(a, b)| a.len() == length && covers(b, length)));
    // SAFETY: the assertions keep every word in bounds, and the caller vouches for the instructions.
    unsafe {
        let field = Field::<W>::new(modulus);
        for start in (0..length).step_by(TILE * W::LANES) {
            let mut tile = [W::zero(); TILE];
            for (position, (a, b)) in terms.iter().enumerate() {
                let next = terms[(position + 1) % terms.len()].0;
                for (index, sum) in tile.iter_mut().enumerate() {
                    let at = start + index * W::LANES;
                    W::prefetch(next.as_ptr().add(at));
                    *sum = W::mul_add(*sum, W::load(a.as_ptr().add(at)), weight(b, at));
                }
            }
            for (index, &sum) in tile.iter().enumerate() {
                field.finish(sum).store(out.as_mut_ptr().add(start + index * W::LANES));
            }
        }
    }
}

/// A ciphertext is a polynomial `a + b s` in the secret, so its powers are found pointwise, with no
/// transform: `p(x) = x² (w₂ + w₃ x + w₄ x²) + w₁ x`, which has `PARTS` coefficients in `s`.
#[inline(always)]
pub(crate) unsafe fn polynomials<W: Word, const PARTS: usize>(
    modulus: Modulus,
    inputs: &[Monomials],
    out: &mut [&mut [u64]],
) {
    let length = out[0].len();
    assert!(length.is_power_of_two() && length >= TILE * W::LANES && inputs.len() <= MAX_INPUTS);
    assert!(out.len() == PARTS && out.iter().all(|part| part.len() == length));
    assert!(inputs.iter().all(|x| x.parts.iter().all(|part| part.len() == length)));
    assert!(
        inputs
            .iter()
            .all(|x| x.weights.len() == PARTS - 1 && x.weights.iter().all(|w| covers(w, length)))
    );
    // SAFETY: the assertions keep every word in bounds, and the caller vouches for the instructions.
    // With primes below R/4, the squares stay below 1.5 primes and the inner factor below 2.6.
    unsafe {
        let field = Field::<W>::new(modulus);
        for start in (0..length).step_by(TILE * W::LANES) {
            let mut tile = [[W::zero(); PARTS]; TILE];
            for (position, x) in inputs.iter().enumerate() {
                let next = inputs[(position + 1) % inputs.len()].parts;
                let weights: [&[u64]; 4] =
                    std::array::from_fn(|power| x.weights[power.min(PARTS - 2)]);
                for (index, sums) in tile.iter_mut().enumerate() {
                    let at = start + index * W::LANES;
                    W::prefetch(next[0].as_ptr().add(at));
                    W::prefetch(next[1].as_ptr().add(at));
                    let (a, b) = (
                        W::load(x.parts[0].as_ptr().add(at)),
                        W::load(x.parts[1].as_ptr().add(at)),
                    );
                    let (w1, w2): (W, W) = (weight(weights[0], at), weight(weights[1], at));
                    let (w3, w4): (W, W) = (weight(weights[2], at), weight(weights[3], at));
                    let mut local = *sums;
                    local[0] = W::mul_add(local[0], a, w1);
                    local[1] = W::mul_add(local[1], b, w1);
                    let square =
                        [field.mul([(a, a)]), field.mul([(a.add(a), b)]), field.mul([(b, b)])];
                    let inner = match PARTS {
                        4 => [field.mul([(w3, a)]).add(w2), field.mul([(w3, b)]), w2],
                        5 => [
                            field.mul([(w4, square[0]), (w3, a)]).add(w2),
                            field.mul([(w4, square[1]), (w3, b)]),
                            field.mul([(w4, square[2])]),
                        ],
                        _ => [w2; 3],
                    };
                    for i in 0..PARTS - 2 {
                        for j in 0..3 {
                            local[i + j] = W::mul_add(local[i + j], inner[i], square[j]);
                        }
                    }
                    *sums = local;
                }
            }
            for (index, sums) in tile.iter().enumerate() {
                for (sum, part) in sums.iter().zip(out.iter_mut()) {
                    field.finish(*sum).store(part.as_mut_ptr().add(start + index * W::LANES));
                }
            }
        }
    }
}

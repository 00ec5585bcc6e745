//! Polynomials of fresh ciphertexts in one pass. Weights carry no factor of the radix here.
//!
//! By Taylor's formula, part `k` of `p(a + b s)` is `b^k p⁽ᵏ⁾(a) / k!`. Horner's rule finds all the
//! derivatives together, in 13 products for a quartic. A missing power has the weight zero.

use super::field::{Field, UNREDUCED, float};
use super::vector::{Vector, WIDTH, Word};
use crate::kernel::operands::{MAX_DEGREE, Monomials, SCALAR};
use crate::modulus::Modulus;

/// The words whose sums stay in the first cache.
const TILE: usize = 64;
/// The values in a line of the cache, and the lines from which a processor goes on reading by itself.
const LINE: usize = 8;

type Tile = [Word; TILE];

#[inline(always)]
pub(crate) fn polynomials<V: Vector, const PARTS: usize>(
    modulus: Modulus,
    inputs: &[Monomials],
    out: &mut [&mut [u64]],
) {
    let field = Field::<V>::new(modulus);
    for index in 0..out[0].len() / (WIDTH * TILE) {
        let mut sums = [[V::splat(0.0); PARTS]; TILE];
        for (position, x) in inputs.iter().enumerate() {
            let next = (position + 1) % inputs.len();
            for part in inputs[next].parts {
                prefetch::<V>(part, index + usize::from(next == 0));
            }
            add_tile(field, x, index, &mut sums);

            if (position + 1) % UNREDUCED == 0 || next == 0 {
                for sum in sums.as_flattened_mut() {
                    *sum = field.reduce(*sum);
                }
            }
        }

        for (k, part) in out.iter_mut().enumerate() {
            let words = part[WIDTH * TILE * index..].as_chunks_mut().0;
            for (word, sums) in words.iter_mut().zip(&sums) {
                *word = field.residue(sums[k]);
            }
        }
    }
}

/// Adds the polynomial of tile `index` of one input.
#[inline(always)]
fn add_tile<V: Vector, const PARTS: usize>(
    field: Field<V>,
    x: &Monomials,
    index: usize,
    sums: &mut [[V; PARTS]; TILE],
) {
    let [a, b] = x.parts.map(|part| tile(part, index));
    let weights: [Weights; MAX_DEGREE] =
        std::array::from_fn(|k| Weights::new(x.weights.get(k).unwrap_or(&&[0; SCALAR][..]), index));

    // A full batch has only scalars, which then stay in registers.
    if weights.iter().all(|weights| weights.mask == 0) {
        let scalars = Weights::load(&weights, 0);
        for at in 0..TILE {
            field.add_polynomial(&a[at], &b[at], scalars, &mut sums[at]);
        }
    } else {
        for at in 0..TILE {
            field.add_polynomial(&a[at], &b[at], Weights::load(&weights, at), &mut sums[at]);
        }
    }
}

/// `a` and `b` are at most 1/2 and the weights below 1, so no product reaches 2, and no part 1.
impl<V: Vector> Field<V> {
    #[inline(always)]
    fn add_polynomial<const PARTS: usize>(
        self,
        a: &Word,
        b: &Word,
        weights: [V; MAX_DEGREE],
        sums: &mut [V; PARTS],
    ) {
        let (a, b) = (self.reduce(float(a)), self.reduce(float(b)));
        let parts =
            if PARTS <= 3 { self.quadratic(a, b, weights) } else { self.quartic(a, b, weights) };
        for k in 0..PARTS {
            sums[k] = sums[k] + parts[k];
        }
    }

    #[inline(always)]
    fn quadratic(self, a: V, b: V, [w1, w2, ..]: [V; MAX_DEGREE]) -> [V; MAX_DEGREE + 1] {
        let (u, zero) = (self.mul(w2, a), V::splat(0.0));
        let t1 = u + w1;
        [self.mul(t1, a), self.mul(t1 + u, b), self.mul(self.mul(w2, b), b), zero, zero]
    }

    #[inline(always)]
    fn quartic(self, a: V, b: V, [w1, w2, w3, w4]: [V; MAX_DEGREE]) -> [V; MAX_DEGREE + 1] {
        let (u, square) = (self.mul(w4, a), self.mul(b, b));
        let t3 = u + w3;
        let (t2, v) = (self.mul(t3, a) + w2, self.mul(t3 + u, a));
        let (t1, cube) = (self.mul(t2, a) + w1, self.mul(square, b));
        [
            self.mul(t1, a),
            self.mul(self.mul(v + t2, a) + t1, b),
            self.mul(v.mul_add(V::splat(3.0), w2), square),
            self.mul(u.mul_add(V::splat(4.0), w3), cube),
            self.mul(self.mul(w4, b), cube),
        ]
    }
}

/// One tile of a limb, or a scalar.
struct Weights<'a> {
    words: &'a [Word],
    /// Zero for a scalar.
    mask: usize,
}

impl<'a> Weights<'a> {
    #[inline(always)]
    fn new(weights: &'a [u64], index: usize) -> Self {
        match weights.len() {
            SCALAR => Self { words: weights.as_chunks().0, mask: 0 },
            _ => Self { words: tile(weights, index), mask: TILE - 1 },
        }
    }

    /// One word of the weights of each power.
    #[inline(always)]
    fn load<V: Vector>([w1, w2, w3, w4]: &[Self; MAX_DEGREE], at: usize) -> [V; MAX_DEGREE] {
        [w1.get(at), w2.get(at), w3.get(at), w4.get(at)]
    }

    #[inline(always)]
    fn get<V: Vector>(&self, at: usize) -> V {
        // SAFETY: there are more words than the mask.
        float(unsafe { self.words.get_unchecked(at & self.mask) })
    }
}

#[inline(always)]
fn tile(limb: &[u64], index: usize) -> &Tile {
    &limb.as_chunks().0.as_chunks().0[index]
}

#[inline(always)]
fn prefetch<V: Vector>(limb: &[u64], index: usize) {
    for line in 0..LINE {
        V::prefetch(limb.as_ptr().wrapping_add(WIDTH * TILE * index + LINE * line));
    }
}

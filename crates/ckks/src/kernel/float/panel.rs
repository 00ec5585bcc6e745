//! Many weighted sums of the same ciphertexts: the inner loop of a matrix.

use super::field::{Field, UNREDUCED, float};
use super::vector::{Vector, WIDTH, Word};
use crate::modulus::Modulus;
use crate::parameters::bits;

/// One word of both parts of a ciphertext, and of both their mirror images. One weight serves all four.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Quad([Word; 4]);

/// A tile and its mirror image of one limb of some ciphertexts, as centred doubles.
pub(crate) struct Panel {
    sources: usize,
    /// By word, then by source.
    quads: Vec<Quad>,
}

/// One term of a sum.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    source: usize,
    /// The first half of a limb, or one word for a scalar: a power of two in number.
    weights: &'a [[f64; WIDTH]],
}

impl<'a> Product<'a> {
    pub(crate) fn new(source: usize, weights: &'a [f64]) -> Self {
        assert!(weights.len().is_power_of_two() && weights.len() >= WIDTH);
        Self { source, weights: weights.as_chunks().0 }
    }

    #[inline(always)]
    fn weight<V: Vector>(self, word: usize) -> V {
        // SAFETY: the mask keeps the index below the length, which is a power of two.
        let weight = unsafe { self.weights.get_unchecked(word & (self.weights.len() - 1)) };
        V::prefetch(std::ptr::from_ref(weight).wrapping_add(8));
        V::new(weight)
    }
}

impl Panel {
    /// Room for `tile` values of each source.
    pub(crate) fn new(sources: usize, tile: usize) -> Self {
        Self { sources, quads: vec![Quad::default(); sources * tile / WIDTH] }
    }

    /// Takes in one part of a source: a tile, and the tile as far from the limb's end.
    #[inline(always)]
    pub(crate) fn fill<V: Vector>(
        &mut self,
        modulus: Modulus,
        source: usize,
        part: usize,
        [tile, mirror]: [&[u64]; 2],
    ) {
        let field = Field::<V>::new(modulus);
        let words = tile.as_chunks().0.iter().zip(mirror.as_chunks().0.iter().rev());
        for (quads, (word, mirrored)) in self.quads.chunks_exact_mut(self.sources).zip(words) {
            let Quad(quad) = &mut quads[source];
            quad[2 * part] = field.reduce(float(word)).to_bits();
            quad[2 * part + 1] = field.reduce(float(mirrored)).reverse().to_bits();
        }
    }

    /// Writes the tile from `start`, and its mirror image, of both parts of each sum.
    #[inline(always)]
    pub(crate) fn weigh<V: Vector>(
        &self,
        modulus: Modulus,
        sums: &[Vec<Product>],
        start: usize,
        outputs: &mut [&mut [u64]],
    ) {
        let field = Field::<V>::new(modulus);
        for (products, parts) in sums.iter().zip(outputs.chunks_exact_mut(2)) {
            let run = Run::new(modulus, products.len(), V::FUSED);
            for (word, quads) in (start / WIDTH..).zip(self.quads.chunks_exact(self.sources)) {
                let mut total = [V::splat(0.0); 4];
                for products in products.chunks(run.terms) {
                    run.add(field, products, quads, word, &mut total);
                }
                for (part, out) in parts.iter_mut().enumerate() {
                    let out: &mut [Word] = out.as_chunks_mut().0;
                    out[word] = field.residue(total[2 * part]);
                    out[out.len() - 1 - word] = field.residue(total[2 * part + 1].reverse());
                }
            }
        }
    }
}

/// Products that are added up before any is reduced.
///
/// With fused products, a sum starts from a bias so large that every addition rounds to the same
/// place. What each rounding takes off is exact and small, and is added up apart.
#[derive(Clone, Copy)]
struct Run {
    terms: usize,
    bias: f64,
}

impl Run {
    /// On a prime of `b` bits, `n` products of centred values stay below `2^e = n 2^(2b - 2)`, and their
    /// roundings below `n 2^(e - 52)`. That is exact while `n` is at most `2^(53 - b)`.
    fn new(modulus: Modulus, products: usize, fused: bool) -> Self {
        let size = bits(modulus.prime);
        let log_terms = products.next_power_of_two().ilog2().min(f64::MANTISSA_DIGITS - size);
        let bias = 3.0 * 2f64.powi((2 * size - 2 + log_terms) as i32);
        Self { terms: if fused { 1 << log_terms } else { UNREDUCED }, bias }
    }

    /// Adds the products at one word to a total, and reduces it.
    #[inline(always)]
    fn add<V: Vector>(
        self,
        field: Field<V>,
        products: &[Product],
        quads: &[Quad],
        word: usize,
        total: &mut [V; 4],
    ) {
        let mut high = [V::splat(self.bias); 4];
        for product in products {
            let (weight, Quad(quad)) = (product.weight::<V>(word), &quads[product.source]);
            for at in 0..4 {
                let value = V::from_bits(&quad[at]);
                if V::FUSED {
                    let grown = value.mul_add(weight, high[at]);
                    total[at] = total[at] + value.mul_sub(weight, grown - high[at]);
                    high[at] = grown;
                } else {
                    total[at] = total[at] + field.mul(value, weight);
                }
            }
        }
        for at in 0..4 {
            total[at] = field.reduce(total[at] + field.reduce(high[at] - V::splat(self.bias)));
        }
    }
}

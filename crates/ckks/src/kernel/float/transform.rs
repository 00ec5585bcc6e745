//! The negacyclic transform of a limb, in OpenFHE's order and on its roots.
//!
//! Each pass does two stages of butterflies on four vectors, while the doubles lie in the limb's own
//! words. On a prime of up to 48 bits, values going forward never need reducing.

use std::sync::OnceLock;

use super::field::{Field, float};
use super::vector::{Vector, WIDTH, Word};
use crate::modulus::{Modulus, reverse_bits};

/// The words that stay in the first cache for all the passes within them.
const BLOCK: usize = 256;
/// Larger primes are *wide*: they leave so little room that each pass reduces one more value.
const WIDE_FROM: u64 = 1 << 48;

/// What transforms limbs on one prime. The tables are filled on first use.
pub(crate) struct Twiddles {
    modulus: Modulus,
    root: u64,
    dimension: usize,
    forward: OnceLock<Powers>,
    backward: OnceLock<Powers>,
}

/// The powers of a root in bit-reversed order, centred. Group `g` of the butterflies, counted from 1
/// through all stages, takes power `g`, and its halves are the groups `2g` and `2g + 1`.
struct Powers {
    /// Of all stages but the last two.
    early: Vec<f64>,
    /// Of the last two, which lie within a word: the three powers of each of four words in a row.
    last: Vec<[[f64; WIDTH]; 3]>,
}

impl Powers {
    fn new(modulus: Modulus, root: u64, dimension: usize) -> Self {
        let (mut powers, mut power) = (vec![0.0; dimension], 1);
        for exponent in 0..dimension {
            powers[reverse_bits(exponent, dimension.ilog2())] = modulus.centre(power) as f64;
            power = modulus.mul(power, root);
        }
        let words = dimension / WIDTH;
        let row = |first: usize| {
            let groups: [usize; WIDTH] = std::array::from_fn(|at| first + at);
            [(1, 0), (2, 0), (2, 1)].map(|(times, plus)| groups.map(|g| powers[times * g + plus]))
        };
        let last = (words..2 * words).step_by(WIDTH).map(row).collect();
        Self { early: powers[..words].to_vec(), last }
    }

    /// The powers of a group and of its two halves.
    #[inline(always)]
    fn of<V: Vector>(&self, group: usize) -> [V; 3] {
        let early = &self.early;
        [V::splat(early[group]), V::splat(early[2 * group]), V::splat(early[2 * group + 1])]
    }
}

impl Twiddles {
    pub(crate) fn new(modulus: Modulus, root: u64, dimension: usize) -> Self {
        Self { modulus, root, dimension, forward: OnceLock::new(), backward: OnceLock::new() }
    }

    /// From coefficients to values.
    #[inline(always)]
    pub(crate) fn forward<V: Vector>(&self, limb: &mut [u64]) {
        assert!(limb.len() == self.dimension);
        let powers =
            self.forward.get_or_init(|| Powers::new(self.modulus, self.root, self.dimension));
        let (field, words) = (Field::<V>::new(self.modulus), limb.as_chunks_mut().0);
        if self.modulus.prime < WIDE_FROM {
            Passes::<V, false> { field, powers }.forward(words);
        } else {
            Passes::<V, true> { field, powers }.forward(words);
        }
    }

    /// From values to coefficients, times `factor`.
    #[inline(always)]
    pub(crate) fn backward<V: Vector>(&self, limb: &mut [u64], factor: u64) {
        assert!(limb.len() == self.dimension);
        let Self { modulus, root, dimension, .. } = *self;
        let powers =
            self.backward.get_or_init(|| Powers::new(modulus, modulus.invert(root), dimension));

        // The dimension divides `prime - 1`, so its inverse is `-(prime - 1) / dimension`.
        let inverse = modulus.negate((modulus.prime - 1) / dimension as u64);
        let factor = V::splat(modulus.centre(modulus.mul(factor, inverse)) as f64);
        let (field, words) = (Field::<V>::new(modulus), limb.as_chunks_mut().0);
        if modulus.prime < WIDE_FROM {
            Passes::<V, false> { field, powers }.backward(words, factor);
        } else {
            Passes::<V, true> { field, powers }.backward(words, factor);
        }
    }
}

#[derive(Clone, Copy)]
struct Passes<'a, V, const WIDE: bool> {
    field: Field<V>,
    powers: &'a Powers,
}

impl<V: Vector, const WIDE: bool> Passes<'_, V, WIDE> {
    #[inline(always)]
    fn forward(self, words: &mut [Word]) {
        let (field, all) = (self.field, words.len());

        // The first pass reads integers. It does one stage alone if the stages are odd in number.
        let mut size = if all.ilog2() % 2 == 1 {
            let ((left, right), power) =
                (words.split_at_mut(all / 2), V::splat(self.powers.early[1]));
            for (x, y) in left.iter_mut().zip(right) {
                let (a, b): (V, V) = (float(x), field.mul(float(y), power));
                (*x, *y) = ((a + b).to_bits(), (a - b).to_bits());
            }
            all / 2
        } else {
            let powers = self.powers.of(1);
            for [a, b, c, d] in quarters(words) {
                store(self.spread([float(a), float(b), float(c), float(d)], powers), [a, b, c, d]);
            }
            all / 4
        };
        while size > BLOCK {
            self.pass::<true>(words, all / size, size);
            size /= 4;
        }

        let rows = self.powers.last.chunks_exact(BLOCK / WIDTH);
        for (index, (block, rows)) in words.chunks_exact_mut(BLOCK).zip(rows).enumerate() {
            let group = all / BLOCK + index;
            // Constants let the compiler unroll the short groups.
            self.pass::<true>(block, group, BLOCK);
            self.pass::<true>(block, 4 * group, BLOCK / 4);
            self.pass::<true>(block, 16 * group, BLOCK / 16);
            self.pass::<true>(block, 64 * group, BLOCK / 64);

            for (four, [p, q, r]) in block.as_chunks_mut::<WIDTH>().0.iter_mut().zip(rows) {
                let columns = V::transpose(load([&four[0], &four[1], &four[2], &four[3]]));
                let values = V::transpose(self.spread(columns, [V::new(p), V::new(q), V::new(r)]));
                for at in 0..WIDTH {
                    four[at] = field.residue(field.reduce(values[at]));
                }
            }
        }
    }

    #[inline(always)]
    fn backward(self, words: &mut [Word], factor: V) {
        let (field, all) = (self.field, words.len());
        let rows = self.powers.last.chunks_exact(BLOCK / WIDTH);
        for (index, (block, rows)) in words.chunks_exact_mut(BLOCK).zip(rows).enumerate() {
            for (four, [p, q, r]) in block.as_chunks_mut::<WIDTH>().0.iter_mut().zip(rows) {
                let values = [float(&four[0]), float(&four[1]), float(&four[2]), float(&four[3])];
                let columns = self.gather(V::transpose(values), [V::new(p), V::new(q), V::new(r)]);
                let [a, b, c, d] = V::transpose(columns);
                *four = [a.to_bits(), b.to_bits(), c.to_bits(), d.to_bits()];
            }

            let group = all / BLOCK + index;
            self.pass::<false>(block, 64 * group, BLOCK / 64);
            self.pass::<false>(block, 16 * group, BLOCK / 16);
            self.pass::<false>(block, 4 * group, BLOCK / 4);
            self.pass::<false>(block, group, BLOCK);
        }
        let mut size = 4 * BLOCK;
        while size < all {
            self.pass::<false>(words, all / size, size);
            size *= 4;
        }

        // The last pass multiplies by the factor, and writes integers.
        if size == all {
            let powers = self.powers.of(1);
            for [a, b, c, d] in quarters(words) {
                let values = self.gather(load([a, b, c, d]), powers);
                for (word, value) in [a, b, c, d].into_iter().zip(values) {
                    *word = field.residue(field.mul(value, factor));
                }
            }
        } else {
            let (left, right) = words.split_at_mut(all / 2);
            let power = field.reduce(field.mul(V::splat(self.powers.early[1]), factor));
            for (x, y) in left.iter_mut().zip(right) {
                let (a, b) = (V::from_bits(x), V::from_bits(y));
                *x = field.residue(field.mul(a + b, factor));
                *y = field.residue(field.mul(a - b, power));
            }
        }
    }

    /// Two stages on each group of `size` words, the first of which is the group `first`.
    #[inline(always)]
    fn pass<const FORWARD: bool>(self, words: &mut [Word], first: usize, size: usize) {
        for (group, words) in (first..).zip(words.chunks_exact_mut(size)) {
            let powers = self.powers.of(group);
            for [a, b, c, d] in quarters(words) {
                let values = load([a, b, c, d]);
                let values =
                    if FORWARD { self.spread(values, powers) } else { self.gather(values, powers) };
                store(values, [a, b, c, d]);
            }
        }
    }

    /// Two stages of `(x, y) ← (x + w y, x - w y)`. On a wide prime, values stay below 2.2.
    #[inline(always)]
    fn spread(self, [a, b, c, d]: [V; 4], [whole, left, right]: [V; 3]) -> [V; 4] {
        let field = self.field;
        let a = if WIDE { field.reduce(a) } else { a };
        let (c, d) = (field.mul(c, whole), field.mul(d, whole));
        let (a, c, b, d) = (a + c, a - c, field.mul(b + d, left), field.mul(b - d, right));
        [a + b, a - b, c + d, c - d]
    }

    /// Two stages of `(x, y) ← (x + y, w (x - y))`. Values stay below 1 on a wide prime, and else 1.2.
    #[inline(always)]
    fn gather(self, [a, b, c, d]: [V; 4], [whole, left, right]: [V; 3]) -> [V; 4] {
        let field = self.field;
        let (a, b, c, d) = (a + b, field.mul(a - b, left), c + d, field.mul(c - d, right));
        let second = if WIDE { field.reduce(b + d) } else { b + d };
        [field.reduce(a + c), second, field.mul(a - c, whole), field.mul(b - d, whole)]
    }
}

/// The words at the same place in each quarter.
#[inline(always)]
fn quarters(words: &mut [Word]) -> impl Iterator<Item = [&mut Word; 4]> {
    let quarter = words.len() / 4;
    let (left, right) = words.split_at_mut(2 * quarter);
    let ((a, b), (c, d)) = (left.split_at_mut(quarter), right.split_at_mut(quarter));
    a.iter_mut().zip(b).zip(c.iter_mut().zip(d)).map(|((a, b), (c, d))| [a, b, c, d])
}

#[inline(always)]
fn load<V: Vector>([a, b, c, d]: [&Word; 4]) -> [V; 4] {
    [V::from_bits(a), V::from_bits(b), V::from_bits(c), V::from_bits(d)]
}

#[inline(always)]
fn store<V: Vector>(values: [V; 4], [a, b, c, d]: [&mut Word; 4]) {
    (*a, *b) = (values[0].to_bits(), values[1].to_bits());
    (*c, *d) = (values[2].to_bits(), values[3].to_bits());
}

//! The negacyclic transform of a limb, in OpenFHE's order and on its roots.
//!
//! Each pass does two stages of butterflies on four vectors, while the doubles lie in the limb's own
//! words. On a prime of up to 48 bits, values going forward never need reducing.

use std::sync::OnceLock;

use super::batch::Batch;
use super::field::{Field, float};
use super::vector::{Vector, WIDTH, Word};
use crate::modulus::{Modulus, reverse_bits};

/// The words that stay in the first cache for all the passes within them.
const BLOCK: usize = 256;
/// Larger primes are *wide*: they leave so little room that each pass reduces one more value.
const WIDE_FROM: u64 = 1 << 48;
/// The words of each quarter that a pass takes at a time.
const TOGETHER: usize = 2;

/// What two stages of butterflies take and give.
type Four<V, const N: usize> = [Batch<V, N>; 4];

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
            for [a, b, c, d] in quarters(words.as_chunks_mut::<TOGETHER>().0) {
                let values = [
                    Batch::from_integers(a),
                    Batch::from_integers(b),
                    Batch::from_integers(c),
                    Batch::from_integers(d),
                ];
                store(self.spread(values, powers), [a, b, c, d]);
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
                let columns = V::transpose(Batch::from_bits(four).0);
                let values = self.spread(apart(columns), [V::new(p), V::new(q), V::new(r)]);
                Batch(V::transpose(vectors(values))).reduce(field).store_residues(field, four);
            }
        }
    }

    #[inline(always)]
    fn backward(self, words: &mut [Word], factor: V) {
        let (field, all) = (self.field, words.len());
        let rows = self.powers.last.chunks_exact(BLOCK / WIDTH);
        for (index, (block, rows)) in words.chunks_exact_mut(BLOCK).zip(rows).enumerate() {
            for (four, [p, q, r]) in block.as_chunks_mut::<WIDTH>().0.iter_mut().zip(rows) {
                let columns = V::transpose(Batch::from_integers(four).0);
                let values = self.gather(apart(columns), [V::new(p), V::new(q), V::new(r)]);
                Batch(V::transpose(vectors(values))).store_bits(four);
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
            for [a, b, c, d] in quarters(words.as_chunks_mut::<TOGETHER>().0) {
                let values = self.gather(load([a, b, c, d]), powers);
                for (words, value) in [a, b, c, d].into_iter().zip(values) {
                    value.times(field, Batch::repeat(factor)).store_residues(field, words);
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
        if size >= 4 * TOGETHER {
            self.batches::<FORWARD, TOGETHER>(words.as_chunks_mut().0, first, size / TOGETHER);
        } else {
            self.batches::<FORWARD, 1>(words.as_chunks_mut().0, first, size);
        }
    }

    /// As [`Self::pass`], on `N` words of each quarter at a time.
    #[inline(always)]
    fn batches<const FORWARD: bool, const N: usize>(
        self,
        batches: &mut [[Word; N]],
        first: usize,
        size: usize,
    ) {
        for (group, batches) in (first..).zip(batches.chunks_exact_mut(size)) {
            let powers = self.powers.of(group);
            for [a, b, c, d] in quarters(batches) {
                let values = load([a, b, c, d]);
                let values =
                    if FORWARD { self.spread(values, powers) } else { self.gather(values, powers) };
                store(values, [a, b, c, d]);
            }
        }
    }

    /// Two stages of `(x, y) ← (x + w y, x - w y)`. On a wide prime, values stay below 2.2.
    #[inline(always)]
    fn spread<const N: usize>(self, [a, b, c, d]: Four<V, N>, powers: [V; 3]) -> Four<V, N> {
        let (field, [whole, left, right]) = (self.field, repeated(powers));
        let a = if WIDE { a.reduce(field) } else { a };
        let (c, d) = (c.times(field, whole), d.times(field, whole));
        let (a, c, b, d) = (a + c, a - c, (b + d).times(field, left), (b - d).times(field, right));
        [a + b, a - b, c + d, c - d]
    }

    /// Two stages of `(x, y) ← (x + y, w (x - y))`. Values stay below 1 on a wide prime, and else 1.2.
    #[inline(always)]
    fn gather<const N: usize>(self, [a, b, c, d]: Four<V, N>, powers: [V; 3]) -> Four<V, N> {
        let (field, [whole, left, right]) = (self.field, repeated(powers));
        let (a, b, c, d) = (a + b, (a - b).times(field, left), c + d, (c - d).times(field, right));
        let second = if WIDE { (b + d).reduce(field) } else { b + d };
        [(a + c).reduce(field), second, (a - c).times(field, whole), (b - d).times(field, whole)]
    }
}

/// The batches at the same place in each quarter.
#[inline(always)]
fn quarters<T>(batches: &mut [T]) -> impl Iterator<Item = [&mut T; 4]> {
    let quarter = batches.len() / 4;
    let (left, right) = batches.split_at_mut(2 * quarter);
    let ((a, b), (c, d)) = (left.split_at_mut(quarter), right.split_at_mut(quarter));
    a.iter_mut().zip(b).zip(c.iter_mut().zip(d)).map(|((a, b), (c, d))| [a, b, c, d])
}

#[inline(always)]
fn repeated<V: Vector, const N: usize>([a, b, c]: [V; 3]) -> [Batch<V, N>; 3] {
    [Batch::repeat(a), Batch::repeat(b), Batch::repeat(c)]
}

#[inline(always)]
fn load<V: Vector, const N: usize>([a, b, c, d]: [&[Word; N]; 4]) -> Four<V, N> {
    [Batch::from_bits(a), Batch::from_bits(b), Batch::from_bits(c), Batch::from_bits(d)]
}

#[inline(always)]
fn store<V: Vector, const N: usize>(values: Four<V, N>, places: [&mut [Word; N]; 4]) {
    for (batch, words) in values.into_iter().zip(places) {
        batch.store_bits(words);
    }
}

/// Each of four vectors as a batch of its own.
#[inline(always)]
fn apart<V: Vector>([a, b, c, d]: [V; 4]) -> Four<V, 1> {
    [Batch([a]), Batch([b]), Batch([c]), Batch([d])]
}

#[inline(always)]
fn vectors<V: Vector>([Batch([a]), Batch([b]), Batch([c]), Batch([d])]: Four<V, 1>) -> [V; 4] {
    [a, b, c, d]
}

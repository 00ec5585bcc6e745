//! Many rows times a matrix of integers, straight from their bytes.
//!
//! When each row has one weight for each sum, there is no product of polynomials. Nothing is
//! transformed, and nothing is reduced until the end.

use std::ops::Range;

use rayon::prelude::*;

use super::clipped::Clipped;
use super::format::Format;
use super::mask;
use crate::context::Context;
use crate::error::{Result, require};
use crate::fraction::Fraction;
use crate::kernel::{DIGIT_BITS, Kernel, ROWS, WORD_BYTES, Words};

/// A coefficient that is wider than a word is cut in two, after so many bytes. The sums of the lower
/// words must be exact, while those of the upper ones may wrap around.
const LOWER_BYTES: usize = 2 * DIGIT_BITS as usize / 8;

/// For each sum, a weight for each row. They are so small that no sum of digits overflows.
pub struct Scalars(Vec<Vec<i32>>);

impl Scalars {
    /// No weight has a larger magnitude.
    pub const MAX_WEIGHT: u64 = i32::MAX as u64;
    /// The magnitudes of one sum's weights add up to no more.
    pub const MAX_TOTAL: u64 = i64::MAX as u64 >> DIGIT_BITS;
    /// The most bytes of a coefficient of the rows' bodies.
    pub const MAX_BODY_BYTES: usize = LOWER_BYTES + WORD_BYTES;

    /// Checks the weights against those limits.
    pub fn new(weights: &[Vec<i64>]) -> Result<Self> {
        let narrow = |weights: &Vec<i64>| {
            let mut sizes = weights.iter().map(|weight| weight.unsigned_abs());
            let total = sizes.clone().fold(0, u64::saturating_add);
            let small = total <= Self::MAX_TOTAL && sizes.all(|size| size <= Self::MAX_WEIGHT);
            require(small, "its weights are too large")?;
            Ok(weights.iter().map(|&weight| weight as i32).collect())
        };
        weights.iter().map(narrow).collect::<Result<_>>().map(Self)
    }
}

/// The weighted sums of the rows so far.
pub struct Sums<'a> {
    context: &'a Context,
    format: Format,
    weights: &'a Scalars,
    /// The rows that have been added.
    done: usize,
    masks: Part,
    bodies: Part,
}

/// The masks or the bodies.
struct Part {
    /// Room to unpack the rows of one pass.
    unpacked: [Vec<u64>; ROWS],
    sums: Vec<Digits>,
}

/// Integers, as `low + high · 2^DIGIT_BITS`.
#[derive(Clone)]
struct Digits {
    low: Vec<i64>,
    high: Vec<i64>,
}

impl<'a> Sums<'a> {
    /// Starts from zero.
    pub fn new(context: &'a Context, format: Format, weights: &'a Scalars) -> Result<Self> {
        let suits = format.kept > 0 && format.body_bytes <= Scalars::MAX_BODY_BYTES;
        require(suits, "its coefficients are missing or too wide")?;
        format.check(context, format.size(&context.parameters))?;
        let part = |length: usize| Part {
            unpacked: [(); ROWS].map(|()| vec![0; length]),
            sums: vec![Digits { low: vec![0; length], high: vec![0; length] }; weights.0.len()],
        };
        let moduli =
            if format.seeded { mask::seed_moduli(context).len() } else { context.moduli.len() };
        let (masks, bodies) =
            (part(moduli * context.dimension()), part(pieces(format).len() * format.kept));
        Ok(Self { context, format, weights, done: 0, masks, bodies })
    }

    /// Adds the next rows, which lie end to end.
    pub fn add(&mut self, rows: &[u8]) -> Result<()> {
        let Self { context, format, weights, done, .. } = *self;
        let size = format.size(&context.parameters);
        let (head, count) = (format.check(context, size)?, rows.len() / size);
        let has_weights = weights.0.iter().all(|weights| done + count <= weights.len());
        require(rows.len() == count * size && has_weights, "its rows don't suit its weights")?;

        let read_mask = |row: &[u8], out: &mut [u64]| {
            match format.seed(row) {
                Some(seed) => mask::draw(context, seed, &[], out),
                None => mask::read(context, row, out)?,
            }
            Ok(())
        };
        let pieces = pieces(format);
        let read_body = |row: &[u8], out: &mut [u64]| {
            for (piece, out) in pieces.iter().zip(out.chunks_mut(format.kept)) {
                let bits = u8::BITS * piece.len() as u32;
                let words = Words { bytes: format.body_bytes, bits, limit: 1 << bits };
                context.kernel.unpack(words, &row[head + piece.start..], out);
            }
            Ok(())
        };

        let rows = Vec::from_iter(rows.chunks(size));
        let (masks, bodies) = rayon::join(
            || self.masks.add(context.kernel, &rows, weights, done, read_mask),
            || self.bodies.add(context.kernel, &rows, weights, done, read_body),
        );
        self.done += count;
        masks.and(bodies)
    }

    /// Reduces each sum.
    pub fn finish(self) -> Vec<Clipped> {
        let Self { context, format, .. } = self;
        let reduce = |(mask, body): (Digits, Digits)| {
            let primes = context.moduli.iter().flat_map(|modulus| {
                std::iter::repeat_n(i128::from(modulus.prime), context.dimension())
            });
            // Integers modulo the product of the primes serve each of them.
            let sums = mask.integers().cycle().zip(primes);
            let mask = sums.map(|(sum, prime)| sum.rem_euclid(prime) as u64).collect();

            let (mut sums, mut body) = (body.integers(), vec![0; format.kept]);
            for piece in pieces(format) {
                let shift = Fraction::BITS - format.body_bits() + u8::BITS * piece.start as u32;
                for (fraction, sum) in body.iter_mut().zip(&mut sums) {
                    *fraction = (sum.cast_unsigned() << shift).wrapping_add(*fraction);
                }
            }
            Clipped { mask, body }
        };
        self.masks.sums.into_par_iter().zip(self.bodies.sums).map(reduce).collect()
    }
}

impl Part {
    /// Adds what `read` makes of each row. The first of them is row `first` of the weights.
    fn add(
        &mut self,
        kernel: Kernel,
        rows: &[&[u8]],
        weights: &Scalars,
        first: usize,
        read: impl Fn(&[u8], &mut [u64]) -> Result<()>,
    ) -> Result<()> {
        for (pass, rows) in rows.chunks(ROWS).enumerate() {
            rows.iter().zip(&mut self.unpacked).try_for_each(|(row, out)| read(row, out))?;
            let unpacked = self.unpacked.each_ref().map(Vec::as_slice);
            self.sums.par_iter_mut().zip(&weights.0).for_each(|(sum, weights)| {
                // A short pass gives the weight zero to what is left of the pass before.
                let mut own = [0; ROWS];
                own[..rows.len()].copy_from_slice(&weights[first + pass * ROWS..][..rows.len()]);
                kernel.add_digits(unpacked, own, &mut sum.low, &mut sum.high);
            });
        }
        Ok(())
    }
}

/// The bytes of each word of a coefficient of the body.
fn pieces(Format { body_bytes, .. }: Format) -> Vec<Range<usize>> {
    let cut = if body_bytes <= WORD_BYTES { body_bytes } else { LOWER_BYTES };
    [0..cut, cut..body_bytes].into_iter().filter(|piece| !piece.is_empty()).collect()
}

impl Digits {
    fn integers(&self) -> impl Iterator<Item = i128> + Clone {
        let join = |(&low, &high): (&i64, &i64)| i128::from(low) + (i128::from(high) << DIGIT_BITS);
        self.low.iter().zip(&self.high).map(join)
    }
}

//! A ciphertext with only some coefficients of its body, and its products with public weights.

use super::format::Format;
use super::mask;
use crate::context::{Context, Factor, first_primes};
use crate::error::{Result, require};
use crate::fraction::Fraction;

/// A whole mask, and some coefficients of the body as fractions of the modulus.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clipped {
    pub(super) mask: Vec<u64>,
    pub(super) body: Vec<Fraction>,
}

/// Integer weights, called *taps*, that slide along a message: coefficient `t` of the product is
/// `Σ_d taps[d] · message[t + d]`.
pub struct Filter {
    taps: Vec<i64>,
    /// The polynomial `Σ_d taps[d] X^-d`, on all primes.
    values: Vec<u64>,
}

impl Filter {
    /// Encodes at most as many taps as the ring has coefficients.
    pub fn new(context: &Context, taps: Vec<i64>) -> Result<Self> {
        let dimension = context.dimension();
        require((1..=dimension).contains(&taps.len()), "its filter doesn't fit the ring")?;

        // X^-d is -X^(N - d).
        let mut coefficients = vec![0; dimension];
        coefficients[0] = taps[0];
        coefficients.iter_mut().rev().zip(&taps[1..]).for_each(|(place, tap)| *place = -tap);
        Ok(Self { taps, values: context.lift(&coefficients, &first_primes(context.moduli.len())) })
    }
}

impl Clipped {
    /// The encryption of zero with no noise, from which a sum starts.
    pub fn zero(context: &Context, kept: usize) -> Self {
        Self { mask: vec![0; context.moduli.len() * context.dimension()], body: vec![0; kept] }
    }

    /// Unpacks a row.
    pub fn read(context: &Context, format: Format, row: &[u8]) -> Result<Self> {
        let (head, body) = row.split_at(format.check(context, row.len())?);
        let body = format.read_body(body);
        if let Some(seed) = format.seed(head) {
            return Ok(Self { mask: mask::expand(context, seed, &[]), body });
        }
        let mut clipped = Self { body, ..Self::zero(context, 0) };
        mask::read(context, head, &mut clipped.mask).map(|()| clipped)
    }

    /// Fills a row that has no seed. Nothing is lost if all that was added up had these `body_bytes`.
    pub fn write(&self, context: &Context, body_bytes: usize, row: &mut [u8]) -> Result<()> {
        let format = Format::new(self.body.len(), body_bytes, false);
        let (head, body) = row.split_at_mut(format.check(context, row.len())?);
        mask::write(context, &self.mask, head);
        format.write_body(&self.body, body);
        Ok(())
    }

    /// Adds `factor` times another that keeps the same coefficients.
    pub fn add_scaled(&mut self, context: &Context, factor: i64, other: &Self) -> Result<()> {
        require(self.body.len() == other.body.len(), "the operands keep different coefficients")?;
        let scalar = context.scalar(context.moduli.len(), |modulus| modulus.lift(factor));
        self.add_to_mask(context, vec![(&other.mask, Factor::Scalar(&scalar))])?;
        for (sum, &fraction) in self.body.iter_mut().zip(&other.body) {
            *sum = sum.wrapping_add(times(fraction, factor));
        }
        Ok(())
    }

    /// Adds each input times its filter. Its own body stands for the coefficients at `places`.
    pub fn add_filtered(
        &mut self,
        context: &Context,
        terms: &[(&Self, &Filter)],
        places: &[usize],
    ) -> Result<()> {
        let last = places.iter().copied().max().unwrap_or(0);
        let reaches =
            |(input, filter): &(&Self, &Filter)| last + filter.taps.len() <= input.body.len();
        let suits = places.len() == self.body.len() && terms.iter().all(reaches);
        require(suits, "a filter reads coefficients that were not kept")?;

        let products = terms
            .iter()
            .map(|(input, filter)| (&input.mask[..], Factor::Polynomial(&filter.values)));
        self.add_to_mask(context, products.collect())?;
        for (input, filter) in terms {
            for (sum, &place) in self.body.iter_mut().zip(places) {
                let window = input.body[place..].iter().zip(&filter.taps);
                *sum = window
                    .fold(*sum, |sum, (&fraction, &tap)| sum.wrapping_add(times(fraction, tap)));
            }
        }
        Ok(())
    }

    /// Adds a public number to each coefficient that is kept, as a share of the modulus in [-1/2, 1/2).
    pub fn add_plain(&mut self, shares: impl IntoIterator<Item = f64>) {
        let whole = f64::from(Fraction::BITS).exp2();
        for (sum, share) in self.body.iter_mut().zip(shares) {
            *sum = sum.wrapping_add_signed((share * whole) as i128);
        }
    }

    fn add_to_mask(&mut self, context: &Context, products: Vec<(&[u64], Factor)>) -> Result<()> {
        let limbs = context.moduli.len();
        let (one, mut terms) = (context.scalar(limbs, |_| 1), products);
        terms.push((&self.mask, Factor::Scalar(&one)));
        self.mask = context.dot(&terms, limbs)?;
        Ok(())
    }
}

fn times(fraction: Fraction, factor: i64) -> Fraction {
    fraction.wrapping_mul(i128::from(factor).cast_unsigned())
}

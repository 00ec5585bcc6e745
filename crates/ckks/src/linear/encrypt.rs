//! From integers to a row, under either key.

use zeroize::Zeroizing;

use super::format::Format;
use super::mask::{self, FreshMask};
use crate::context::{Context, Factor, first_primes};
use crate::error::Result;
use crate::native::Native;
use crate::provider::Samples;
use crate::public::PublicKey;
use crate::secret::SecretKey;

#[doc(hidden)]
impl SecretKey {
    /// Fills a seeded row with the encryption of `message`, which has an integer of at most 2^62 in
    /// magnitude for each coefficient that is kept. Its body is `message + e - a s`, for a
    /// fresh `a` and fresh noise `e`.
    pub fn encrypt_row(&self, message: &[i64], body_bytes: usize, row: &mut [u8]) -> Result<()> {
        self.encrypt_row_with(FreshMask::new(&self.context)?, message, body_bytes, row)
    }

    /// As [`Self::encrypt_row`], with an `a` that was drawn ahead.
    pub fn encrypt_row_with(
        &self,
        fresh: FreshMask,
        message: &[i64],
        body_bytes: usize,
        row: &mut [u8],
    ) -> Result<()> {
        let (context, format) = (&self.context, Format::new(message.len(), body_bytes, true));
        let (head, body) = row.split_at_mut(format.check(context, row.len())?);

        head.copy_from_slice(fresh.seed());
        let mask = fresh.expand(context);

        let pad =
            context.dot(&[(&mask, Factor::Polynomial(&self.negated))], context.limbs(&mask))?;
        write_body(context, format, Zeroizing::new(pad), message, body)
    }
}

impl PublicKey {
    /// As [`SecretKey::encrypt_row`], with a whole mask. Each part is `u · zero + e`, for one fresh
    /// ternary `u` and fresh noise `e`.
    pub fn encrypt_row(&self, message: &[i64], body_bytes: usize, row: &mut [u8]) -> Result<()> {
        let (context, format) = (&self.context, Format::new(message.len(), body_bytes, false));
        let (head, body) = row.split_at_mut(format.check(context, row.len())?);

        let (dimension, limbs) = (context.dimension(), context.moduli.len());
        let lift = |samples: &[i64]| Zeroizing::new(context.lift(samples, &first_primes(limbs)));
        let ephemeral = lift(&context.provider.ternary(dimension)?);
        let times_ephemeral = |part: usize| {
            let terms = [(&self.zero.parts[part][..], Factor::Polynomial(&ephemeral))];
            context.dot(&terms, limbs).map(Zeroizing::new)
        };

        let noise = lift(&noise(context, dimension)?);
        mask::write(context, &context.add(&times_ephemeral(1)?, &noise)?, head);
        write_body(context, format, times_ephemeral(0)?, message, body)
    }
}

/// A row needs little else, so OpenFHE's Gaussian sampler would be two thirds of its time. Whatever
/// the provider, its noise is that of [`Native`].
fn noise(context: &Context, count: usize) -> Result<Samples> {
    Native::noise_from(context.provider, count)
}

/// Writes `pad + message + e`. It is rounded only once it is whole, so the rounding is a public step.
fn write_body(
    context: &Context,
    format: Format,
    mut pad: Zeroizing<Vec<u64>>,
    message: &[i64],
    bytes: &mut [u8],
) -> Result<()> {
    let noise = noise(context, message.len())?;
    for (index, limb) in pad.chunks_mut(context.dimension()).enumerate() {
        context.backward(index, limb, 1);
        let modulus = context.moduli[index];
        context.kernel.run(
            #[inline(always)]
            || {
                for ((residue, &value), noise) in limb.iter_mut().zip(message).zip(noise.iter()) {
                    *residue = modulus.lift(value.wrapping_add(residue.cast_signed() + noise));
                }
            },
        );
    }
    format.write_limbs(context, &pad, bytes);
    Ok(())
}

//! Encryption by someone who can't decrypt.

use zeroize::Zeroizing;

use crate::ciphertext::Ciphertext;
use crate::context::{Context, Factor, first_primes};
use crate::error::{Result, require};

/// Encrypts for the holder of a secret key.
pub struct PublicKey {
    pub(crate) context: Context,
    pub(crate) zero: Ciphertext,
}

impl PublicKey {
    /// Takes up what [`crate::SecretKey::public_key`] made.
    pub fn new(context: &Context, zero: Ciphertext) -> Result<Self> {
        let size = context.parameters.public_key_limbs() * context.dimension();
        require(zero.parts.iter().map(Vec::len).eq([size; 2]), "its key is for other parameters")?;
        Ok(Self { context: context.clone(), zero })
    }

    /// As [`crate::SecretKey::encrypt`], with no seed.
    ///
    /// Each part is `u · zero + e`, for one fresh ternary `u`. That is taken on one more prime than the
    /// message, and dividing by it removes most of the noise.
    pub fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Ciphertext> {
        let (context, limbs) = (&self.context, self.context.parameters.primes().len());
        require(!context.parameters.is_linear(), "its parameters are only for linear maps")?;
        let (dimension, wider) = (context.dimension(), first_primes(limbs + 1));
        let ephemeral = Zeroizing::new(context.lift(&context.provider.ternary(dimension)?, &wider));

        let one = context.scalar(limbs + 1, |_| 1);
        let part = |zero: &[u64]| {
            let noise = Zeroizing::new(context.lift(&context.provider.noise(dimension)?, &wider));
            let terms = [(zero, Factor::Polynomial(&ephemeral)), (&noise, Factor::Scalar(&one))];
            context.rescale(&context.dot(&terms, limbs + 1)?)
        };
        let (body, mask) = (part(&self.zero.parts[0])?, part(&self.zero.parts[1])?);

        let message = context.lift(&context.message(values, lanes, scale)?, &wider[..limbs]);
        Ok(Ciphertext::new(vec![context.add(&body, &message)?, mask]))
    }
}

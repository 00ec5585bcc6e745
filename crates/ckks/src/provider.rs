//! The seam between this crate's arithmetic and what another library can supply.

use std::panic::RefUnwindSafe;

use chacha20::ChaCha20;
use chacha20::cipher::{KeyIvInit, StreamCipher};
use zeroize::Zeroizing;

use crate::ciphertext::Seed;
use crate::error::{Error, Result};
use crate::keys::SwitchKey;
use crate::parameters::Parameters;

/// Secret random coefficients, which are wiped when dropped.
pub type Samples = Zeroizing<Vec<i64>>;

/// What CKKS needs beside arithmetic. The `openfhe` and `native` backends differ only in this.
///
/// | a provider supplies | `openfhe` | [`native`](crate::Native) |
/// | --- | --- | --- |
/// | secrets and noise | OpenFHE, except the noise of a lifted request, for which its sampler is too slow | the `rand` and `fhe-util` crates |
/// | roots of unity, and the order of slots under a rotation | OpenFHE | this crate |
/// | evaluation keys | OpenFHE, except those of a packed plan | this crate |
/// | decoding with added noise | OpenFHE | this crate |
///
/// Both read and write the same keys and ciphertexts, so a client on either works with a server on the
/// other. The tests of `hssm-backend-openfhe` hold the second to the first.
///
/// Only HSSM's own crates implement it. Its other methods are hidden, and may change in any release.
pub trait Provider: Send + Sync + RefUnwindSafe {
    /// Its name, as `--backend` spells it.
    fn name(&self) -> &'static str;

    /// Fresh bytes from the operating system. Nothing is kept between calls, so a fork repeats none.
    #[doc(hidden)]
    fn seed(&self) -> Result<Seed> {
        let mut seed = Seed::default();
        getrandom::fill(&mut seed).map_err(|cause| Error::Randomness(cause.into()))?;
        Ok(seed)
    }

    /// Many secret bits at once: the stream of ChaCha20 under a fresh [`Self::seed`].
    #[doc(hidden)]
    fn coins(&self, coins: &mut [u8]) -> Result<()> {
        let seed = Zeroizing::new(self.seed()?);
        ChaCha20::new((&*seed).into(), &Default::default()).write_keystream(coins);
        Ok(())
    }

    /// Coefficients that are -1, 0 or 1 with equal chances.
    #[doc(hidden)]
    fn ternary(&self, count: usize) -> Result<Samples>;

    /// Noise with a deviation of at least 3.19.
    #[doc(hidden)]
    fn noise(&self, count: usize) -> Result<Samples>;

    /// For each prime, its least primitive root of unity of twice the ring's order.
    #[doc(hidden)]
    fn roots(&self, parameters: &Parameters) -> Result<Vec<u64>>;

    /// For each value of a limb that is rotated by so many slots, where it was before.
    #[doc(hidden)]
    fn rotation_map(&self, parameters: &Parameters, rotation: usize) -> Result<Vec<u32>>;

    /// A whole, unseeded key for a rotation, or with 0 for relinearisation, from the secret's limbs.
    /// With `None`, this crate makes the key from [`Self::noise`].
    #[doc(hidden)]
    fn switch_key(
        &self,
        parameters: &Parameters,
        secret: &[u64],
        rotation: usize,
    ) -> Result<Option<SwitchKey>> {
        let _ = (parameters, secret, rotation);
        Ok(None)
    }

    /// The real slots of a polynomial of at least 16 coefficients, with fresh noise added: an exact
    /// decryption would give the key away (Li and Micciancio, 2021). It fails if they are only noise.
    #[doc(hidden)]
    fn decode(&self, parameters: &Parameters, coefficients: &[f64]) -> Result<Vec<f64>>;
}

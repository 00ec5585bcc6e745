//! The provider that needs no C++: samplers from `fhe-util` and `rand`, on the system's entropy.

use chacha20::ChaCha20Rng;
use rand::distr::{Distribution, Uniform};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use zeroize::{Zeroize, Zeroizing};

use crate::ciphertext::Seed;
use crate::embedding::real_slots;
use crate::error::Result;
use crate::modulus::{Modulus, reverse_bits};
use crate::parameters::Parameters;
use crate::provider::{Provider, Samples};

/// CKKS with no C++. Each draw starts a new generator from a fresh seed, and wipes the generator.
#[derive(Clone, Copy, Debug)]
pub struct Native;

impl Native {
    /// Of its centred binomial noise: the least whole number above OpenFHE's 3.19².
    #[doc(hidden)]
    pub const NOISE_VARIANCE: usize = 11;

    /// What [`Provider::ternary`] gives under this seed, which must be secret and used once.
    #[doc(hidden)]
    pub fn ternary_from(seed: Seed, count: usize) -> Samples {
        let ternary = Uniform::new_inclusive(-1i8, 1).expect("the range is not empty");
        let samples = ternary.sample_iter(generator(seed)).take(count).map(i64::from);

        // Growing the vector would leave copies behind.
        let mut coefficients = Zeroizing::new(Vec::with_capacity(count));
        coefficients.extend(samples);
        coefficients
    }

    /// Its noise, from the [`Provider::coins`] of any provider.
    #[doc(hidden)]
    pub fn noise_from(provider: &dyn Provider, count: usize) -> Result<Samples> {
        // A fair coin has a variance of a quarter.
        let words = (4 * Self::NOISE_VARIANCE * count).div_ceil(u64::BITS as usize);
        let mut coins = vec![0; words * size_of::<u64>()];
        let drawn = provider.coins(&mut coins);
        let noise = drawn
            .map(|()| fhe_util::sample_vec_cbd(count, Self::NOISE_VARIANCE, &mut Coins(&coins)));

        // `Zeroizing` would wipe a byte at a time.
        coins.as_mut_slice().zeroize();
        Ok(Zeroizing::new(noise?.expect("the sampler takes variances up to 16")))
    }
}

impl Provider for Native {
    fn name(&self) -> &'static str {
        "native"
    }

    /// Web Crypto gives them ten times as fast as ChaCha20 does in WebAssembly.
    #[cfg(target_family = "wasm")]
    fn coins(&self, coins: &mut [u8]) -> Result<()> {
        getrandom::fill(coins).map_err(|cause| crate::error::Error::Randomness(cause.into()))
    }

    fn ternary(&self, count: usize) -> Result<Samples> {
        Ok(Self::ternary_from(self.seed()?, count))
    }

    fn noise(&self, count: usize) -> Result<Samples> {
        Self::noise_from(self, count)
    }

    fn roots(&self, parameters: &Parameters) -> Result<Vec<u64>> {
        let order = 2 * parameters.ring() as u64;
        Ok(parameters.all_primes().map(|prime| Modulus::new(prime).least_root(order)).collect())
    }

    /// Value `j` of a limb is taken at `ψ^(2 rev(j) + 1)`, and a rotation raises that point to `5^rotation`.
    fn rotation_map(&self, parameters: &Parameters, rotation: usize) -> Result<Vec<u32>> {
        let (order, bits) = (2 * parameters.ring() as u64, parameters.ring().ilog2());
        let power = (0..rotation).fold(1, |power, _| power * 5 % order);
        let source = |at: usize| {
            let exponent = (2 * reverse_bits(at, bits) as u64 + 1) * power % order;
            reverse_bits(exponent as usize / 2, bits) as u32
        };
        Ok((0..parameters.ring()).map(source).collect())
    }

    /// As in OpenFHE, each slot gets fresh noise of the deviation that it has already.
    fn decode(&self, _: &Parameters, coefficients: &[f64]) -> Result<Vec<f64>> {
        let ((real, deviation), mut generator) =
            (real_slots(coefficients)?, generator(self.seed()?));
        let disturbed = |slot: &f64| slot + deviation * generator.sample::<f64, _>(StandardNormal);
        Ok(real.iter().map(disturbed).collect())
    }
}

fn generator(seed: Seed) -> ChaCha20Rng {
    ChaCha20Rng::from_seed(seed)
}

/// Hands out secret bytes, each once, as the generator that `fhe-util` asks for.
struct Coins<'a>(&'a [u8]);

impl rand_for_fhe_util::RngCore for Coins<'_> {
    fn next_u32(&mut self) -> u32 {
        self.next_u64() as u32
    }

    fn next_u64(&mut self) -> u64 {
        let mut word = [0; size_of::<u64>()];
        self.fill_bytes(&mut word);
        u64::from_le_bytes(word)
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        bytes.copy_from_slice(self.0.split_off(..bytes.len()).expect("enough coins were drawn"));
    }
}

impl rand_for_fhe_util::CryptoRng for Coins<'_> {}

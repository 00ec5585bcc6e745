//! The samplers, and the noise that reaches ciphertexts and keys. Too little fails, as does too much.
//!
//! The entropy is the system's, so each bound is at least six standard errors wide.

use std::collections::HashSet;

use hssm_ckks::{
    Ciphertext, Context, Native, Parameters, Provider, PublicKey, Result, Samples, SecretKey,
};

use crate::{SCALE, parameters, secret};

const RING: usize = 8192;
const DRAWS: usize = 1 << 18;
/// Of the noise, which is the sum of 44 fair coins, less 22.
const VARIANCE: f64 = 11.0;
const COINS: i64 = 44;

fn deviation(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

#[track_caller]
fn assert_deviation(values: &[f64], expected: f64, share: f64) {
    let found = deviation(values);
    assert!((found / expected - 1.0).abs() < share, "the deviation is {found}, not {expected}");
}

/// Pearson's statistic over the values that have these chances.
fn chi_squared(samples: &[i64], chances: impl IntoIterator<Item = (i64, f64)>) -> f64 {
    let term = |(value, chance): (i64, f64)| {
        let seen = samples.iter().filter(|&&sample| sample == value).count() as f64;
        let expected = chance * samples.len() as f64;
        (seen - expected).powi(2) / expected
    };
    chances.into_iter().map(term).sum()
}

#[track_caller]
fn assert_uncorrelated(samples: &[i64]) {
    let covariance =
        |lag: usize| samples.iter().zip(&samples[lag..]).map(|(a, b)| a * b).sum::<i64>() as f64;
    for lag in [1, 2, 64, RING] {
        let errors = covariance(lag) / covariance(0) * (samples.len() as f64).sqrt();
        assert!(errors.abs() < 6.5, "{errors} standard errors at lag {lag}");
    }
}

fn phase(secret: &SecretKey, ciphertext: &Ciphertext) -> Vec<f64> {
    secret.phase(ciphertext, 1).unwrap().to_vec()
}

#[test]
fn secrets_are_uniform_ternary() {
    let secrets = (0..8).flat_map(|_| Vec::from_iter(secret().expose().iter().map(|&s| s.into())));
    for samples in [Native.ternary(DRAWS).unwrap().to_vec(), secrets.collect()] {
        assert!(samples.iter().all(|sample| sample.abs() <= 1));
        // Chance exceeds this with 2 degrees of freedom less than once in a billion runs.
        assert!(chi_squared(&samples, [-1, 0, 1].map(|value| (value, 1.0 / 3.0))) < 45.0);
        assert_uncorrelated(&samples);
    }
}

#[test]
fn noise_is_centred_binomial() {
    let samples = Native.noise(DRAWS).unwrap();
    let chance = |value: i64| {
        let ways: f64 =
            (0..value + COINS / 2).map(|k| (COINS - k) as f64 / (k + 1) as f64).product();
        (value, ways / 2f64.powi(COINS as i32))
    };
    // The same, with 23 degrees of freedom.
    assert!(chi_squared(&samples, (-11..=11).map(chance)) < 95.0);
    assert!(samples.iter().all(|sample| sample.abs() <= COINS / 2));
    assert_uncorrelated(&samples);
}

#[test]
fn masks_are_uniform_and_differ_by_prime() {
    const BINS: i64 = 24;
    // The special prime is far from a power of two, so many words are skipped.
    let parameters = Parameters::generate(RING, &[50, 50, 30], 0).unwrap();
    let mask = Ciphertext::expand(&Native.seed().unwrap(), &parameters, &[0, 1, 2, 3]);
    for (limb, prime) in mask.chunks(RING).zip(parameters.all_primes()) {
        assert!(limb.iter().all(|&word| word < prime));
        let high = Vec::from_iter(limb.iter().map(|&word| word as i64 * BINS / prime as i64));
        let low = Vec::from_iter(limb.iter().map(|&word| word as i64 % BINS));
        for bins in [high, low] {
            assert!(chi_squared(&bins, (0..BINS).map(|bin| (bin, 1.0 / BINS as f64))) < 95.0);
        }
    }
    assert_ne!(mask[..4], mask[RING..][..4]);
}

#[test]
fn a_fresh_ciphertext_has_the_samplers_noise() {
    let secret = secret();
    let noise = (0..16).flat_map(|_| phase(&secret, &secret.encrypt(&[0.0], 1, 1.0).unwrap()));
    // The least that passes is above the 3.19 that the security tables assume.
    assert_deviation(&Vec::from_iter(noise), VARIANCE.sqrt(), 0.015);
}

#[test]
fn keys_have_the_samplers_noise() {
    let secret = secret();
    let first_limb = |pair: &Ciphertext| {
        Ciphertext::new(pair.parts.iter().map(|part| part[..RING].to_vec()).collect())
    };
    // The second digit has no message on the first prime.
    let relinearization = secret.switch_key(0).unwrap();
    for zero in [&secret.public_key().unwrap(), &relinearization.digits[1]] {
        assert_deviation(&phase(&secret, &first_limb(zero)), VARIANCE.sqrt(), 0.06);
    }
}

/// Each of `N` roundings has variance 1/12, and two thirds of them meet a secret of ±1.
#[test]
fn public_key_encryption_leaves_the_noise_of_a_rounding() {
    let secret = secret();
    let public = PublicKey::new(secret.context(), secret.public_key().unwrap()).unwrap();
    let [a, b] = [(); 2].map(|()| public.encrypt(&[0.0], 1, 1.0).unwrap());
    assert!(a.parts[0] != b.parts[0] && a.parts[1] != b.parts[1]);
    assert_deviation(&phase(&secret, &a), (RING as f64 / 18.0).sqrt(), 0.1);
}

/// That rounding would hide the absence of the noise under it, so this provider makes the noise loud.
#[test]
fn public_key_encryption_adds_noise_to_both_parts() {
    struct Loud;
    impl Provider for Loud {
        fn name(&self) -> &'static str {
            "loud"
        }

        fn ternary(&self, count: usize) -> Result<Samples> {
            Ok(vec![0; count].into())
        }

        fn noise(&self, count: usize) -> Result<Samples> {
            let special = parameters().special()[0] as i64;
            Ok(Vec::from_iter(Native.noise(count)?.iter().map(|noise| noise * special)).into())
        }

        fn roots(&self, parameters: &Parameters) -> Result<Vec<u64>> {
            Native.roots(parameters)
        }

        fn rotation_map(&self, _: &Parameters, _: usize) -> Result<Vec<u32>> {
            unreachable!()
        }

        fn decode(&self, _: &Parameters, _: &[f64]) -> Result<Vec<f64>> {
            unreachable!()
        }
    }

    // With an ephemeral key of zero, each part is its noise alone.
    let secret = secret();
    let loud = Context::new(&parameters(), Default::default(), &Loud).unwrap();
    let public = PublicKey::new(&loud, secret.public_key().unwrap()).unwrap();
    let parts = public.encrypt(&[0.0], 1, 1.0).unwrap().parts;
    assert!(parts[0] != parts[1]);
    for part in parts {
        assert_deviation(&phase(&secret, &Ciphertext::new(vec![part])), VARIANCE.sqrt(), 0.06);
    }
}

/// A slot's noise has variance `N/2` times a coefficient's, and decoding adds as much again.
#[test]
fn decoding_adds_fresh_noise() {
    let secret = secret();
    let zero = secret.encrypt(&[0.0], 1, SCALE).unwrap();
    let [a, b] = [(); 2].map(|()| secret.decrypt(&zero, 1, SCALE).unwrap());
    let slot = (VARIANCE * RING as f64 / 2.0).sqrt() / SCALE;
    assert_deviation(&a, 2f64.sqrt() * slot, 0.1);
    assert_deviation(&Vec::from_iter(a.iter().zip(b).map(|(a, b)| a - b)), 2f64.sqrt() * slot, 0.1);
}

#[test]
fn no_draw_repeats_across_threads() {
    let draw = || (Native.seed().unwrap(), Native.noise(64).unwrap(), Native.ternary(64).unwrap());
    let threads = [(); 8].map(|()| std::thread::spawn(move || [(); 16].map(|()| draw())));
    let draws = Vec::from_iter(threads.into_iter().flat_map(|thread| thread.join().unwrap()));
    assert_eq!(HashSet::<_>::from_iter(draws.iter().map(|draw| draw.0)).len(), draws.len());
    let samples = draws.iter().flat_map(|(_, noise, ternary)| [&noise[..], &ternary[..]]);
    assert_eq!(HashSet::<_>::from_iter(samples).len(), 2 * draws.len());
}

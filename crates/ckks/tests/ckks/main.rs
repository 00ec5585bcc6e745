//! The arithmetic against plain numbers, on every kernel of this processor. It is small enough to emulate.
#![allow(clippy::unwrap_used, reason = "helpers of tests")]

mod arithmetic;
mod kernels;
mod keys;
mod linear;
mod matrix;
mod parameters;
mod randomness;
mod transform;

use hssm_ckks::{Context, Evaluator, Kernel, Native, Parameters, SecretKey};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const SCALE: f64 = (1u64 << 36) as f64;

/// Two digits, of two primes and of one, and two special primes.
fn parameters() -> Parameters {
    Parameters::generate_with_special(8192, &[45, 36, 36], 2, 45).unwrap()
}

fn context(parameters: &Parameters, kernel: Kernel) -> Context {
    Context::new(parameters, kernel, &Native).unwrap()
}

fn secret() -> SecretKey {
    SecretKey::generate(&context(&parameters(), Kernel::default())).unwrap()
}

/// With a whole key for each rotation, where 0 is relinearisation.
fn evaluator(secret: &SecretKey, rotations: &[usize]) -> Evaluator {
    let keys = rotations.iter().map(|&rotation| (rotation, secret.switch_key(rotation).unwrap()));
    Evaluator::new(secret.context(), keys.collect()).unwrap()
}

/// Numbers between -1 and 1, the same for the same seed.
fn values(seed: u64, count: usize) -> Vec<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    (0..count).map(|_| rng.random_range(-1.0..1.0)).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: impl Fn(usize) -> f64) {
    // A key switch rounds down, as OpenFHE's does, which leaves the first slot some 5e-6 of noise.
    const TOLERANCE: f64 = 1e-4;
    assert!(!found.is_empty());
    for (at, found) in found.iter().enumerate() {
        let expected = expected(at);
        assert!((found - expected).abs() < TOLERANCE, "slot {at} is {found}, and not {expected}");
    }
}

#[track_caller]
fn assert_fails<T, E: ToString>(result: Result<T, E>, expected: &str) {
    let message = result.err().map_or("it did not fail".into(), |error| error.to_string());
    assert!(message.contains(expected), "{message}");
}

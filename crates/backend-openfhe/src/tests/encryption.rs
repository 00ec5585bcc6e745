//! Encryption with OpenFHE's samplers and decoder.

use std::collections::HashSet;

use hssm_ckks::PublicKey;
use hssm_core::backend::{Backend, Cipher, Subject};
use hssm_core::plan::KeyList;
use rayon::prelude::*;

use super::folded_plan;
use crate::ffi::{self, typed};
use crate::{Error, Kernel, OpenFhe, Secret};

fn connect() -> (OpenFhe, Secret) {
    Kernel::default().connect(folded_plan().contract(), &KeyList::default()).unwrap()
}

fn cause(error: hssm_core::Error) -> Error {
    let hssm_core::Error::Backend { cause, .. } = error else { panic!("{error}") };
    *cause.downcast().unwrap()
}

fn deviation(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

#[test]
fn the_noise_of_a_fresh_ciphertext_is_a_discrete_gaussian() {
    let (_, secret) = connect();
    let noise: Vec<f64> = (0..32)
        .flat_map(|_| {
            secret.key().phase(&secret.encrypt(&[0.0], 1, 1.0).unwrap(), 1).unwrap().to_vec()
        })
        .collect();
    let count = noise.len() as f64;
    assert!((deviation(&noise) - 3.19).abs() < 0.03);
    let density = |value: f64| {
        (-value * value / (2.0 * 3.19 * 3.19)).exp() / (3.19 * std::f64::consts::TAU.sqrt())
    };
    let term = |value: i32| {
        let (seen, expected) = (
            noise.iter().filter(|&&e| e == value as f64).count() as f64,
            count * density(value as f64),
        );
        (seen - expected).powi(2) / expected
    };
    // Chance exceeds this with 23 degrees of freedom less than once in a billion runs.
    assert!((-11..=11).map(term).sum::<f64>() < 95.0);
    let lagged = |lag: usize| {
        noise.iter().zip(&noise[lag..]).map(|(a, b)| a * b).sum::<f64>() / (count * 3.19 * 3.19)
    };
    assert!(lagged(1).abs() < 0.015 && lagged(8192).abs() < 0.015);
}

#[test]
fn the_secret_is_uniform_ternary_and_the_mask_uniform() {
    let (_, secret) = connect();
    for value in -1..=1 {
        let count =
            secret.key().expose().iter().filter(|&&coefficient| coefficient == value).count();
        assert!(count.abs_diff(8192 / 3) < 280, "{count} coefficients are {value}");
    }
    let mask = &secret.key().public_key().unwrap().parts[1];
    let parameters = secret.key().context().parameters();
    for (limb, &prime) in
        mask.chunks(8192).zip(parameters.primes().iter().chain(parameters.special()))
    {
        let mean = limb.iter().map(|&value| value as f64 / prime as f64).sum::<f64>() / 8192.0;
        assert!((mean - 0.5).abs() < 0.02 && limb.iter().all(|&value| value < prime));
    }
}

#[test]
fn no_seed_and_no_noise_repeats_across_threads() {
    let (_, secret) = connect();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(8).build().unwrap();
    let draw = |_| {
        let ciphertext = secret.encrypt(&[0.0], 1, 1.0).unwrap();
        (
            ciphertext.seed.unwrap(),
            secret
                .key()
                .phase(&ciphertext, 128)
                .unwrap()
                .iter()
                .map(|&e| e as i64)
                .collect::<Vec<_>>(),
        )
    };
    let (seeds, noises): (HashSet<_>, HashSet<_>) =
        pool.install(|| (0..512).into_par_iter().map(draw).unzip());
    assert_eq!((seeds.len(), noises.len()), (512, 512));
}

#[test]
fn public_key_encryption_leaves_only_a_rounding() {
    let (_, secret) = connect();
    let public =
        PublicKey::new(secret.key().context(), secret.key().public_key().unwrap()).unwrap();
    let noise =
        deviation(&secret.key().phase(&public.encrypt(&[0.0], 1, 1.0).unwrap(), 1).unwrap());
    assert!((noise / (8192.0f64 / 18.0).sqrt() - 1.0).abs() < 0.1, "{noise}");
    let decrypted =
        secret.decrypt(&public.encrypt(&[0.25, -1.0], 1, 1e9).unwrap(), 1, 1e9).unwrap();
    assert!((decrypted[0] - 0.25).abs() < 1e-4 && (decrypted[1] + 1.0).abs() < 1e-4);
}

#[test]
fn decoding_adds_noise_and_the_reply_shows_only_the_sum() {
    let (server, secret) = connect();
    let reply = server.sum_lanes(&secret.encrypt(&[0.25, 0.5], 2, 1e9).unwrap(), 2).unwrap();
    let [first, second] = [(); 2].map(|()| secret.decrypt(&reply, 2, 1e9).unwrap()[0]);
    assert!(first != second && (first - 0.75).abs() < 1e-4);
    assert!(matches!(cause(secret.decrypt(&reply, 1, 1e9).unwrap_err()), Error::Undecryptable));
}

#[test]
fn failures_are_typed() {
    let ((server, secret), (_, stranger)) = (connect(), connect());
    let x = secret.encrypt(&[0.5], 1, 1e9).unwrap();
    assert!(matches!(cause(stranger.decrypt(&x, 1, 1e9).unwrap_err()), Error::Undecryptable));
    // At this scale the noise leaves under five bits, and OpenFHE's decoding throws.
    assert!(matches!(
        cause(secret.decrypt(&secret.encrypt(&[0.5], 1, 4.0).unwrap(), 1, 4.0).unwrap_err()),
        Error::Undecryptable
    ));
    assert!(matches!(
        cause(server.relinearize(&server.mul(&x, &x).unwrap()).unwrap_err()),
        Error::MissingKey(0)
    ));
    assert!(matches!(
        cause(server.add(&x, &server.truncate(&x, 1).unwrap()).unwrap_err()),
        Error::Shape(_)
    ));

    let refusal = |primes: &[u64]| ffi::new_ring(8192, primes, 1, 0).err().map(typed);
    assert!(matches!(refusal(&[7, 11]), Some(Error::OpenFhe(_))));
    let weak = hssm_core::Parameters::generate(16384, &[50; 6], 0).unwrap();
    assert!(
        matches!(refusal(weak.primes()), Some(Error::Bridge(what)) if what.contains("128-bit"))
    );
}

//! Keys that are cut to fewer primes, and whose uniform halves are seeds.

use hssm_ckks::{Ciphertext, Error, Evaluator, SwitchKey};

use crate::{SCALE, assert_close, assert_fails, parameters, secret, values};

#[test]
fn a_cut_key_serves_its_own_limbs_and_fewer() {
    let (secret, x) = (secret(), values(1, 4096));
    let fresh = secret.encrypt(&x, 1, SCALE).unwrap();
    for key_limbs in 1..=3 {
        let keys = [0, 9].map(|r| (r, secret.seeded_switch_key(r, key_limbs).unwrap()));
        let evaluator = Evaluator::new(secret.context(), keys.into()).unwrap();
        for limbs in 1..=3 {
            let input = evaluator.truncate(&fresh, limbs).unwrap();
            let rotated = evaluator.rotate(&input, &[9]);
            if limbs > key_limbs {
                assert!(matches!(rotated, Err(Error::MissingKey(9))));
                continue;
            }
            let slots = secret.decrypt(&rotated.unwrap()[0], 1, SCALE).unwrap();
            assert_close(&slots, |at| x[(at + 9) % x.len()]);

            // One prime has no room for a product.
            if limbs > 1 {
                let square = evaluator.products(&[(&input, &input)]).unwrap();
                let square = evaluator.relinearize(&square).unwrap();
                let slots = secret.decrypt(&square, 1, SCALE * SCALE).unwrap();
                assert_close(&slots, |at| x[at] * x[at]);
            }
        }
    }
}

#[test]
fn each_digit_has_its_own_seed_which_gives_its_uniform_half() {
    let (secret, parameters) = (secret(), parameters());
    for limbs in [1, 3] {
        for pair in secret.seeded_switch_key(1, limbs).unwrap().digits {
            let (body, indices) = (pair.parts[0].clone(), parameters.extended(limbs));
            assert!(Ciphertext::seeded(body, pair.seed.unwrap(), &parameters, &indices) == pair);
        }
    }
    let digits = secret.seeded_switch_key(1, 3).unwrap().digits;
    assert_ne!(digits[0].seed, digits[1].seed);
    assert!(secret.switch_key(1).unwrap().digits.iter().all(|pair| pair.seed.is_none()));
}

/// The first eight bytes of ChaCha20 under a key and a nonce of zeros are 76 b8 e0 ad a0 f1 3d 90.
#[test]
fn a_seed_expands_to_the_stream_of_chacha20() {
    let first = Ciphertext::expand(&[0; 32], &parameters(), &[0])[0];
    assert_eq!(first, 0x903d_f1a0_ade0_b876 % (1 << 45));
}

#[test]
fn keys_that_the_parameters_lack_are_refused() {
    let secret = secret();
    for (rotation, limbs) in [(1, 0), (1, 4), (4096, 1)] {
        assert_fails(secret.seeded_switch_key(rotation, limbs), "no such key");
    }
    let digits = secret.seeded_switch_key(1, 3).unwrap().digits;
    for key in [SwitchKey::new(2, digits.clone()), SwitchKey::new(3, digits[..1].to_vec())] {
        assert_fails(Evaluator::new(secret.context(), [(1, key)].into()), "wrong size");
    }
}

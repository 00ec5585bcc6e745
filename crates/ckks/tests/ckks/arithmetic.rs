//! Each operation under encryption against the same on plain numbers.

use hssm_ckks::{Ciphertext, Error, Plaintext, PublicKey};

use crate::{SCALE, assert_close, assert_fails, evaluator, parameters, secret, values};

const SLOTS: usize = 4096;

#[test]
fn either_key_encrypts_what_the_secret_decrypts() {
    let (secret, x) = (secret(), values(1, SLOTS));
    let public = PublicKey::new(secret.context(), secret.public_key().unwrap()).unwrap();
    for ciphertext in [secret.encrypt(&x, 1, SCALE), public.encrypt(&x, 1, SCALE)] {
        let slots = secret.decrypt(&ciphertext.unwrap(), 1, SCALE).unwrap();
        assert_eq!(slots.len(), SLOTS);
        assert_close(&slots, |at| x[at]);
    }
}

#[test]
fn sums_and_weights_follow_the_plaintext() {
    const LANES: usize = 4;
    let (secret, x, y, w) = (secret(), values(1, SLOTS), values(2, SLOTS), values(3, LANES));
    let (evaluator, weight) = (evaluator(&secret, &[]), |at: usize| w[at * LANES / SLOTS]);
    let [a, b] = [&x, &y].map(|values| secret.encrypt(values, LANES, SCALE).unwrap());
    let encode = |w: &[f64], power| Plaintext::new(secret.context(), w, SCALE, 3, power).unwrap();
    let open = |result: Result<Ciphertext, Error>, scale: f64| {
        secret.decrypt(&result.unwrap(), 1, scale).unwrap()
    };

    assert_close(&open(evaluator.add(&a, &b), SCALE), |at| x[at] + y[at]);
    assert_close(&open(evaluator.negate(&a), SCALE), |at| -x[at]);
    assert_close(&open(evaluator.truncate(&a, 1), SCALE), |at| x[at]);
    assert_close(&open(evaluator.add_plain(&a, &encode(&w, 0)), SCALE), |at| x[at] + weight(at));
    assert_close(&open(evaluator.add_plain(&a, &encode(&[-2.0], 0)), SCALE), |at| x[at] - 2.0);
    let dot = evaluator.dot(&[(&a, &encode(&w, 1)), (&b, &encode(&[-0.75], 1))]);
    assert_close(&open(dot, SCALE * SCALE), |at| x[at] * weight(at) - 0.75 * y[at]);
}

#[test]
fn products_are_relinearised_and_rescaled_down_to_the_last_prime() {
    let (secret, x) = (secret(), values(1, SLOTS));
    let evaluator = evaluator(&secret, &[0]);
    let (mut power, mut scale) = (secret.encrypt(&x, 1, SCALE).unwrap(), SCALE);
    for (exponent, &prime) in [2, 4].into_iter().zip(parameters().primes().iter().rev()) {
        let expected = |at: usize| x[at].powi(exponent);
        let product = evaluator.products(&[(&power, &power)]).unwrap();
        assert_close(&secret.decrypt(&product, 1, scale * scale).unwrap(), expected);

        power = evaluator.rescale(&evaluator.relinearize(&product).unwrap()).unwrap();
        scale *= scale / prime as f64;
        assert_close(&secret.decrypt(&power, 1, scale).unwrap(), expected);
    }
    assert_fails(evaluator.rescale(&power), "no level left");
}

#[test]
fn a_fused_polynomial_follows_the_plaintext() {
    let (secret, x, weights) = (secret(), values(1, SLOTS), [0.5, -0.25]);
    let scale = SCALE.powi(3);
    let [first, second] = [1, 2].map(|power| {
        let scale = scale / SCALE.powi(power as i32);
        Plaintext::new(secret.context(), &[weights[power - 1]], scale, 3, power).unwrap()
    });
    let input = secret.encrypt(&x, 1, SCALE).unwrap();
    let found = evaluator(&secret, &[]).polynomials(&[&input], &[&first, &second], 2).unwrap();
    let slots = secret.decrypt(&found[0], 1, scale).unwrap();
    assert_close(&slots, |at| weights[0] * x[at] + weights[1] * x[at] * x[at]);
}

#[test]
fn rotations_move_slots_to_the_left() {
    let (secret, x, rotations) = (secret(), values(1, SLOTS), [1, 700, SLOTS - 1]);
    let input = secret.encrypt(&x, 1, SCALE).unwrap();
    let rotated = evaluator(&secret, &rotations).rotate(&input, &rotations).unwrap();
    for (rotation, rotated) in rotations.into_iter().zip(rotated) {
        assert_close(&secret.decrypt(&rotated, 1, SCALE).unwrap(), |at| x[(at + rotation) % SLOTS]);
    }
}

#[test]
fn a_sum_of_lanes_shows_the_sum_and_no_lane() {
    // So fine that a sum of all slots is as precise as one slot elsewhere.
    const FINE: f64 = SCALE * 1024.0;
    let (secret, x) = (secret(), values(1, SLOTS));
    let evaluator = evaluator(&secret, &[]);

    // The last three leave too few coefficients for the provider's decoder.
    for lanes in [2, SLOTS / 8, SLOTS / 4, SLOTS / 2, SLOTS] {
        let sum = evaluator.sum_lanes(&secret.encrypt(&x, lanes, FINE).unwrap(), lanes).unwrap();
        let (found, examples) = (secret.decrypt(&sum, lanes, FINE).unwrap(), SLOTS / lanes);
        assert_eq!(found.len(), examples);
        assert_close(&found, |at| x[at..].iter().step_by(examples).sum());
        assert!(matches!(secret.decrypt(&sum, 1, FINE), Err(Error::Undecryptable)));
    }
}

#[test]
fn a_strangers_key_and_a_drowned_message_are_refused() {
    let (secret, stranger) = (secret(), secret());
    let x = secret.encrypt(&[0.5], 1, SCALE).unwrap();
    for lanes in [1, SLOTS / 4] {
        assert!(matches!(stranger.decrypt(&x, lanes, SCALE), Err(Error::Undecryptable)));
    }
    let drowned = secret.encrypt(&[0.5], 1, 4.0).unwrap();
    assert!(matches!(secret.decrypt(&drowned, 1, 4.0), Err(Error::Undecryptable)));
}

#[test]
fn operands_of_the_wrong_shape_are_refused() {
    let secret = secret();
    let (evaluator, x) = (evaluator(&secret, &[]), secret.encrypt(&[0.5], 1, SCALE).unwrap());
    let product = evaluator.products(&[(&x, &x)]).unwrap();

    assert_fails(evaluator.add(&x, &evaluator.truncate(&x, 1).unwrap()), "different primes");
    assert_fails(evaluator.negate(&Ciphertext::new(vec![vec![0; 7]])), "different primes");
    assert_fails(evaluator.truncate(&x, 4), "can't add primes");
    assert_fails(evaluator.relinearize(&x), "only a product");
    assert_fails(evaluator.relinearize(&product), "rotation 0");
    assert_fails(evaluator.rotate(&product, &[1]), "only two parts");
    assert_fails(evaluator.rotate(&x, &[1]), "rotation 1");
    assert_fails(secret.encrypt(&[f64::NAN], 1, SCALE), "too large");
    assert_fails(secret.encrypt(&[0.5; 3], 3, SCALE), "lanes don't divide");
    assert_fails(secret.encrypt(&[0.5; SLOTS + 1], 1, SCALE), "don't fit");
    assert_fails(Plaintext::new(secret.context(), &[f64::INFINITY], SCALE, 3, 1), "encoded");
}

#[test]
fn the_relinearisation_key_is_never_taken_for_a_rotation() {
    let secret = secret();
    let x = secret.encrypt(&[0.5], 1, SCALE).unwrap();
    assert_fails(evaluator(&secret, &[0]).rotate(&x, &[0]), "no slot");
}

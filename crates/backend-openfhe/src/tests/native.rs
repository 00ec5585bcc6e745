//! What the native provider supplies against what OpenFHE does, and each with the other's keys.

use hssm_ckks::{
    Context, Error, Evaluator, Kernel, Native, Parameters, Provider, PublicKey, SecretKey,
    Security, SwitchKeys,
};
use hssm_core::backend::Backend;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::context;
use crate::{OpenFhe, Reference, provider};

const SCALE: f64 = (1u64 << 36) as f64;

/// Digits of one prime, and digits of two with a short last one.
fn rings() -> [Parameters; 2] {
    [(4096, &[25, 25][..], 2), (16384, &[50, 30, 41, 49, 48][..], 3)]
        .map(|(ring, sizes, digits)| Parameters::generate(ring, sizes, digits).unwrap())
}

fn native(parameters: &Parameters, kernel: Kernel) -> Context {
    Context::new(parameters, kernel, &Native).unwrap()
}

/// A server with no keys, for a [`Reference`] to stand on.
fn keyless(parameters: &Parameters) -> OpenFhe {
    OpenFhe::new(&context(parameters, Kernel::default()), SwitchKeys::new()).unwrap()
}

fn values(count: usize) -> Vec<f64> {
    let mut rng = StdRng::seed_from_u64(1);
    (0..count).map(|_| rng.random_range(-1.0..1.0)).collect()
}

/// The root of the mean square of the differences.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
}

#[test]
fn roots_and_rotation_maps_are_openfhes() {
    let openfhe = provider().unwrap();
    let each_ring =
        Security::rings().map(|ring| Parameters::generate(ring.ring, &[25, 31], 2).unwrap());
    let keyless = Parameters::generate(8192, &[50, 40], 0).unwrap();
    for parameters in each_ring.chain(rings()).chain([keyless]) {
        let parameters = &parameters;
        assert_eq!(Native.roots(parameters).unwrap(), openfhe.roots(parameters).unwrap());
        for rotation in [0, 1, 3, parameters.slots() / 2, parameters.slots() - 1] {
            let expected = openfhe.rotation_map(parameters, rotation).unwrap();
            assert!(Native.rotation_map(parameters, rotation).unwrap() == expected, "{rotation}");
        }
    }
}

#[test]
fn transforms_are_openfhes() {
    let mut rng = StdRng::seed_from_u64(1);
    for parameters in rings().into_iter().chain([Parameters::generate(8192, &[50, 48], 2).unwrap()])
    {
        let (server, ring) = (keyless(&parameters), parameters.ring());
        for context in Kernel::available().into_iter().map(|kernel| native(&parameters, kernel)) {
            for (index, prime) in parameters.all_primes().enumerate() {
                let random = Vec::from_iter((0..ring).map(|_| rng.random_range(0..prime)));
                for limb in [random, vec![prime - 1; ring]] {
                    let [mut forward, mut backward] = [limb.clone(), limb.clone()];
                    context.forward(index, &mut forward);
                    context.backward(index, &mut backward, 1);

                    for (is_forward, found) in [(true, forward), (false, backward)] {
                        let mut expected = limb.clone();
                        Reference::new(&server)
                            .transform(index, is_forward, &mut expected)
                            .unwrap();
                        assert!(found == expected, "ring {ring}, prime {prime}");
                    }
                }
            }
        }
    }
}

#[test]
fn encoding_is_openfhes() {
    for parameters in rings() {
        let slots = values(parameters.slots());
        let expected = Reference::new(&keyless(&parameters)).embed(&slots).unwrap();
        for kernel in Kernel::available() {
            let found = native(&parameters, kernel).embed(&slots, 1, 1.0).unwrap();
            assert!(distance(&found, &expected) < 1e-16);
        }
    }
}

#[test]
fn decoding_gives_openfhes_slots_and_adds_as_much_noise() {
    let (parameters, openfhe) = (&rings()[0], provider().unwrap());
    let slots = values(parameters.slots());
    let exact = native(parameters, Kernel::default()).embed(&slots, 1, 1.0).unwrap();
    let noise = Native.noise(exact.len()).unwrap();
    let noisy =
        |unit: f64| Vec::from_iter(exact.iter().zip(&*noise).map(|(c, &e)| c + unit * e as f64));

    let [ours, theirs] = [&Native, openfhe].map(|provider| {
        // Both give up between these two, where a coefficient's noise is √2 / 32.
        assert!(provider.decode(parameters, &noisy(0.012)).is_ok());
        assert!(matches!(provider.decode(parameters, &noisy(0.015)), Err(Error::Undecryptable)));

        let [first, second] = [(); 2].map(|()| provider.decode(parameters, &noisy(1e-8)).unwrap());
        assert!(distance(&first, &slots) < 1e-5);
        distance(&first, &second)
    });
    assert!((ours / theirs - 1.0).abs() < 0.2, "native adds {ours}, and OpenFHE {theirs}");

    // Every 256th coefficient holds the means of lanes, in the fewest slots that a provider decodes.
    let few = Vec::from_iter(noisy(1e-10).into_iter().step_by(256));
    let [ours, theirs] =
        [&Native, openfhe].map(|provider| provider.decode(parameters, &few).unwrap());
    assert!(distance(&ours, &theirs) < 1e-7);
}

#[test]
fn key_switches_are_openfhes_with_keys_of_every_kind() {
    for parameters in rings() {
        let (top, slots) = (parameters.primes().len(), parameters.slots());
        let [theirs, ours] = [context, native]
            .map(|context| SecretKey::generate(&context(&parameters, Kernel::default())).unwrap());
        let whole = |secret: &SecretKey| [0, 3].map(|r| (r, secret.switch_key(r).unwrap()));
        let cut = [0, 3].map(|r| (r, ours.seeded_switch_key(r, top - 1).unwrap()));
        let x = ours.encrypt(&[0.5], 1, 1e6).unwrap();

        for (keys, most) in [(whole(&theirs), top), (whole(&ours), top), (cut, top - 1)] {
            for kernel in Kernel::available() {
                let server =
                    OpenFhe::new(&native(&parameters, kernel), keys.clone().into()).unwrap();
                let reference = Reference::new(&server);
                for limbs in 1..=most {
                    let product = server.truncate(&server.mul(&x, &x).unwrap(), limbs).unwrap();
                    let square = server.relinearize(&product).unwrap();
                    assert!(square == reference.relinearize(&product).unwrap());
                    let rotated = server.rotate(&square, slots, &[3]).unwrap();
                    assert!(rotated == reference.rotate(&square, slots, &[3]).unwrap());
                }
            }
        }
    }
}

#[test]
fn each_provider_works_with_the_others_keys_and_ciphertexts() {
    let parameters = Parameters::generate(8192, &[45, 36], 2).unwrap();
    let [theirs, ours] = [context, native].map(|context| context(&parameters, Kernel::default()));
    let x = values(parameters.slots());
    let mut expected = Vec::from_iter(x.iter().map(|x| x * x));
    expected.rotate_left(5);

    for (maker, other) in [(&theirs, &ours), (&ours, &theirs)] {
        let secret = SecretKey::generate(maker).unwrap();
        let adopted = SecretKey::new(other, secret.expose().to_vec().into()).unwrap();
        let public = PublicKey::new(other, secret.public_key().unwrap()).unwrap();
        let whole = [0, 5].map(|r| (r, secret.switch_key(r).unwrap()));
        let seeded = [0, 5].map(|r| (r, secret.seeded_switch_key(r, 2).unwrap()));

        for (keys, input) in
            [(whole, secret.encrypt(&x, 1, SCALE)), (seeded, public.encrypt(&x, 1, SCALE))]
        {
            let (server, input) = (Evaluator::new(other, keys.into()).unwrap(), input.unwrap());
            let square =
                server.relinearize(&server.products(&[(&input, &input)]).unwrap()).unwrap();
            let reply = &server.rotate(&square, &[5]).unwrap()[0];
            for key in [&secret, &adopted] {
                assert!(distance(&key.decrypt(reply, 1, SCALE * SCALE).unwrap(), &expected) < 1e-6);
            }
        }
    }
}

//! Each kernel against OpenFHE's own arithmetic, bit for bit, on random and extreme limbs.

use hssm_core::Parameters;
use hssm_core::backend::{Backend, Cipher, Encoding};
use hssm_core::plan::KeyList;
use hssm_core::wire::Ciphertext;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::folded_plan;
use crate::modulus::Modulus;
use crate::{Context, Kernel, OpenFhe, Reference, Secret, ffi};
use hssm_core::backend::Subject;

struct Case {
    context: Context,
    servers: Vec<OpenFhe>,
    rng: StdRng,
    /// How many residues in a hundred are as large as they can be.
    extreme: u32,
}

impl Case {
    fn new(seed: u64, size: u32, extreme: u32) -> Self {
        let mut contract = folded_plan().contract().clone();
        contract.parameters = Parameters::generate(8192, &[50, size], 2).unwrap();
        let connect = |kernel: Kernel| kernel.connect(&contract, &KeyList::default()).unwrap().0;
        let context = Context::new(&contract.parameters, Kernel::default()).unwrap();
        Self {
            context,
            servers: Kernel::available().into_iter().map(connect).collect(),
            rng: StdRng::seed_from_u64(seed),
            extreme,
        }
    }

    fn ciphertext(&mut self, parts: usize) -> Ciphertext {
        let primes = self
            .context
            .parameters
            .primes()
            .iter()
            .flat_map(|&prime| std::iter::repeat_n(prime, 8192));
        let mut residue = |prime| {
            if self.rng.random_ratio(self.extreme, 100) {
                prime - 1
            } else {
                self.rng.random_range(0..prime)
            }
        };
        Ciphertext::new((0..parts).map(|_| primes.clone().map(&mut residue).collect()).collect())
    }

    fn weights(&mut self, lanes: usize) -> Vec<f64> {
        (0..lanes).map(|_| self.rng.random_range(-1.0..1.0)).collect()
    }
}

fn encoding(power: usize) -> Encoding {
    Encoding::new(2f64.powi(55), 2, power)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn fused_polynomials_match_openfhe(
        seed: u64, size in 20..=50u32, extreme in prop_oneof![Just(0), Just(50), Just(100)],
        degree in 1..=4usize, count in 1..6usize, lanes in prop_oneof![Just(1usize), Just(64)],
    ) {
        let mut case = Case::new(seed, size, extreme);
        let inputs: Vec<Ciphertext> = (0..count).map(|_| case.ciphertext(2)).collect();
        let weights: Vec<Vec<f64>> = (0..count * degree).map(|_| case.weights(lanes)).collect();
        let reference = Reference::new(&case.servers[0]);
        let mut terms = Vec::new();
        for (x, weights) in inputs.iter().zip(weights.chunks(degree)) {
            let powers = std::iter::successors(Some(x.clone()), |power| reference.mul(power, x).ok());
            terms.extend(weights.iter().zip(powers).map(|(w, power)| reference.mul(&power, &reference.encode(w, encoding(0)).unwrap()).unwrap()));
        }
        let expected = terms.into_iter().reduce(|a, b| reference.add(&a, &b).unwrap()).unwrap();
        for server in &case.servers {
            let encoded: Vec<_> = weights.iter().zip((1..=degree).cycle()).map(|(w, k)| server.encode(w, encoding(k)).unwrap()).collect();
            let found = server.polynomials(&Vec::from_iter(&inputs), &Vec::from_iter(&encoded), degree).unwrap();
            prop_assert!(found == [expected.clone()]);
        }
    }

    #[test]
    fn lifting_matches_division(value in i64::MIN + 1..i64::MAX, shift in 0..63, prime in prop_oneof![Just(40_961u64), Just((1 << 50) - 27)]) {
        let value = value >> shift;
        prop_assert_eq!(Modulus::new(prime).lift(value), value.rem_euclid(prime as i64) as u64);
    }

    #[test]
    fn products_sums_and_rescaling_match_openfhe(
        seed: u64, size in 20..=50u32, extreme in prop_oneof![Just(0), Just(50), Just(100)], parts in 2..=4usize,
    ) {
        let mut case = Case::new(seed, size, extreme);
        let (a, b) = (case.ciphertext(parts), case.ciphertext(2));
        let reference = Reference::new(&case.servers[0]);
        for server in &case.servers {
            prop_assert!(server.mul(&a, &b).unwrap() == reference.mul(&a, &b).unwrap());
            prop_assert!(server.add(&b, &a).unwrap() == reference.add(&b, &a).unwrap());
            prop_assert!(server.rescale(&a).unwrap() == reference.rescale(&a).unwrap());
        }
    }
}

#[test]
fn the_longest_sums_of_the_largest_residues_do_not_overflow() {
    let mut case = Case::new(1, 50, 100);
    let x = case.ciphertext(2);
    let reference = Reference::new(&case.servers[0]);
    let doubled = |value: Ciphertext, times: u32| {
        (0..times).fold(value, |sum, _| reference.add(&sum, &sum).unwrap())
    };
    let powers: Vec<_> =
        std::iter::successors(Some(x.clone()), |power| reference.mul(power, &x).ok())
            .take(4)
            .collect();
    let quartic = powers.iter().cloned().reduce(|a, b| reference.add(&a, &b).unwrap()).unwrap();
    for server in &case.servers {
        assert!(server.products(&[(&x, &x); 1024]).unwrap() == doubled(powers[1].clone(), 10));
        let weights: Vec<_> = (1..=4)
            .map(|power| server.encode(&[-1.0], Encoding::new(1.0, 2, power)).unwrap())
            .collect();
        let found =
            server.polynomials(&[&x; 128], &Vec::from_iter(&weights).repeat(128), 4).unwrap();
        assert!(server.negate(&found[0]).unwrap() == doubled(quartic.clone(), 7));
    }
}

#[test]
fn transforms_and_key_switches_match_openfhe() {
    for (ring, sizes, digits) in [(4096, &[25, 25][..], 2), (16384, &[50, 30, 41, 49, 50][..], 3)] {
        let mut contract = folded_plan().contract().clone();
        contract.parameters = Parameters::generate(ring, sizes, digits).unwrap();
        let context = Context::new(&contract.parameters, Kernel::default()).unwrap();
        let secret = Secret::generate(&context, &contract).unwrap();
        let mut list = KeyList::default();
        (list.relinearization, list.rotations) = (true, [3].into());
        let (key, x) = (secret.eval_key(&list).unwrap(), secret.encrypt(&[0.5], 1, 1e6).unwrap());
        for kernel in Kernel::available() {
            let own = Context::new(&contract.parameters, kernel).unwrap();
            for (index, modulus) in own.moduli.iter().enumerate() {
                let random = key.keys[&0][0].parts[1][index * ring..][..ring].to_vec();
                for (limb, forward) in [random, vec![modulus.prime - 1; ring]]
                    .iter()
                    .flat_map(|limb| [(limb, true), (limb, false)])
                {
                    let (mut found, mut expected) = (limb.clone(), limb.clone());
                    own.transform(index, forward, &mut found).unwrap();
                    ffi::transform(&own.ring, index, forward, &mut expected).unwrap();
                    assert!(found == expected);
                }
            }
            let server = OpenFhe::new(&own, &key).unwrap();
            for limbs in 1..=sizes.len() {
                let product = server.truncate(&server.mul(&x, &x).unwrap(), limbs).unwrap();
                let expected = Reference::new(&server).relinearize(&product).unwrap();
                assert!(server.relinearize(&product).unwrap() == expected);
                assert!(
                    server.rotate(&expected, ring / 2, &[3]).unwrap()
                        == Reference::new(&server).rotate(&expected, ring / 2, &[3]).unwrap()
                );
            }
        }
    }
}

#[test]
fn the_embedding_matches_openfhe() {
    let mut case = Case::new(1, 50, 0);
    let slots = case.weights(4096);
    for server in &case.servers {
        let found = server.context.embed(4096, |lane, slot| slot[0] = slots[lane]).unwrap();
        let expected = Reference::new(server).embed(&slots).unwrap();
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-15));
    }
}

#[test]
fn kernels_are_forced_by_name() {
    assert_eq!("portable".parse::<Kernel>().unwrap().name(), "portable");
    assert!(
        "sse".parse::<Kernel>().unwrap_err().to_string().contains("avx512-ifma, avx2, portable")
    );
}

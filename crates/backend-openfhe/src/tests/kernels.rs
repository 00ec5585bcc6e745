//! Each kernel against OpenFHE's own arithmetic, bit for bit, on random and extreme limbs.

use hssm_ckks::{Ciphertext, Kernel, Parameters, SwitchKeys};
use hssm_core::backend::{Backend, Encoding};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::context;
use crate::{OpenFhe, Reference};

struct Case {
    parameters: Parameters,
    servers: Vec<OpenFhe>,
    rng: StdRng,
    /// How many residues in a hundred are as large as they can be.
    extreme: u32,
}

impl Case {
    fn new(seed: u64, size: u32, extreme: u32) -> Self {
        let parameters = Parameters::generate(8192, &[50, size], 2).unwrap();
        let connect =
            |kernel| OpenFhe::new(&context(&parameters, kernel), SwitchKeys::new()).unwrap();
        Self {
            servers: Kernel::available().into_iter().map(connect).collect(),
            parameters,
            rng: StdRng::seed_from_u64(seed),
            extreme,
        }
    }

    fn ciphertext(&mut self, parts: usize) -> Ciphertext {
        let primes =
            self.parameters.primes().iter().flat_map(|&prime| std::iter::repeat_n(prime, 8192));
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

//! The transform against its definition, in plain 128-bit arithmetic.

use hssm_ckks::{Kernel, Native, Parameters, Provider, Security};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::context;

/// The kernels reduce more often from 49 bits on, so 48 and 50 leave them the least room.
const SIZES: [u32; 4] = [25, 48, 49, 50];

fn mul(a: u64, b: u64, prime: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(prime)) as u64
}

fn random_limb(rng: &mut StdRng, ring: usize, prime: u64) -> Vec<u64> {
    (0..ring).map(|_| rng.random_range(0..prime)).collect()
}

/// Value `at` of a limb: the polynomial at `root^(2 rev(at) + 1)`, by Horner's rule.
fn value(coefficients: &[u64], root: u64, at: usize, prime: u64) -> u64 {
    let reversed = at.reverse_bits() >> (usize::BITS - coefficients.len().ilog2());
    let point = (0..2 * reversed + 1).fold(1, |power, _| mul(power, root, prime));
    coefficients.iter().rev().fold(0, |sum, &term| (mul(sum, point, prime) + term) % prime)
}

/// Coefficient `at` of `a · b` modulo `X^N + 1`.
fn schoolbook(a: &[u64], b: &[u64], at: usize, prime: u64) -> u64 {
    let partner = |i: usize| if i <= at { b[at - i] } else { prime - b[b.len() + at - i] };
    (0..a.len()).fold(0, |sum, i| (sum + mul(a[i], partner(i), prime)) % prime)
}

#[test]
fn every_ring_is_evaluated_at_the_roots_and_comes_back() {
    let mut rng = StdRng::seed_from_u64(1);
    for (Security { ring, .. }, size) in
        Security::rings().flat_map(|ring| SIZES.map(|size| (ring, size)))
    {
        let parameters = Parameters::generate(ring, &[size], 1).unwrap();
        let (prime, root) = (parameters.primes()[0], Native.roots(&parameters).unwrap()[0]);
        let contexts = Kernel::available().into_iter().map(|kernel| context(&parameters, kernel));
        let contexts = Vec::from_iter(contexts);

        for limb in [random_limb(&mut rng, ring, prime), vec![prime - 1; ring]] {
            let places = [0, rng.random_range(0..ring), ring - 1];
            let expected = places.map(|at| value(&limb, root, at, prime));
            let factor = rng.random_range(1..prime);
            let scaled = Vec::from_iter(limb.iter().map(|&word| mul(word, factor, prime)));

            for context in &contexts {
                let mut found = limb.clone();
                context.forward(0, &mut found);
                assert_eq!(places.map(|at| found[at]), expected, "ring {ring}, {size} bits");
                assert!(found.iter().all(|&word| word < prime));
                context.backward(0, &mut found, factor);
                assert!(found == scaled, "ring {ring}, {size} bits");
            }
        }
    }
}

#[test]
fn a_product_of_values_is_the_schoolbook_product() {
    const RING: usize = 4096;
    let mut rng = StdRng::seed_from_u64(2);
    for size in SIZES {
        let parameters = Parameters::generate(RING, &[size], 1).unwrap();
        let prime = parameters.primes()[0];
        let [a, b] = [(); 2].map(|()| random_limb(&mut rng, RING, prime));

        for kernel in Kernel::available() {
            let (context, mut x, mut y) = (context(&parameters, kernel), a.clone(), b.clone());
            context.forward(0, &mut x);
            context.forward(0, &mut y);
            let mut product = Vec::from_iter(x.iter().zip(y).map(|(&x, y)| mul(x, y, prime)));
            context.backward(0, &mut product, 1);
            for at in (0..RING).step_by(65) {
                assert_eq!(product[at], schoolbook(&a, &b, at, prime), "{kernel:?}, {size} bits");
            }
        }
    }
}

//! No value of [`Parameters`] is insecure or unusable.

use hssm_ckks::{Context, Kernel, Native, ParameterError, Parameters, Security};

use crate::{assert_fails, parameters};

#[test]
fn every_ring_takes_its_limit_and_not_one_bit_more() {
    const SIZE: u32 = 30;
    for Security { ring, limit, .. } in Security::rings() {
        // Primes of one size, and a last one that takes the rest.
        let of_bits = |bits: u32| {
            let (count, last) = (bits / SIZE - 1, SIZE + bits % SIZE);
            let sizes = if last > 50 { vec![last - 25, 25] } else { vec![last] };
            let mut primes = Vec::new();
            for size in std::iter::repeat_n(SIZE, count as usize).chain(sizes) {
                let candidates = (1..1 << size).rev().skip(2 * ring - 2).step_by(2 * ring);
                let mut free = candidates.filter(|candidate| !primes.contains(candidate));
                primes.push(free.find(|&prime| primal_check::miller_rabin(prime)).unwrap());
            }
            let special = primes.split_off(primes.len() - 1);
            Parameters::new(ring, primes, special, 0)
        };
        assert_eq!(of_bits(limit).unwrap().log2_modulus(), limit);
        assert!(matches!(of_bits(limit + 1), Err(ParameterError::Insecure { .. })));
    }
}

#[test]
fn unusable_numbers_are_refused() {
    let sound = parameters();
    let (primes, special) = (sound.primes(), sound.special());
    let new = |ring, primes: &[u64], special: &[u64], digits| {
        Parameters::new(ring, primes.to_vec(), special.to_vec(), digits)
    };
    assert_eq!(new(8192, primes, special, 2).unwrap(), sound);

    for ring in [0, 2048, 8191, 1 << 17] {
        assert_fails(new(ring, primes, special, 2), "not a power of two from");
    }
    assert_fails(new(8192, &[], special, 0), "0 primes");
    assert_fails(new(8192, primes, &[], 0), "0 special");
    // No prime, a prime with no root of this order, and one that is too wide.
    for unsuited in [16385, 40961, 0xffff_ffff_0000_0001] {
        assert_fails(new(8192, &[unsuited], special, 0), "is no prime below");
    }
    assert_fails(new(8192, primes, &primes[..1], 0), "occurs twice");
    assert_fails(new(8192, primes, special, 4), "don't split into 4 digits");
    assert_fails(new(8192, primes, &special[..1], 2), "not those that OpenFHE derives");
    assert_fails(Parameters::generate(8192, &[14], 1), "too few primes");
}

#[test]
fn the_papers_sizes_make_no_context() {
    assert_fails(Context::new(&Parameters::paper(), Kernel::default(), &Native), "for planning");
}

//! The preconditions of FIDESlib 2.1.3 under FIXEDMANUAL, from its src/CKKS/Ciphertext.cpp.
//!
//! FIDESlib only asserts them, so a release build that is given anything else reads limbs that aren't
//! there, drops primes or does nothing, and reports no error.
//! So each call is checked here before it is sent. After one that changes a ciphertext, the worker also
//! compares FIDESlib's own level and degree with the expected ones. FIXEDMANUAL is the mode in which
//! FIDESlib never adjusts an operand by itself. The *degree* is 1 at the usual scale, and 2 after a product.
//!
//! | call in FIDESlib | must have | or else |
//! | --- | --- | --- |
//! | `add`, `addPt` | the same level and degree | primes are dropped, or a plaintext is added at the wrong scale |
//! | `multPt`, `mult` | the same level, and degree 1 | it reads primes that an operand lacks |
//! | `addMultPt` | degree 2, factors of degree 1, all on one level | the same |
//! | `rescale` | degree 2, and two primes or more | the level falls below zero |
//! | `dropToLevel` | a level from 0 to the present one | it does nothing |
//! | `rotate_hoisted` | its key, and a rotation above 0 and below the slots | it throws, or makes a plain copy |
//! | `addScalar`, `multScalar` on a polynomial | one exact residue for each prime | scalars are rounded at its nominal scale, and a negation spends a level |
//! | a context | ring 8192 or more, 2 to 64 primes, 1 to 8 digits | it overruns its tables |
//!
//! Never called are the rescale that is fused into a product, which is wrong below the top level, and
//! subtraction, Chebyshev series and bootstrapping.

use hssm_core::Parameters;
use hssm_fides_protocol::{Call, State};

use crate::Error;
use crate::error::require;

/// FIDESlib's tests go no lower, and no levelled plan does.
const MIN_RING: usize = 8192;
/// The size of FIDESlib's tables. Their other limit, 64 primes, holds for all parameters.
const MAX_DIGITS: usize = 8;

pub(crate) fn check_parameters(parameters: &Parameters) -> Result<(), Error> {
    if parameters.digits() == 0 || parameters.ring() < MIN_RING {
        return Err(Error::Unsuited);
    }
    require(parameters.digits() <= MAX_DIGITS, "a key has at most 8 digits")?;
    require(parameters.primes().len() > 1, "a ring has at least two primes")
}

/// `rotate_hoisted` takes rotations modulo the slots, and treats 0 as a copy.
pub(crate) fn check_rotation(rotation: usize, slots: usize) -> Result<(), Error> {
    require((1..slots).contains(&rotation), "a rotation is by some of the slots, not none or all")
}

/// The state in which a call leaves a ciphertext, if the call may be made.
pub(crate) fn after(target: State, call: Call<State>) -> Result<State, Error> {
    let State { limbs, degree } = target;
    let (factor, product) = (State { limbs, degree: 1 }, State { limbs, degree: 2 });
    let (holds, rule, result) = match call {
        Call::Add(term) | Call::AddWeights(term) => {
            (term == target, "terms have the same primes and degree", target)
        }
        Call::Mul(other) | Call::MulWeights(other) => {
            ([target, other] == [factor; 2], "factors have the same primes, and degree 1", product)
        }
        Call::AddProduct(other, weights) => (
            target == product && [other, weights] == [factor; 2],
            "a product of factors of degree 1 is added to degree 2, all on the same primes",
            product,
        ),
        Call::Negate => return Ok(target),
        Call::Rescale => (
            degree == 2 && limbs > 1,
            "a rescale takes degree 2, and leaves a prime",
            State { limbs: limbs.saturating_sub(1), degree: 1 },
        ),
        Call::Truncate(kept) => (
            (1..=limbs).contains(&kept),
            "truncation leaves a prime, and adds none",
            State { limbs: kept, degree },
        ),
        Call::Declare(degree) => {
            ((1..=2).contains(&degree), "the degree is 1 or 2", State { limbs, degree })
        }
    };
    require(holds, rule).map(|()| result)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn state(limbs: usize, degree: usize) -> State {
        State { limbs, degree }
    }

    #[test]
    fn each_known_fault_is_out_of_reach() {
        let (fresh, lower, product) = (state(3, 1), state(2, 1), state(3, 2));
        let refused = [
            (fresh, Call::Add(lower)),
            (lower, Call::Add(fresh)),
            (fresh, Call::Add(product)),
            (product, Call::AddWeights(fresh)),
            (fresh, Call::AddWeights(lower)),
            (product, Call::MulWeights(fresh)),
            (fresh, Call::MulWeights(lower)),
            (fresh, Call::Mul(product)),
            (lower, Call::Mul(fresh)),
            (fresh, Call::AddProduct(fresh, fresh)),
            (product, Call::AddProduct(product, fresh)),
            (product, Call::AddProduct(fresh, lower)),
            (fresh, Call::Rescale),
            (state(1, 2), Call::Rescale),
            (fresh, Call::Truncate(0)),
            (fresh, Call::Truncate(4)),
            (fresh, Call::Declare(3)),
        ];
        for (target, call) in refused {
            assert!(after(target, call).is_err(), "{call:?} on {target:?}");
        }
        assert_eq!(after(fresh, Call::Mul(fresh)).unwrap(), product);
        assert_eq!(after(product, Call::Rescale).unwrap(), lower);
        assert!(check_rotation(0, 4096).is_err() && check_rotation(4096, 4096).is_err());
    }

    #[test]
    fn parameters_beyond_its_tables_are_refused() {
        let check = |ring, primes, digits| {
            check_parameters(&Parameters::generate(ring, &vec![30; primes], digits).unwrap())
        };
        assert!(check(16384, 8, 8).is_ok());
        assert!(matches!(check(16384, 9, 9), Err(Error::Rule(_))));
        assert!(matches!(check(8192, 3, 0), Err(Error::Unsuited)));
    }
}

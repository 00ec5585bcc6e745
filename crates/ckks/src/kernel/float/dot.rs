//! Sums of pointwise products of limbs.

use super::batch::Batch;
use super::field::{Field, UNREDUCED};
use super::vector::{Vector, WIDTH, Word};
use crate::kernel::operands::SCALAR;
use crate::modulus::Modulus;

/// The words that are multiplied together.
const WORDS: usize = SCALAR / WIDTH;
/// The values by which loads are announced ahead.
const AHEAD: usize = 128;
/// The values in a line of the cache.
const LINE: usize = 8;

type Words = [Word; WORDS];

/// `out = Σ a · b`. Terms go a few at a time, so that sums stay in registers and few streams are read.
#[inline(always)]
pub(crate) fn dot<V: Vector>(modulus: Modulus, terms: &[(&[u64], &[u64])], out: &mut [u64]) {
    assert!(out.len().is_power_of_two() && out.len() >= SCALAR);
    let suits =
        |(a, b): &(&[u64], &[u64])| a.len() == out.len() && [SCALAR, a.len()].contains(&b.len());
    assert!(terms.iter().all(suits));
    if terms.is_empty() {
        out.fill(0);
    }

    // A last term that is times one needs no product: the sum starts from it.
    let (mut start, terms) = match terms {
        [rest @ .., (a, b)] if !rest.is_empty() && *b == [1; SCALAR] => (Some(a.as_ptr()), rest),
        _ => (None, terms),
    };
    let (field, length, out) = (Field::<V>::new(modulus), out.len(), out.as_mut_ptr());
    for group in terms.chunks(UNREDUCED / 2) {
        // SAFETY: by the assertions, and since `start` is an operand or `out`.
        unsafe {
            match *group {
                [a] => add(field, start, [a], out, length),
                [a, b] => add(field, start, [a, b], out, length),
                _ => add(field, start, [group[0], group[1], group[2]], out, length),
            }
        }
        start = Some(out.cast_const());
    }
}

/// `out = start + Σ a · b`.
///
/// # Safety
/// `start`, `out` and each `a` hold `length` values, and each `b` as many or `SCALAR`.
#[inline(always)]
unsafe fn add<V: Vector, const TERMS: usize>(
    field: Field<V>,
    start: Option<*const u64>,
    terms: [(&[u64], &[u64]); TERMS],
    out: *mut u64,
    length: usize,
) {
    for at in (0..length).step_by(SCALAR) {
        // SAFETY: each place starts `SCALAR` values within its operand.
        unsafe {
            let mut sum = match start {
                Some(start) => load(start.add(at)),
                None => Batch::repeat(V::splat(0.0)),
            };
            for &(a, b) in &terms {
                // A scalar's place wraps around to its start.
                sum = sum
                    + load(a.as_ptr().add(at))
                        .times(field, load(b.as_ptr().add(at & (b.len() - 1))));
            }
            sum.reduce(field).store_residues(field, &mut *out.add(at).cast::<Words>());
        }
    }
}

/// # Safety
/// `place` starts `SCALAR` values.
#[inline(always)]
unsafe fn load<V: Vector>(place: *const u64) -> Batch<V, WORDS> {
    for line in (0..SCALAR).step_by(LINE) {
        V::prefetch(place.wrapping_add(AHEAD + line));
    }
    // SAFETY: the caller's.
    Batch::from_integers(unsafe { &*place.cast::<Words>() })
}

//! Sums of pointwise products of limbs.

use super::field::{Field, UNREDUCED, float};
use super::vector::{Vector, WIDTH, Word};
use crate::kernel::operands::SCALAR;
use crate::modulus::Modulus;

/// The values by which loads are announced ahead.
const AHEAD: usize = 64;

/// `out = Σ a · b`. Terms go a few at a time, so that sums stay in registers and few streams are read.
#[inline(always)]
pub(crate) fn dot<V: Vector>(modulus: Modulus, terms: &[(&[u64], &[u64])], out: &mut [u64]) {
    let field = Field::<V>::new(modulus);
    if terms.is_empty() {
        out.fill(0);
    }
    for (index, group) in terms.chunks(UNREDUCED / 2).enumerate() {
        match (group.len(), index) {
            (1, 0) => add::<V, 1, false>(field, group, out),
            (2, 0) => add::<V, 2, false>(field, group, out),
            (_, 0) => add::<V, 3, false>(field, group, out),
            (1, _) => add::<V, 1, true>(field, group, out),
            (2, _) => add::<V, 2, true>(field, group, out),
            (_, _) => add::<V, 3, true>(field, group, out),
        }
    }
}

/// The sum of `TERMS` products, `ONTO` what `out` holds or in its place.
#[inline(always)]
fn add<V: Vector, const TERMS: usize, const ONTO: bool>(
    field: Field<V>,
    terms: &[(&[u64], &[u64])],
    out: &mut [u64],
) {
    let terms: [(&[u64], &[u64]); TERMS] = std::array::from_fn(|at| terms[at]);
    assert!(out.len().is_power_of_two() && out.len() >= SCALAR);
    assert!(
        terms.iter().all(|(a, b)| a.len() == out.len() && [SCALAR, a.len()].contains(&b.len()))
    );

    for (at, out) in (0..).step_by(WIDTH).zip(out.as_chunks_mut::<WIDTH>().0) {
        let mut sum = if ONTO { float(out) } else { V::splat(0.0) };
        for (a, b) in terms {
            // A scalar's place wraps around within its few words.
            let (a, b) = (a.as_ptr().wrapping_add(at), b.as_ptr().wrapping_add(at & (b.len() - 1)));
            V::prefetch(b.wrapping_add(AHEAD));
            // SAFETY: both places start a word within their slices, by the assertions.
            let (a, b) = unsafe { (&*a.cast::<Word>(), &*b.cast::<Word>()) };
            sum = sum + field.mul(float(a), float(b));
        }
        *out = field.residue(field.reduce(sum));
    }
}

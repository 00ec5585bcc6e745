//! Rotations that stay on the special primes.

use std::ops::Range;

use crate::context::Context;
use crate::evaluator::LoadedKey;
use crate::kernel::SCALAR;
use crate::switch::Digits;

/// The values of a limb that are rotated at a time, within the first cache.
pub(super) const TILE: usize = 512;

/// A ciphertext that is ready to be rotated: its first part is raised, and its second is in digits.
pub(super) struct Anchor {
    pub first: Vec<u64>,
    pub digits: Digits,
}

impl Anchor {
    /// Takes the two parts of a raised ciphertext.
    pub(super) fn new(context: &Context, [first, second]: [Vec<u64>; 2]) -> Self {
        Self { first, digits: context.decompose(&context.lower(&second, None)) }
    }

    /// Both parts of its rotation, raised, plus `onto`.
    pub(super) fn rotated(
        &self,
        context: &Context,
        key: &LoadedKey,
        onto: Option<&[Vec<u64>; 2]>,
    ) -> [Vec<u64>; 2] {
        let limbs = context.limbs(&self.first) - context.parameters.special().len();
        let indices = context.parameters.extended(limbs);
        let part = |part: usize| {
            context.each_limb(&indices, |position, index, out| {
                let (limb, mut scratch) = (Limb { context, position, index }, [0; TILE]);
                for (start, tile) in (0..).step_by(TILE).zip(out.chunks_mut(TILE)) {
                    self.rotate_tile(limb, key, part, start, &mut scratch, tile);
                }
                if let Some(onto) = onto {
                    let (modulus, terms) =
                        (context.moduli[index], context.limb(&onto[part], position));
                    context.kernel.run(
                        #[inline(always)]
                        || out.iter_mut().zip(terms).for_each(|(a, &b)| *a = modulus.add(*a, b)),
                    );
                }
            })
        };
        rayon::join(|| part(0), || part(1)).into()
    }

    /// The values from `start` in one limb of one part of its rotation.
    ///
    /// A rotation moves each aligned run of values to another as a whole, so one tile needs only one
    /// tile of the digits and of the key. `switched` is room for that tile.
    pub(super) fn rotate_tile(
        &self,
        limb: Limb,
        key: &LoadedKey,
        part: usize,
        start: usize,
        switched: &mut [u64; TILE],
        out: &mut [u64],
    ) {
        let sources = &key.sources[start..][..TILE];
        let from = sources[0] as usize / TILE * TILE;
        let places: Range<usize> = from..from + TILE;

        let Limb { context, position, index } = limb;
        let mut terms = Vec::from_iter(self.digits.terms(&key.key, part, position, places.clone()));
        if part == 0 {
            terms.push((&context.limb(&self.first, position)[places], &[1; SCALAR]));
        }
        context.kernel.dot(context.moduli[index], &terms, switched);

        for (value, &source) in out.iter_mut().zip(sources) {
            *value = switched[source as usize % TILE];
        }
    }
}

/// One limb of a raised polynomial.
#[derive(Clone, Copy)]
pub(super) struct Limb<'a> {
    pub context: &'a Context,
    /// Its place in the polynomial.
    pub position: usize,
    /// The index of its prime.
    pub index: usize,
}

//! Weighted sums of baby steps, a tile at a time, so that no baby step is ever whole in memory.

use rayon::prelude::*;

use super::raised::{Anchor, Limb, TILE};
use crate::context::Context;
use crate::evaluator::LoadedKey;
use crate::kernel::{Panel, Product};
use crate::plaintext::Diagonal;

/// The tile where nothing rotates: shorter, since such a map has many sources to keep in the cache.
const SHORT_TILE: usize = 32;

/// A ciphertext that weights multiply.
pub(super) enum Source<'a> {
    /// Its two parts.
    Stored([&'a [u64]; 2]),
    /// A rotation that is still to be made.
    Rotation(&'a Anchor, &'a LoadedKey),
}

/// The terms of one sum: the index of a source, and its weights.
pub(super) type Sum<'a> = Vec<(usize, &'a Diagonal)>;

/// Both parts of each sum, on the primes with these indices.
pub(super) fn weigh(
    context: &Context,
    indices: &[usize],
    sources: &[Source],
    sums: &[Sum],
) -> Vec<[Vec<u64>; 2]> {
    let zeros = || vec![0; indices.len() * context.dimension()];
    let mut results: Vec<[Vec<u64>; 2]> = sums.iter().map(|_| [zeros(), zeros()]).collect();

    // Threads share the work by limb: each takes its limb of every part of every sum.
    let mut by_limb: Vec<Vec<&mut [u64]>> = indices.iter().map(|_| Vec::new()).collect();
    for part in results.iter_mut().flatten() {
        part.chunks_mut(context.dimension())
            .zip(&mut by_limb)
            .for_each(|(limb, all)| all.push(limb));
    }
    by_limb.into_par_iter().enumerate().for_each(|(position, mut outputs)| {
        let limb = Limb { context, position, index: indices[position] };
        weigh_limb(limb, sources, sums, &mut outputs);
    });
    results
}

/// A limb of weights reads the same backwards, so each tile goes together with its mirror image.
fn weigh_limb(limb: Limb, sources: &[Source], sums: &[Sum], outputs: &mut [&mut [u64]]) {
    let Limb { context, position, index } = limb;
    let (modulus, dimension) = (context.moduli[index], context.dimension());
    let mut products: Vec<Vec<Product>> = Vec::new();
    for sum in sums {
        let terms =
            sum.iter().map(|&(source, weights)| Product::new(source, &weights.halves[position]));
        products.push(terms.collect());
    }

    let rotates = sources.iter().any(|source| matches!(source, Source::Rotation(..)));
    let tile = if rotates { TILE } else { SHORT_TILE };
    let mut panel = Panel::new(sources.len(), tile);
    let (mut scratch, mut rotated) = ([0; TILE], [[0; TILE]; 2]);
    for start in (0..dimension / 2).step_by(tile) {
        let starts = [start, dimension - tile - start];
        for (at, source) in sources.iter().enumerate() {
            for part in 0..2 {
                let tiles = match source {
                    Source::Stored(parts) => {
                        starts.map(|start| &context.limb(parts[part], position)[start..][..tile])
                    }
                    Source::Rotation(anchor, key) => {
                        for (start, out) in starts.into_iter().zip(&mut rotated) {
                            anchor.rotate_tile(limb, key, part, start, &mut scratch, out);
                        }
                        rotated.each_ref().map(|tile| &tile[..])
                    }
                };
                context.kernel.fill(modulus, &mut panel, at, part, tiles);
            }
        }
        context.kernel.weigh(modulus, &panel, &products, start, outputs);
    }
}

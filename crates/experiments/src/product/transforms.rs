//! Our number-theoretic transform against that of the `tfhe-ntt` crate, on the same primes.

use std::hint::black_box;

use anyhow::{Context, Result};
use hssm_ckks::Parameters;
use tfhe_ntt::{prime32, prime64};

use crate::table::{Interval, row};
use crate::timing::milliseconds_of;
use crate::{Options, Table};

/// The widths of a small scale, a usual one and the largest prime.
const PRIME_BITS: [u32; 3] = [30, 36, 50];

/// Transforms a limb of its own in place.
type Transform<'a> = Box<dyn FnMut() + 'a>;

/// The peer takes 32-bit words where the prime fits them, and its backward transform leaves out
/// the division by the ring's dimension, which ours includes.
pub fn against_tfhe_ntt(options: &Options) -> Result<Table> {
    let processor = options.engine.processor()?;
    let mut table = Table::new("ring prime_bits direction us tfhe_ntt_us times_faster");
    for &ring in options.pick(&[8192, 16384, 32768][..], &[8192]) {
        let parameters = Parameters::generate(ring, &PRIME_BITS, 0)?;
        let context = &processor.context(&parameters)?;
        for (index, &prime) in parameters.primes().iter().enumerate() {
            let ours = [
                on_limb(ring, move |limb| context.forward(index, limb)),
                on_limb(ring, move |limb| context.backward(index, limb, 1)),
            ];
            let theirs = peer(ring, prime).context("tfhe-ntt refuses a prime")?;
            for ((direction, ours), theirs) in ["forward", "backward"].iter().zip(ours).zip(theirs)
            {
                let names = row![ring, prime.ilog2() + 1, *direction];
                table.push([names, race(options, [ours, theirs])?].concat());
            }
        }
    }
    table.fact("kernel", processor.kernel.name());
    table.fact("tfhe_ntt_instructions", "up to AVX2");
    Ok(table)
}

/// Its forward and backward transforms.
fn peer(ring: usize, prime: u64) -> Option<[Transform<'static>; 2]> {
    Some(if let Ok(prime) = u32::try_from(prime) {
        let forward = prime32::Plan::try_new(ring, prime)?;
        let backward = forward.clone();
        [
            on_limb(ring, move |limb| forward.fwd(limb)),
            on_limb(ring, move |limb| backward.inv(limb)),
        ]
    } else {
        let forward = prime64::Plan::try_new(ring, prime)?;
        let backward = forward.clone();
        [
            on_limb(ring, move |limb| forward.fwd(limb)),
            on_limb(ring, move |limb| backward.inv(limb)),
        ]
    })
}

fn on_limb<'a, T: From<u32> + 'a>(ring: usize, transform: impl Fn(&mut [T]) + 'a) -> Transform<'a> {
    let mut limb = Vec::from_iter((0..ring as u32).map(T::from));
    Box::new(move || transform(black_box(&mut limb)))
}

/// The microseconds of both, which take turns, and their ratio.
fn race(options: &Options, mut sides: [Transform; 2]) -> Result<Vec<serde_json::Value>> {
    let mut pairs = Vec::new();
    for _ in 0..options.repeats() {
        let [ours, theirs] = sides.each_mut().map(|transform| {
            milliseconds_of(options, || {
                transform();
                Ok(())
            })
        });
        pairs.push([1e3 * ours?, 1e3 * theirs?]);
    }
    let each = |of: fn(&[f64; 2]) -> f64| pairs.iter().map(of).collect::<Interval>();
    Ok(row![each(|pair| pair[0]), each(|pair| pair[1]), each(|[ours, theirs]| theirs / ours)])
}

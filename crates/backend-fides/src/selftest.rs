//! Compares each operation of a new worker with the CPU's, on the ring in use.

use std::sync::Arc;

use hssm_ckks::Context;
use hssm_core::Result;
use hssm_core::backend::{Backend, Cipher, Cpu, Encoding, Secret};
use hssm_core::plan::KeyList;
use hssm_core::wire::Ciphertext;

use crate::Error;
use crate::value::{Keys, Operand, Value};
use crate::worker::Worker;

const LANES: usize = 8;
/// So far above the tolerance that any wrong result shows. Values may wrap around the modulus, since
/// only the difference of two results is ever decrypted.
const SCALE: f64 = (1u64 << 45) as f64;

pub(crate) fn run(worker: &Arc<Worker>, context: &Context) -> Result<()> {
    let (slots, top) = (worker.parameters.slots(), worker.parameters.primes().len());
    // The second passes half of the slots, where FIDESlib takes another branch.
    let shifts = [1, LANES - 3];
    let rotations = shifts.map(|shift| shift * slots / LANES);
    let mut list = KeyList::default();
    (list.relinearization, list.rotations) = (true, rotations.into());
    let secret = Secret::generate(context)?;
    let key = secret.switch_keys(&list)?;
    let (keys, host) = (Keys::load(worker, &key)?, Cpu::new(context, key)?);

    let wave = |count: usize, step: f64| -> Vec<f64> {
        (1..=count).map(|at| (at as f64 * step).sin()).collect()
    };
    let [x, y] = [0.7, 1.9].map(|step| secret.encrypt(&wave(slots, step), LANES, SCALE));
    let (mut x, mut y) = (x?, y?);
    let (mut a, mut b) = (Value::upload(&keys, &x)?, Value::upload(&keys, &y)?);
    for limbs in (1..=top).rev() {
        let check = |operation, found: &Value, expected: &Ciphertext| -> Result<()> {
            let found = found.download()?;
            let agree = found.parts == expected.parts
                || is_noise(&secret, &host.add(&found, &host.negate(expected)?)?, 2 * slots);
            if agree { Ok(()) } else { Err(Error::SelfTest { operation, limbs }.into()) }
        };
        let encode = |weights: &[f64], power: usize| -> Result<_> {
            let encoding = Encoding::new(SCALE, limbs, power);
            Ok((
                Operand::encode(worker, &host, weights, encoding)?,
                host.encode(weights, encoding)?,
            ))
        };
        (a, b) = (a.truncate(limbs)?, b.truncate(limbs)?);
        (x, y) = (host.truncate(&x, limbs)?, host.truncate(&y, limbs)?);
        // These treat each limb alone. Key switches and rescales have tables for each level.
        let end = limbs == top || limbs == 1;
        if end {
            check("truncate", &a, &x)?;
            check("add", &a.add(&b)?, &host.add(&x, &y)?)?;
            check("negate", &a.negate()?, &host.negate(&x)?)?;
            for weights in [wave(LANES, 1.1), vec![-0.75]] {
                let (term, factor) = (encode(&weights, 0)?, encode(&weights, 1)?);
                check("add_plain", &a.add_weights(&term.0)?, &host.add_plain(&x, &term.1)?)?;
                let sum = host.dot(&[(&x, &factor.1), (&y, &factor.1)])?;
                check("dot", &Value::dot(&[(&a, &factor.0), (&b, &factor.0)])?, &sum)?;
            }
        }
        let (product, expected) = (a.mul(&b)?, host.relinearize(&host.mul(&x, &y)?)?);
        check("mul", &product, &expected)?;
        if limbs > 1 {
            check("rescale", &product.rescale()?, &host.rescale(&expected)?)?;
        }
        let count = if end { shifts.len() } else { 1 };
        let rotated = a.rotate(rotations[..count].to_vec())?;
        for (found, expected) in rotated.iter().zip(host.rotate(&x, LANES, &shifts[..count])?) {
            check("rotate", found, &expected)?;
        }
    }
    Ok(())
}

/// The two libraries may round a key switch differently, by well under `ring²` in any slot. A wrong
/// limb is uniform, which is beyond that even for the smallest prime, or fails to decode.
fn is_noise(secret: &Secret, difference: &Ciphertext, ring: usize) -> bool {
    // Decoding wants some bits of precision, so the tolerance has to be a small fraction of the scale.
    let (scale, tolerance) = (1024.0 * (ring * ring) as f64, 1.0 / 1024.0);
    (secret.decrypt(difference, 1, scale))
        .is_ok_and(|slots| slots.iter().all(|slot| slot.abs() <= tolerance))
}

//! What OpenFHE supplies to `hssm-ckks`.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use hssm_ckks::{Ciphertext, Error, Parameters, Provider, Result, Samples, SwitchKey};
use zeroize::Zeroizing;

use crate::ffi::{self, Owned, call};

/// The rings whose tables are kept. A model has up to four plans.
const KEPT_RINGS: usize = 8;
/// OpenFHE decodes from 60-bit words, which have room for so many bits of a coefficient.
const WORD_BITS: f64 = 57.0;
/// The most and the fewest of those that lie after the point.
const MOST_PRECISION: f64 = 45.0;
const LEAST_PRECISION: f64 = 16.0;

type Ring = Arc<Owned<ffi::Ring>>;

struct OpenFhe;

/// OpenFHE, unless this build has none.
pub fn provider() -> hssm_core::Result<&'static dyn Provider> {
    let absent = "this build has no OpenFHE, which comes ready-made only for x86-64 Linux; use --backend native";
    if ffi::IS_LINKED { Ok(&OpenFhe) } else { Err(hssm_core::Error::Unsupported(absent.into())) }
}

/// OpenFHE's tables for some parameters, whose security it checks once more.
pub(crate) fn ring(parameters: &Parameters) -> Result<Ring> {
    static RECENT: Mutex<VecDeque<(Parameters, Ring)>> = Mutex::new(VecDeque::new());
    let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, ring)) = recent.iter().find(|(kept, _)| kept == parameters) {
        return Ok(ring.clone());
    }

    let (primes, special) = (Vec::from_iter(parameters.all_primes()), parameters.special().len());
    let ring: Ring =
        Arc::new(call!(new_ring(parameters.ring(), &primes, special, parameters.digits()))?);
    recent.truncate(KEPT_RINGS - 1);
    recent.push_front((parameters.clone(), ring.clone()));
    Ok(ring)
}

impl Provider for OpenFhe {
    fn name(&self) -> &'static str {
        "openfhe"
    }

    fn ternary(&self, count: usize) -> Result<Samples> {
        let mut samples = Zeroizing::new(vec![0; count]);
        call!(sample_ternary(&mut samples)).map(|()| samples)
    }

    fn noise(&self, count: usize) -> Result<Samples> {
        let mut samples = Zeroizing::new(vec![0; count]);
        call!(sample_gaussian(&mut samples)).map(|()| samples)
    }

    fn roots(&self, parameters: &Parameters) -> Result<Vec<u64>> {
        let ring = ring(parameters)?;
        (0..parameters.all_primes().count()).map(|index| call!(root(&ring, index))).collect()
    }

    fn rotation_map(&self, parameters: &Parameters, rotation: usize) -> Result<Vec<u32>> {
        let mut sources = vec![0; parameters.ring()];
        call!(rotation_map(&*ring(parameters)?, rotation, &mut sources)).map(|()| sources)
    }

    fn switch_key(
        &self,
        parameters: &Parameters,
        secret: &[u64],
        rotation: usize,
    ) -> Result<Option<SwitchKey>> {
        let part = parameters.all_primes().count() * parameters.ring();
        let mut words = vec![0; 2 * part * parameters.digits()];
        let () = call!(generate_key(&*ring(parameters)?, secret, rotation, &mut words))?;

        let digit =
            |pair: &[u64]| Ciphertext::new(pair.chunks(part).map(<[u64]>::to_vec).collect());
        Ok(Some(SwitchKey::new(
            parameters.primes().len(),
            words.chunks(2 * part).map(digit).collect(),
        )))
    }

    fn decode(&self, parameters: &Parameters, coefficients: &[f64]) -> Result<Vec<f64>> {
        // Large scores leave room for fewer bits after the point.
        let largest = coefficients.iter().map(|value| value.abs()).fold(1.0, f64::max);
        let precision = (WORD_BITS - largest.log2().ceil()).min(MOST_PRECISION);
        if precision < LEAST_PRECISION {
            return Err(Error::Undecryptable);
        }

        let words = coefficients.iter().map(|value| (value * precision.exp2()) as i64);
        let (words, mut slots) =
            (Zeroizing::new(Vec::from_iter(words)), vec![0.0; coefficients.len() / 2]);
        call!(decode(&*ring(parameters)?, &words, precision as u32, &mut slots)).map(|()| slots)
    }
}

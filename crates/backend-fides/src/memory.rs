//! The device memory that FIDESlib takes, by its source. Running out of it would end the worker,
//! and with it every client's request, so a request that won't fit is refused first.

use std::sync::atomic::{AtomicU64, Ordering};

use hssm_core::Parameters;
use hssm_core::plan::Compiled;

use crate::Error;

/// FIDESlib's pool grows a gibibyte at a time, and CUDA's own context takes up to half of one.
const OVERHEAD: u64 = 3 << 29;

/// Counts the bytes in use against those that were free when the worker started.
pub(crate) struct Ledger {
    free: u64,
    used: AtomicU64,
    /// A ciphertext at any level: its polynomials are recycled and never shrink, they gain the special
    /// primes when rotated, and each limb has a twin for transforms.
    pub ciphertext: u64,
    pub key: u64,
    limb: u64,
}

impl Ledger {
    pub(crate) fn new(parameters: &Parameters, free: u64) -> Result<Self, Error> {
        let (limb, digits) = (8 * parameters.ring() as u64, parameters.digits() as u64);
        let poly = limb * (parameters.primes().len() + parameters.special().len()) as u64;
        let (ciphertext, key) = (4 * poly, 2 * digits * poly);
        let ledger = Self { free, used: AtomicU64::new(0), ciphertext, key, limb };
        // Ten polynomials of twiddle factors, and the scratch space of key switching.
        ledger.take(OVERHEAD + 10 * poly + 2 * ciphertext + key).map(|()| ledger)
    }

    pub(crate) fn weights(&self, limbs: usize) -> u64 {
        limbs as u64 * self.limb
    }

    pub(crate) fn take(&self, bytes: u64) -> Result<(), Error> {
        let grown = |used: u64| Some(used + bytes).filter(|&needed| needed <= self.free);
        (self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grown).map(drop))
            .map_err(|used| Error::Memory { needed: used + bytes, free: self.free })
    }

    pub(crate) fn give_back(&self, bytes: u64) {
        self.used.fetch_sub(bytes, Ordering::Relaxed);
    }

    /// Fails unless the weights and ciphertexts of one run would fit beside what is there.
    pub(crate) fn admit(&self, compiled: &Compiled) -> Result<(), Error> {
        let (cost, limbs) = (compiled.cost(), compiled.contract().parameters.primes().len());
        // With one lane every weight is a scalar, and stays on the host.
        let wide = if compiled.shape().rows() > 1 { cost.plaintext_products as u64 } else { 0 };
        let bytes = (wide * self.weights(limbs)).min(Compiled::WEIGHT_MEMORY as u64)
            + cost.peak_ciphertexts as u64 * self.ciphertext;
        self.take(bytes).map(|()| self.give_back(bytes))
    }
}

#[cfg(test)]
mod tests {
    use hssm_core::backend::conformance::Samples;
    use hssm_core::{Plan, Schedule, model::Steps};

    use super::*;

    #[test]
    fn a_plan_that_does_not_fit_is_refused_with_the_numbers() {
        let model = Samples::new(0).stack(Steps::Fixed(3)).unwrap();
        let plan = Plan::new(&model, Schedule::Levelled).unwrap();
        let compiled = plan.compile(plan.contract().shape_for(1, 3).unwrap()).unwrap();
        let ledger = |free| Ledger::new(&plan.contract().parameters, free);

        let Err(error @ Error::Memory { needed: idle, .. }) = ledger(1 << 30) else { panic!() };
        assert!(error.to_string().contains("1024 MiB were free"), "{error}");
        let Err(Error::Memory { needed, .. }) = ledger(idle).unwrap().admit(&compiled) else {
            panic!()
        };
        let enough = ledger(needed).unwrap();
        enough.admit(&compiled).unwrap();
        enough.take(enough.key).unwrap();
        assert!(enough.admit(&compiled).is_err());
        enough.give_back(enough.key);
        enough.admit(&compiled).unwrap();
    }
}

//! The device memory that FIDESlib takes in one worker, by its source. Running out of it would end the
//! worker, and with it every client's request, so what won't fit is refused first.
//!
//! FIDESlib gives nothing back to the device. So a worker books the most that it has ever held, and
//! what it has leaked, until its process ends.

use hssm_core::Parameters;
use hssm_core::plan::Compiled;

use crate::Error;
use crate::ledger::Ledger;

/// FIDESlib's allocator grows a gibibyte at a time, and CUDA's own context takes up to half of one.
const OVERHEAD: u64 = 3 << 29;
/// Each product of ciphertexts allocates six pointers for each of up to eight digits, and never frees them
/// (`modup_ksk_moddown_mgpu` in src/CKKS/LimbPartitionMGPU.cu). CUDA rounds that up to this.
const LEAK: u64 = 512;
/// A worker that has leaked this much is replaced even where there is room, which others may want.
const MOST_LEAKED: u64 = 256 << 20;

/// Something that a worker holds.
#[derive(Clone, Copy)]
pub(crate) enum Item {
    Ciphertext,
    /// This many switching keys.
    Keys(usize),
    /// A polynomial on this many primes.
    Weights(usize),
    /// It stays on the host.
    Scalar,
}

/// One worker's part of its device's ledger. All figures are bytes.
pub(crate) struct Account {
    ledger: Ledger,
    limb: u64,
    /// At any level: its polynomials are recycled and never shrink, they gain the special primes when
    /// rotated, and each limb has a twin for transforms.
    ciphertext: u64,
    key: u64,

    /// Of the items that are alive.
    live: u64,
    /// Of dropped ciphertexts, which FIDESlib keeps for later ones.
    pooled: u64,
    /// The most that those two have come to.
    peak: u64,
    leaked: u64,
    /// Whether something has been refused that would have fitted but for the leak.
    is_cramped: bool,
}

impl Account {
    /// Books what a worker takes before it holds anything.
    pub(crate) fn open(ledger: Ledger, parameters: &Parameters) -> Result<Self, Error> {
        let (limb, digits) = (8 * parameters.ring() as u64, parameters.digits() as u64);
        let poly = limb * (parameters.primes().len() + parameters.special().len()) as u64;
        let (ciphertext, key) = (4 * poly, 2 * digits * poly);

        // Ten polynomials of twiddle factors, and the scratch space of key switching.
        let live = OVERHEAD + 10 * poly + 2 * ciphertext + key;
        ledger.book(live)?;
        Ok(Self {
            ledger,
            limb,
            ciphertext,
            key,
            live,
            pooled: 0,
            peak: live,
            leaked: 0,
            is_cramped: false,
        })
    }

    /// Whether the pool must be cleared before an item is made, since that could not draw on it.
    pub(crate) fn needs_clearing(&self, item: Item) -> bool {
        matches!(item, Item::Keys(_) | Item::Weights(_)) && self.pooled > 0
    }

    pub(crate) fn clear_pool(&mut self) {
        self.pooled = 0;
    }

    pub(crate) fn take(&mut self, item: Item) -> Result<(), Error> {
        let bytes = self.size(item);
        let pooled = match item {
            Item::Ciphertext => self.pooled.saturating_sub(bytes),
            _ => self.pooled,
        };
        let peak = self.peak.max(self.live + bytes + pooled);
        self.book(peak - self.peak)?;
        (self.live, self.pooled, self.peak) = (self.live + bytes, pooled, peak);
        Ok(())
    }

    pub(crate) fn give_back(&mut self, item: Item) {
        self.live -= self.size(item);
        if let Item::Ciphertext = item {
            self.pooled += self.ciphertext;
        }
    }

    /// Books the leak of one product of ciphertexts.
    pub(crate) fn charge_product(&mut self) -> Result<(), Error> {
        self.book(LEAK).map(|()| self.leaked += LEAK)
    }

    /// Whether a new worker should take its place: it could not leak as much again.
    pub(crate) fn is_worn(&self) -> bool {
        self.is_cramped || self.leaked > self.ledger.room().min(MOST_LEAKED)
    }

    /// Fails unless the weights, ciphertexts and leaks of one run would fit beside what is there.
    pub(crate) fn admit(&mut self, compiled: &Compiled) -> Result<(), Error> {
        let (cost, limbs) = (compiled.cost(), compiled.contract().parameters.primes().len());
        // With one lane every weight is a scalar.
        let wide = if compiled.shape().rows() > 1 { cost.plaintext_products as u64 } else { 0 };
        let run = (wide * self.size(Item::Weights(limbs))).min(Compiled::WEIGHT_MEMORY as u64)
            + cost.peak_ciphertexts as u64 * self.ciphertext;

        let more =
            (self.live + run).saturating_sub(self.peak) + cost.ciphertext_products as u64 * LEAK;
        self.book(more).map(|()| self.ledger.give_back(more))
    }

    /// All that it has of the device.
    pub(crate) fn booked(&self) -> u64 {
        self.peak + self.leaked
    }

    fn book(&mut self, bytes: u64) -> Result<(), Error> {
        // Another program may have squeezed the ledger, but what is booked already stays usable.
        if bytes == 0 {
            return Ok(());
        }
        let booked = self.ledger.book(bytes);
        if let Err(Error::Memory { needed, free }) = booked {
            self.is_cramped |= needed - free <= self.leaked;
        }
        booked
    }

    fn size(&self, item: Item) -> u64 {
        match item {
            Item::Ciphertext => self.ciphertext,
            Item::Keys(count) => count as u64 * self.key,
            Item::Weights(limbs) => limbs as u64 * self.limb,
            Item::Scalar => 0,
        }
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.ledger.give_back(self.booked());
    }
}

#[cfg(test)]
mod tests {
    use hssm_core::backend::conformance::Samples;
    use hssm_core::{Plan, Schedule, model::Steps};

    use super::*;
    use crate::Device;

    #[test]
    fn a_plan_that_does_not_fit_is_refused_with_the_numbers() {
        let model = Samples::new(0).stack(Steps::Fixed(3)).unwrap();
        let plan = Plan::new(&model, Schedule::Levelled).unwrap();
        let compiled = plan.compile(plan.contract().shape_for(1, 3).unwrap()).unwrap();
        let account = |free| {
            Account::open(Ledger::of(Device::Gpu(72), None, free), &plan.contract().parameters)
        };

        let Err(error @ Error::Memory { needed: idle, .. }) = account(1 << 30) else { panic!() };
        assert!(error.to_string().contains("1024 MiB were free"), "{error}");
        let Err(Error::Memory { needed, .. }) = account(idle).unwrap().admit(&compiled) else {
            panic!()
        };
        let mut enough = account(needed).unwrap();
        enough.admit(&compiled).unwrap();
        enough.take(Item::Keys(1)).unwrap();
        assert!(enough.admit(&compiled).is_err());
        enough.give_back(Item::Keys(1));
        enough.admit(&compiled).unwrap();
        assert!(!enough.is_worn());

        // A new worker would have room for it again.
        enough.charge_product().unwrap();
        assert!(enough.admit(&compiled).is_err() && enough.is_worn());
    }

    #[test]
    fn a_dropped_ciphertext_serves_only_others_until_the_pool_is_cleared() {
        let parameters = Parameters::generate(8192, &[40, 40], 2).unwrap();
        let mut account =
            Account::open(Ledger::of(Device::Gpu(73), None, 1 << 40), &parameters).unwrap();
        account.take(Item::Ciphertext).unwrap();
        let booked = account.booked();
        for _ in 0..2 {
            account.give_back(Item::Ciphertext);
            assert!(account.needs_clearing(Item::Keys(1)) && !account.needs_clearing(Item::Scalar));
            account.take(Item::Ciphertext).unwrap();
        }
        assert_eq!(account.booked(), booked);

        account.give_back(Item::Ciphertext);
        account.take(Item::Weights(1)).unwrap();
        assert_eq!(account.booked(), booked + 8 * 8192);
        account.clear_pool();
        account.take(Item::Weights(2)).unwrap();
        assert_eq!(account.booked(), booked + 8 * 8192);
    }
}

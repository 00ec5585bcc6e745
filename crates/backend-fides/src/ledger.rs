//! The memory of one device, which all workers of this process share.

use std::sync::{Arc, Mutex};

use crate::lock::lock;
use crate::{Device, Error};

/// A device, and the most bytes that its workers may take.
type Name = (Device, Option<u64>);

static LEDGERS: Mutex<Vec<(Name, Ledger)>> = Mutex::new(Vec::new());

/// Counts the bytes that workers have booked against those that they can have. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct Ledger(Arc<Mutex<Totals>>);

#[derive(Default)]
struct Totals {
    capacity: u64,
    booked: u64,
}

impl Ledger {
    /// The ledger of a device on which `free` bytes have just been found free.
    pub(crate) fn of(device: Device, limit: Option<u64>, free: u64) -> Self {
        let mut all = lock(&LEDGERS);
        let known = all.iter().position(|(name, _)| *name == (device, limit));
        let at = known.unwrap_or_else(|| {
            all.push(((device, limit), Self::default()));
            all.len() - 1
        });
        let ledger = all[at].1.clone();
        ledger.observe(free, limit.unwrap_or(u64::MAX));
        ledger
    }

    /// Other programs come and go. Our workers hold anything from none to all of what they have booked,
    /// so what is free now only bounds the capacity.
    fn observe(&self, free: u64, limit: u64) {
        let Totals { capacity, booked } = &mut *lock(&self.0);
        *capacity = (*capacity).clamp(free, free.saturating_add(*booked)).min(limit);
    }

    /// The bytes that no worker has booked.
    pub(crate) fn room(&self) -> u64 {
        let totals = lock(&self.0);
        totals.capacity.saturating_sub(totals.booked)
    }

    pub(crate) fn book(&self, bytes: u64) -> Result<(), Error> {
        let Totals { capacity, booked } = &mut *lock(&self.0);
        let needed = booked.saturating_add(bytes);
        if needed > *capacity {
            return Err(Error::Memory { needed, free: *capacity });
        }
        *booked = needed;
        Ok(())
    }

    pub(crate) fn give_back(&self, bytes: u64) {
        lock(&self.0).booked -= bytes;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_worker_finds_only_what_the_first_has_left() {
        let see = |free| Ledger::of(Device::Gpu(70), None, free);
        let first = see(100);
        first.book(60).unwrap();

        // The first has taken only 10 of its 60 so far.
        assert_eq!(see(90).room(), 40);
        assert!(matches!(see(90).book(41), Err(Error::Memory { needed: 101, free: 100 })));
        assert_eq!(Ledger::of(Device::Gpu(71), None, 90).room(), 90);

        // Another program takes memory, and later ends.
        assert_eq!(see(25).room(), 25);
        first.give_back(60);
        assert_eq!(see(100).room(), 100);
    }
}

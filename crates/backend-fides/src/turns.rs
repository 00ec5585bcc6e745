//! Keeps count of the requests under way, so that upkeep can be done between them.

use std::sync::{Condvar, Mutex, PoisonError};

use hssm_core::Result;

use crate::lock::lock;

#[derive(Default)]
pub(crate) struct Turns {
    under_way: Mutex<usize>,
    idle: Condvar,
}

/// A request that is under way until this is dropped.
pub(crate) struct Turn<'a>(&'a Turns);

impl Turns {
    /// Begins a request. If upkeep `is_due`, the others end first, and none begins until it is done.
    pub(crate) fn begin(
        &self,
        is_due: impl Fn() -> bool,
        upkeep: impl FnOnce() -> Result<()>,
    ) -> Result<Turn<'_>> {
        // Those requests may need this very thread if it is one of the pool's, so it leaves the upkeep to a later one.
        let may_wait = rayon::current_thread_index().is_none();
        let must_wait = |under_way: &mut usize| may_wait && *under_way > 0 && is_due();
        let mut under_way = (self.idle.wait_while(lock(&self.under_way), must_wait))
            .unwrap_or_else(PoisonError::into_inner);

        if *under_way == 0 && is_due() {
            upkeep()?;
        }
        *under_way += 1;
        Ok(Turn(self))
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        *lock(&self.0.under_way) -= 1;
        self.0.idle.notify_all();
    }
}

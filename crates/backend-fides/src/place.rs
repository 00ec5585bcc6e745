//! Ciphertexts, which move between the host and a worker.

use std::sync::{Arc, Mutex, Weak};

use hssm_core::{Result, wire};

use crate::lock::lock;
use crate::value::Value;
use crate::worker::Worker;

/// A ciphertext of [`crate::Fides`]. Clones share it. One made from limbs goes to the device when first used.
#[derive(Clone)]
pub struct Ciphertext(Arc<Mutex<Place>>);

enum Place {
    Device(Arc<Value>),
    Host(wire::Ciphertext),
}

/// The ciphertexts that have gone to a device, so that they can be saved from a worker that is to end.
#[derive(Default)]
pub(crate) struct Residents(Mutex<Vec<Weak<Mutex<Place>>>>);

impl Ciphertext {
    /// Waits for it, and gives its limbs.
    pub fn download(&self) -> Result<wire::Ciphertext> {
        match &*lock(&self.0) {
            Place::Device(value) => Ok(value.download()?),
            Place::Host(limbs) => Ok(limbs.clone()),
        }
    }
}

impl From<wire::Ciphertext> for Ciphertext {
    fn from(limbs: wire::Ciphertext) -> Self {
        Self(Arc::new(Mutex::new(Place::Host(limbs))))
    }
}

impl Residents {
    /// The ciphertext of a result.
    pub(crate) fn adopt(&self, value: Value) -> Ciphertext {
        let ciphertext = Ciphertext(Arc::new(Mutex::new(Place::Device(Arc::new(value)))));
        self.list(&ciphertext);
        ciphertext
    }

    /// A ciphertext's value on the device, which `upload` makes if it is on the host.
    pub(crate) fn value(
        &self,
        ciphertext: &Ciphertext,
        upload: impl FnOnce(&wire::Ciphertext) -> Result<Value>,
    ) -> Result<Arc<Value>> {
        let mut place = lock(&ciphertext.0);
        let value = match &*place {
            Place::Device(value) => return Ok(value.clone()),
            Place::Host(limbs) => Arc::new(upload(limbs)?),
        };
        *place = Place::Device(value.clone());
        self.list(ciphertext);
        Ok(value)
    }

    /// Moves all that are in a worker to the host. Between requests, those are the states of streams.
    pub(crate) fn evacuate(&self, worker: &Arc<Worker>) -> Result<()> {
        let listed = std::mem::take(&mut *lock(&self.0));
        for place in listed.iter().filter_map(Weak::upgrade) {
            let mut place = lock(&place);
            if let Place::Device(value) = &*place
                && Arc::ptr_eq(value.worker(), worker)
            {
                *place = Place::Host(value.download()?);
            }
        }
        Ok(())
    }

    fn list(&self, ciphertext: &Ciphertext) {
        let mut listed = lock(&self.0);
        // Forgetting the dropped ones only when the list is full costs a constant for each entry.
        if listed.len() == listed.capacity() {
            listed.retain(|place| place.strong_count() > 0);
            let alive = listed.len();
            listed.reserve(alive);
        }
        listed.push(Arc::downgrade(&ciphertext.0));
    }
}

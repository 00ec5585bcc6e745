//! The server's half of the backend trait.

use std::sync::{Arc, Mutex};

use hssm_ckks::SwitchKeys;
use hssm_core::Result;
use hssm_core::backend::{Backend, Encoding};
use hssm_core::wire;

use crate::Accelerator;
use crate::value::{Keys, Operand, Value};
use crate::worker::{Worker, lock};

/// The backend for one client's evaluation key. It outlives a worker, though its ciphertexts don't.
pub struct Fides {
    accelerator: Accelerator,
    /// Kept for the next worker.
    key: SwitchKeys,
    loaded: Mutex<Arc<Keys>>,
}

/// A ciphertext of [`Fides`]. Clones share it. One made from limbs goes to the device when first used.
#[derive(Clone)]
pub struct Ciphertext(Arc<Mutex<Place>>);

enum Place {
    Device(Arc<Value>),
    Host(wire::Ciphertext),
}

/// Weights on the device, which serve every client of an [`Accelerator`].
pub struct Plaintext {
    /// Kept for the next worker.
    weights: Vec<f64>,
    encoding: Encoding,
    loaded: Mutex<Arc<Operand>>,
}

impl Ciphertext {
    /// Waits for it, and gives its limbs.
    pub fn download(&self) -> Result<wire::Ciphertext> {
        match &*lock(&self.0) {
            Place::Device(value) => Ok(value.download()?),
            Place::Host(limbs) => Ok(limbs.clone()),
        }
    }

    fn new(value: Value) -> Self {
        Self(Arc::new(Mutex::new(Place::Device(Arc::new(value)))))
    }
}

impl From<wire::Ciphertext> for Ciphertext {
    fn from(limbs: wire::Ciphertext) -> Self {
        Self(Arc::new(Mutex::new(Place::Host(limbs))))
    }
}

impl Accelerator {
    /// Loads a client's keys. They leave the device with the backend and its ciphertexts.
    pub fn connect(&self, key: SwitchKeys) -> Result<Fides> {
        let loaded = Mutex::new(Keys::load(&self.worker()?, &key)?);
        Ok(Fides { accelerator: self.clone(), key, loaded })
    }
}

impl Fides {
    /// What it runs on.
    pub fn accelerator(&self) -> &Accelerator {
        &self.accelerator
    }

    /// An upload is what starts another worker after one has died.
    fn value(&self, ciphertext: &Ciphertext) -> Result<Arc<Value>> {
        let mut place = lock(&ciphertext.0);
        let value = match &*place {
            Place::Device(value) => return Ok(value.clone()),
            Place::Host(limbs) => Arc::new(Value::upload(&self.keys()?, limbs)?),
        };
        *place = Place::Device(value.clone());
        Ok(value)
    }

    fn keys(&self) -> Result<Arc<Keys>> {
        let worker = self.accelerator.worker()?;
        let mut keys = lock(&self.loaded);
        if !keys.handle.is_in(&worker) {
            *keys = Keys::load(&worker, &self.key)?;
        }
        Ok(keys.clone())
    }

    fn operand(&self, plaintext: &Plaintext, worker: &Arc<Worker>) -> Result<Arc<Operand>> {
        let loaded = lock(&plaintext.loaded).clone();
        if loaded.handle.is_in(worker) {
            return Ok(loaded);
        }
        let Plaintext { weights, encoding, .. } = plaintext;
        let again = Arc::new(Operand::encode(worker, self.accelerator.host(), weights, *encoding)?);
        *lock(&plaintext.loaded) = again.clone();
        Ok(again)
    }
}

impl Backend for Fides {
    type Ciphertext = Ciphertext;
    type Plaintext = Plaintext;

    fn encode(&self, weights: &[f64], encoding: Encoding) -> Result<Plaintext> {
        let worker = self.accelerator.worker()?;
        let loaded = Operand::encode(&worker, self.accelerator.host(), weights, encoding)?;
        Ok(Plaintext { weights: weights.to_vec(), encoding, loaded: Mutex::new(Arc::new(loaded)) })
    }

    fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        Ok(Ciphertext::new(self.value(a)?.add(&*self.value(b)?)?))
    }

    fn add_plain(&self, a: &Ciphertext, weights: &Plaintext) -> Result<Ciphertext> {
        let a = self.value(a)?;
        Ok(Ciphertext::new(a.add_weights(&*self.operand(weights, a.worker())?)?))
    }

    fn negate(&self, a: &Ciphertext) -> Result<Ciphertext> {
        Ok(Ciphertext::new(self.value(a)?.negate()?))
    }

    fn mul_plain(&self, a: &Ciphertext, weights: &Plaintext) -> Result<Ciphertext> {
        self.dot(&[(a, weights)])
    }

    fn mul(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        Ok(Ciphertext::new(self.value(a)?.mul(&*self.value(b)?)?))
    }

    /// FIDESlib relinearises as it multiplies.
    fn relinearize(&self, a: &Ciphertext) -> Result<Ciphertext> {
        Ok(a.clone())
    }

    fn rescale(&self, a: &Ciphertext) -> Result<Ciphertext> {
        Ok(Ciphertext::new(self.value(a)?.rescale()?))
    }

    fn truncate(&self, a: &Ciphertext, limbs: usize) -> Result<Ciphertext> {
        Ok(Ciphertext::new(self.value(a)?.truncate(limbs)?))
    }

    fn rotate(&self, a: &Ciphertext, lanes: usize, shifts: &[usize]) -> Result<Vec<Ciphertext>> {
        let a = self.value(a)?;
        let examples = a.worker().parameters.slots().checked_div(lanes).unwrap_or(0);
        let rotated = a.rotate(shifts.iter().map(|shift| shift * examples).collect())?;
        Ok(rotated.into_iter().map(Ciphertext::new).collect())
    }

    /// This is one pass over the limbs of a score, which have to leave the device anyway.
    fn sum_lanes(&self, a: &Ciphertext, lanes: usize) -> Result<Ciphertext> {
        Ok(self.accelerator.host().sum_lanes(&a.download()?, lanes)?.into())
    }

    fn dot(&self, terms: &[(&Ciphertext, &Plaintext)]) -> Result<Ciphertext> {
        let mut loaded = Vec::with_capacity(terms.len());
        for (a, weights) in terms {
            let a = self.value(a)?;
            loaded.push((self.operand(weights, a.worker())?, a));
        }
        let terms: Vec<_> = loaded.iter().map(|(weights, a)| (&**a, &**weights)).collect();
        Ok(Ciphertext::new(Value::dot(&terms)?))
    }
}

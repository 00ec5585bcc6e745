//! The server's half of the backend trait.

use std::sync::{Arc, Mutex};

use hssm_ckks::SwitchKeys;
use hssm_core::Result;
use hssm_core::backend::{Backend, Encoding, Packer, Parcel};

use crate::Accelerator;
use crate::lock::lock;
use crate::place::Ciphertext;
use crate::value::{Keys, Operand, Value};
use crate::worker::Worker;

/// The backend for one client's evaluation key. It outlives a worker that dies, though its ciphertexts don't.
pub struct Fides {
    accelerator: Accelerator,
    /// Kept for the next worker.
    key: SwitchKeys,
    loaded: Mutex<Arc<Keys>>,
}

/// Weights on the device, which serve every client of an [`Accelerator`].
pub struct Plaintext {
    /// Kept for the next worker.
    weights: Vec<f64>,
    encoding: Encoding,
    loaded: Mutex<Arc<Operand>>,
}

impl Accelerator {
    /// Loads a client's keys. They leave the device with the backend and its ciphertexts.
    pub fn connect(&self, key: SwitchKeys) -> Result<Fides> {
        let load = || -> Result<_> { Ok(Keys::load(&self.worker()?, &key)?) };
        let loaded = Mutex::new(self.request(load)?);
        Ok(Fides { accelerator: self.clone(), key, loaded })
    }
}

impl Fides {
    /// What it runs on.
    #[doc(hidden)]
    pub fn accelerator(&self) -> &Accelerator {
        &self.accelerator
    }

    /// An upload is what starts another worker after one has died.
    fn value(&self, ciphertext: &Ciphertext) -> Result<Arc<Value>> {
        self.accelerator
            .residents()
            .value(ciphertext, |limbs| Ok(Value::upload(&self.keys()?, limbs)?))
    }

    fn result(&self, value: Value) -> Ciphertext {
        self.accelerator.residents().adopt(value)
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

    fn send(&self, a: Ciphertext, packer: Packer) -> Result<Parcel<Ciphertext>> {
        Ok(packer(&a.download()?).convert())
    }

    fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        Ok(self.result(self.value(a)?.add(&*self.value(b)?)?))
    }

    fn add_plain(&self, a: &Ciphertext, weights: &Plaintext) -> Result<Ciphertext> {
        let a = self.value(a)?;
        Ok(self.result(a.add_weights(&*self.operand(weights, a.worker())?)?))
    }

    fn negate(&self, a: &Ciphertext) -> Result<Ciphertext> {
        Ok(self.result(self.value(a)?.negate()?))
    }

    fn mul_plain(&self, a: &Ciphertext, weights: &Plaintext) -> Result<Ciphertext> {
        self.dot(&[(a, weights)])
    }

    fn mul(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        Ok(self.result(self.value(a)?.mul(&*self.value(b)?)?))
    }

    /// FIDESlib relinearises as it multiplies.
    fn relinearize(&self, a: &Ciphertext) -> Result<Ciphertext> {
        Ok(a.clone())
    }

    fn rescale(&self, a: &Ciphertext) -> Result<Ciphertext> {
        Ok(self.result(self.value(a)?.rescale()?))
    }

    fn truncate(&self, a: &Ciphertext, limbs: usize) -> Result<Ciphertext> {
        Ok(self.result(self.value(a)?.truncate(limbs)?))
    }

    fn rotate(&self, a: &Ciphertext, lanes: usize, shifts: &[usize]) -> Result<Vec<Ciphertext>> {
        let a = self.value(a)?;
        let examples = a.worker().parameters.slots().checked_div(lanes).unwrap_or(0);
        let rotated = a.rotate(shifts.iter().map(|shift| shift * examples).collect())?;
        Ok(rotated.into_iter().map(|value| self.result(value)).collect())
    }

    /// This is one pass over the limbs of a score, which have to leave the device anyway.
    fn sum_lanes(&self, a: &Ciphertext, lanes: usize) -> Result<Ciphertext> {
        Ok(self.accelerator.host().sum_lanes(&a.download()?, lanes)?.into())
    }

    fn wait(&self) -> Result<()> {
        // A worker that has died has no kernel left, and it is for the next operation to say so or start another.
        let running = self.accelerator.current().filter(|worker| worker.process().alive().is_ok());
        running.map_or(Ok(()), |worker| Ok(worker.wait()?))
    }

    fn dot(&self, terms: &[(&Ciphertext, &Plaintext)]) -> Result<Ciphertext> {
        let mut loaded = Vec::with_capacity(terms.len());
        for (a, weights) in terms {
            let a = self.value(a)?;
            loaded.push((self.operand(weights, a.worker())?, a));
        }
        let terms: Vec<_> = loaded.iter().map(|(weights, a)| (&**a, &**weights)).collect();
        Ok(self.result(Value::dot(&terms)?))
    }
}

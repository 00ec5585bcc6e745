//! Arithmetic in a worker, as calls of FIDESlib that keep its rules.
//!
//! Under FIXEDMANUAL the degree is bookkeeping that no kernel reads, and circuits keep the true scales
//! themselves. So every value rests at degree 1: a product is declared to have that degree, and a value
//! is declared to have degree 2 just before its rescale. Rescales can then be put off at will.

use std::collections::BTreeMap;
use std::sync::Arc;

use hssm_ckks::{Ciphertext, SwitchKeys};
use hssm_core::backend::{Backend, Cpu, Encoding};
use hssm_fides_protocol::{Call, Command, State};

use crate::error::require;
use crate::memory::Item;
use crate::worker::{Handle, Worker};
use crate::{Error, rules};

type Result<T> = std::result::Result<T, Error>;

/// One client's keys in a worker.
pub(crate) struct Keys {
    pub handle: Handle,
    /// By rotation, the most limbs that each key serves.
    limbs: BTreeMap<usize, usize>,
}

/// Encoded weights in a worker, or the limbs of a ciphertext.
pub(crate) struct Operand {
    pub handle: Handle,
    state: State,
}

/// A ciphertext in a worker.
pub(crate) struct Value {
    limbs: Operand,
    keys: Arc<Keys>,
}

impl Keys {
    /// FIDESlib takes only whole keys, so those that were cut are padded.
    pub(crate) fn load(worker: &Arc<Worker>, keys: &SwitchKeys) -> Result<Arc<Self>> {
        let parameters = &worker.parameters;
        let handle = worker.reserve(Item::Keys(keys.len()))?;
        for (&rotation, key) in keys {
            require(
                key.suits(parameters) && rotation < parameters.slots(),
                "a key has every digit and prime",
            )?;
            handle
                .tell(&Command::LoadKey { owner: handle.id, rotation }, &key.padded(parameters))?;
        }
        worker.check()?;
        let limbs = keys.iter().map(|(&rotation, key)| (rotation, key.limbs)).collect();
        Ok(Arc::new(Self { handle, limbs }))
    }

    fn need(&self, rotation: usize, state: State) -> Result<()> {
        let serves = self.limbs.get(&rotation).is_some_and(|&limbs| limbs >= state.limbs);
        if serves { Ok(()) } else { Err(Error::MissingKey(rotation)) }
    }
}

impl Operand {
    /// FIDESlib's encoder knows only its own scales, so `host` encodes.
    pub(crate) fn encode(
        worker: &Arc<Worker>,
        host: &Cpu,
        weights: &[f64],
        encoding: Encoding,
    ) -> hssm_core::Result<Self> {
        let (Encoding { scale, limbs, .. }, parameters) = (encoding, &worker.parameters);
        require(encoding.power <= 1, "every product is relinearised, so no power has weights")?;
        require(
            (1..=parameters.primes().len()).contains(&limbs),
            "weights lie on the ring's primes",
        )?;
        let handle;
        if let [weight] = weights {
            let integer = (weight * scale).round_ties_even();
            require(integer.is_finite(), "weights are finite")?;
            // Exact: the remainder of two doubles is, and the primes are below 2^53.
            let residue = |&prime: &u64| integer.rem_euclid(prime as f64) as u64;
            let residues: Vec<u64> = parameters.primes()[..limbs].iter().map(residue).collect();
            handle = worker.reserve(Item::Scalar)?;
            handle.tell(&Command::LoadScalar { id: handle.id }, &residues)?;
        } else {
            let zero = Ciphertext::new(vec![vec![0; limbs * parameters.ring()]]);
            let sum =
                host.add_plain(&zero, &host.encode(weights, Encoding::new(scale, limbs, 0))?)?;
            handle = worker.reserve(Item::Weights(limbs))?;
            handle.tell(&Command::LoadWeights { id: handle.id }, &sum.parts[0])?;
        }
        Ok(Self { handle, state: State { limbs, degree: 1 } })
    }
}

impl Value {
    pub(crate) fn upload(keys: &Arc<Keys>, ciphertext: &Ciphertext) -> Result<Self> {
        let parameters = &keys.handle.worker.parameters;
        let [first, second] = &ciphertext.parts[..] else {
            return Err(Error::Rule("a ciphertext has two parts"));
        };
        let limbs = first.len() / parameters.ring();
        let whole = [first, second].iter().all(|part| part.len() == limbs * parameters.ring());
        let known = (1..=parameters.primes().len()).contains(&limbs);
        require(whole && known, "a ciphertext lies on the ring's primes")?;
        let value = Self::reserve(keys, State { limbs, degree: 1 })?;
        let command = Command::Upload { id: value.limbs.handle.id, owner: keys.handle.id };
        value.limbs.handle.tell(&command, &ciphertext.parts.concat())?;
        value.done()
    }

    pub(crate) fn download(&self) -> Result<Ciphertext> {
        let Operand { handle, state } = &self.limbs;
        let parameters = &handle.worker.parameters;
        let (size, mut process) = (state.limbs * parameters.ring(), handle.worker.process());
        let words = process.ask(&Command::Download { id: handle.id }, 2 * size)?;
        let mut limbs =
            words.chunks(parameters.ring()).zip(parameters.primes()[..state.limbs].iter().cycle());
        if !limbs.all(|(limb, prime)| limb.iter().all(|residue| residue < prime)) {
            return Err(process.condemn("gave a residue beyond its prime, and was ended"));
        }
        Ok(Ciphertext::new(words.chunks(size).map(<[u64]>::to_vec).collect()))
    }

    pub(crate) fn worker(&self) -> &Arc<Worker> {
        &self.limbs.handle.worker
    }

    pub(crate) fn add(&self, other: &Self) -> Result<Self> {
        self.copy()?.call(Call::Add(self.peer(other)?))?.done()
    }

    pub(crate) fn add_weights(&self, weights: &Operand) -> Result<Self> {
        self.copy()?.call(Call::AddWeights(weights))?.done()
    }

    pub(crate) fn negate(&self) -> Result<Self> {
        self.copy()?.call(Call::Negate)?.done()
    }

    /// `Σ value · weights`.
    pub(crate) fn dot(terms: &[(&Self, &Operand)]) -> Result<Self> {
        let [(first, weights), rest @ ..] = terms else {
            return Err(Error::Rule("a sum has a term"));
        };
        let mut sum = first.copy()?.call(Call::MulWeights(weights))?;
        for (value, weights) in rest {
            sum = sum.call(Call::AddProduct(first.peer(value)?, weights))?;
        }
        sum.call(Call::Declare(1))?.done()
    }

    /// The relinearised product.
    pub(crate) fn mul(&self, other: &Self) -> Result<Self> {
        self.keys.need(0, self.limbs.state)?;
        self.worker().process().account()?.charge_product()?;
        self.copy()?.call(Call::Mul(self.peer(other)?))?.call(Call::Declare(1))?.done()
    }

    pub(crate) fn rescale(&self) -> Result<Self> {
        self.copy()?.call(Call::Declare(2))?.call(Call::Rescale)?.done()
    }

    pub(crate) fn truncate(&self, limbs: usize) -> Result<Self> {
        self.copy()?.call(Call::Truncate(limbs))?.done()
    }

    /// The rotations are in slots, and share one decomposition.
    pub(crate) fn rotate(&self, rotations: Vec<usize>) -> Result<Vec<Self>> {
        require(!rotations.is_empty(), "there is a rotation to make")?;
        let reserve = |&rotation: &usize| {
            rules::check_rotation(rotation, self.worker().parameters.slots())?;
            self.keys.need(rotation, self.limbs.state)?;
            Self::reserve(&self.keys, self.limbs.state)
        };
        let results: Vec<Self> = rotations.iter().map(reserve).collect::<Result<_>>()?;
        let ids = results.iter().map(|result| result.limbs.handle.id).collect();
        let handle = &self.limbs.handle;
        handle.tell(&Command::Rotate { ids, from: handle.id, rotations }, &[])?;
        self.worker().check().map(|()| results)
    }

    fn reserve(keys: &Arc<Keys>, state: State) -> Result<Self> {
        let worker = &keys.handle.worker;
        let limbs = Operand { handle: worker.reserve(Item::Ciphertext)?, state };
        Ok(Self { limbs, keys: keys.clone() })
    }

    fn copy(&self) -> Result<Self> {
        let copy = Self::reserve(&self.keys, self.limbs.state)?;
        let (id, from) = (copy.limbs.handle.id, self.limbs.handle.id);
        copy.limbs.handle.tell(&Command::Copy { id, from }, &[]).map(|()| copy)
    }

    /// The only way to change a ciphertext in the worker.
    fn call(mut self, call: Call<&Operand>) -> Result<Self> {
        let mut local = true;
        let named = call.map(|operand| {
            local &= operand.handle.is_in(self.worker());
            operand.handle.id
        });
        require(local, "operands are in one worker")?;
        let Operand { handle, state } = &mut self.limbs;
        *state = rules::after(*state, call.map(|operand| operand.state))?;
        handle.tell(&Command::Apply { id: handle.id, call: named, after: *state }, &[])?;
        Ok(self)
    }

    /// Waiting after each operation bounds the worker's backlog, and gives an error to its own request.
    fn done(self) -> Result<Self> {
        self.worker().check().map(|()| self)
    }

    fn peer<'a>(&self, other: &'a Self) -> Result<&'a Operand> {
        if Arc::ptr_eq(&self.keys, &other.keys) {
            return Ok(&other.limbs);
        }
        // A stream can outlive its worker, and then the death is the cause to report.
        other.worker().process().alive()?;
        Err(Error::Rule("operands are under the same keys"))
    }
}

//! Each command as a call of FIDESlib.

use cxx::UniquePtr;
use hssm_fides_protocol::{Call, Command, Failure, Id, Library, Setup, State};

use crate::ffi;

pub(crate) struct Fideslib {
    library: UniquePtr<ffi::Library>,
    ring: usize,
}

impl Fideslib {
    pub(crate) fn open(setup: &Setup) -> Result<Self, Failure> {
        let Setup { gpu, ring, primes, special, digits } = setup;
        Ok(Self { library: ffi::open(*gpu, *ring, primes, special, *digits)?, ring: *ring })
    }
}

impl Library for Fideslib {
    fn execute(&mut self, command: &Command, words: &[u64]) -> Result<Vec<u64>, Failure> {
        let (library, mut answer) = (self.library.pin_mut(), Vec::new());
        match *command {
            Command::LoadKey { owner, rotation } => library.load_key(owner, rotation, words),
            Command::LoadScalar { id } => library.load_scalar(id, words),
            Command::LoadWeights { id } => library.load_weights(id, words),
            Command::Upload { id, owner } => library.upload(id, owner, words),
            Command::Copy { id, from } => library.copy(id, from),
            Command::Rotate { ref ids, from, ref rotations } => {
                library.rotate(ids, from, rotations)
            }
            Command::Apply { id, call, .. } => match call {
                Call::Add(other) => library.add(id, other),
                Call::AddWeights(weights) => library.add_weights(id, weights),
                Call::MulWeights(weights) => library.mul_weights(id, weights),
                Call::AddProduct(other, weights) => library.add_product(id, other, weights),
                Call::Mul(other) => library.mul(id, other),
                Call::Negate => library.negate(id),
                Call::Rescale => library.rescale(id),
                Call::Truncate(limbs) => library.truncate(id, limbs),
                Call::Declare(degree) => library.declare(id, degree),
            },
            Command::Release { id } => library.release(id),
            Command::ClearPool => library.clear_pool(),
            Command::Download { id } => {
                answer.resize(2 * library.limbs(id)? * self.ring, 0);
                library.download(id, &mut answer)
            }
            Command::Check => library.check(),
            Command::Wait => library.synchronize(),
        }?;
        Ok(answer)
    }

    fn state(&self, id: Id) -> Result<State, Failure> {
        Ok(State { limbs: self.library.limbs(id)?, degree: self.library.degree(id)? })
    }
}

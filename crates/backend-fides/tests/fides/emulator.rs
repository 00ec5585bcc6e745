//! A worker for machines with no FIDESlib. The CPU backend computes, and each assertion that FIDESlib's device
//! code makes about levels and degrees is restated here, apart from the backend's own rules.

use std::collections::HashMap;
use std::io::Write;
use std::path::Path;
use std::{env, fs, process, thread};

use hssm_backend_fides::{Device, Launcher};
use hssm_ckks::{Ciphertext, Context, Parameters, SwitchKey, SwitchKeys};
use hssm_core::backend::{Backend, Cpu, Processor};
use hssm_fides_protocol::{Call, Command, Failure, Id, Library, Setup, State, serve};

/// This test program, started again to run only [`worker`]. It reads `fault` before each command.
pub fn launcher(fault: Option<&Path>) -> Launcher {
    let mut launcher = Launcher::new(Device::Cpu).unwrap();
    launcher.program = env::current_exe().unwrap();
    let arguments =
        ["--exact", "emulator::worker", "--ignored", "--nocapture", "--skip", MARK, "--skip"];
    launcher.arguments = arguments.map(Into::into).to_vec();
    launcher.arguments.push(fault.unwrap_or(Path::new(MARK)).into());
    launcher
}

const MARK: &str = "as-a-worker";

#[test]
#[ignore = "no test: the others start it as their worker"]
fn worker() {
    if env::args().any(|argument| argument == MARK) {
        serve(Emulator::open).unwrap_or_else(|failure| eprintln!("{failure}"));
        process::exit(1);
    }
}

#[derive(Clone)]
struct Value {
    /// Weights have one part.
    limbs: Ciphertext,
    degree: usize,
    owner: Option<Id>,
}

struct Emulator {
    context: Context,
    keys: HashMap<Id, SwitchKeys>,
    backends: HashMap<Id, Cpu>,
    values: HashMap<Id, Value>,
    fault: Option<String>,
    /// The freed ciphertexts that FIDESlib would be keeping for later ones.
    pooled: usize,
}

impl Emulator {
    fn open(setup: &Setup) -> Result<Self, Failure> {
        let Setup { ring, primes, special, digits, .. } = setup.clone();
        let parameters = Parameters::new(ring, primes, special, digits)?;
        let context = Processor::default().context(&parameters)?;
        let (keys, backends, values) = Default::default();
        let fault = env::args().next_back().filter(|path| path != MARK);
        Ok(Self { context, keys, backends, values, fault, pooled: 0 })
    }

    fn prepare(&mut self, owner: Id) -> Result<(), Failure> {
        if !self.backends.contains_key(&owner) {
            let keys = self.keys.remove(&owner).unwrap_or_default();
            self.backends.insert(owner, Cpu::new(&self.context, keys)?);
        }
        Ok(())
    }

    fn store(&mut self, id: Id, parts: Vec<Vec<u64>>, owner: Option<Id>) {
        self.values.insert(id, Value { limbs: Ciphertext::new(parts), degree: 1, owner });
    }

    fn apply(&self, target: &Value, call: Call<&Value>) -> Result<Value, Failure> {
        let (host, a) = (&self.backends[&target.owner.unwrap()], &target.limbs);
        call.map(|other| {
            assert_eq!(other.limbs.parts[0].len(), a.parts[0].len(), "getLevel() == b.getLevel()");
            assert!(other.owner.is_none() || other.owner == target.owner, "keyID == b.keyID");
        });
        let (limbs, degree) = match call {
            Call::Add(b) | Call::AddWeights(b) => {
                assert_eq!(target.degree, b.degree, "addMetadata");
                (host.add(a, &b.limbs)?, target.degree)
            }
            Call::MulWeights(b) => {
                assert!(target.degree < 2 && b.degree < 2, "multPt");
                (host.mul(a, &b.limbs)?, target.degree + b.degree)
            }
            Call::AddProduct(c, b) => {
                assert_eq!([target.degree, c.degree, b.degree], [2, 1, 1], "addMultPt");
                (host.add(a, &host.mul(&c.limbs, &b.limbs)?)?, 2)
            }
            Call::Mul(b) => {
                assert_eq!([target.degree, b.degree], [1, 1], "mult");
                (host.relinearize(&host.mul(a, &b.limbs)?)?, 2)
            }
            Call::Rescale => {
                assert_eq!(target.degree, 2, "rescale");
                (host.rescale(a)?, 1)
            }
            Call::Negate => (host.negate(a)?, target.degree),
            Call::Truncate(limbs) => (host.truncate(a, limbs)?, target.degree),
            Call::Declare(degree) => (a.clone(), degree),
        };
        Ok(Value { limbs, degree, owner: target.owner })
    }

    /// The fault file holds a misdeed and the word in a command that sets it off.
    fn misdeed(&self, command: &Command) -> Option<String> {
        let fault = fs::read_to_string(self.fault.as_ref()?).ok()?;
        let (misdeed, trigger) = fault.lines().next()?.split_once(' ')?;
        format!("{command:?}").contains(trigger).then(|| misdeed.into())
    }

    /// Adds a line to the fault file, with the process and its pool as a command finds it.
    fn note(&self, command: &Command) -> Result<(), Failure> {
        let mut file = fs::File::options().append(true).open(self.fault.as_ref().unwrap())?;
        Ok(file.write_all(format!("\n{} {} {command:?}", process::id(), self.pooled).as_bytes())?)
    }

    fn track_pool(&mut self, command: &Command) {
        self.pooled = match command {
            Command::Upload { .. } | Command::Copy { .. } => self.pooled.saturating_sub(1),
            Command::Rotate { ids, .. } => self.pooled.saturating_sub(ids.len()),
            Command::Release { id } => {
                self.pooled
                    + usize::from(self.values.get(id).is_some_and(|value| value.owner.is_some()))
            }
            Command::ClearPool => 0,
            _ => self.pooled,
        };
    }
}

impl Library for Emulator {
    fn execute(&mut self, command: &Command, words: &[u64]) -> Result<Vec<u64>, Failure> {
        let misdeed = self.misdeed(command);
        match misdeed.as_deref() {
            Some("exit") => {
                println!("Cuda failure Limb.cu:42: 'an illegal memory access was encountered'");
                process::exit(0);
            }
            Some("abort") => process::abort(),
            Some("hang") => loop {
                thread::park();
            },
            Some("note") => self.note(command)?,
            Some("skip") => return Ok(Vec::new()),
            Some("count") => {
                return Err(format!("{} held", self.values.len() + self.backends.len()).into());
            }
            _ => {}
        }
        self.track_pool(command);
        let parameters = self.context.parameters();
        let (ring, slots) = (parameters.ring(), parameters.slots());
        let halves = |words: &[u64]| words.chunks(words.len() / 2).map(<[u64]>::to_vec).collect();
        match *command {
            Command::LoadKey { owner, rotation } => {
                let digits = words.chunks(words.len() / parameters.digits());
                let digits = digits.map(|digit| Ciphertext::new(halves(digit))).collect();
                let key = SwitchKey::new(parameters.primes().len(), digits);
                self.keys.entry(owner).or_default().insert(rotation, key);
            }
            Command::LoadScalar { id } => {
                self.store(
                    id,
                    vec![words.iter().flat_map(|&word| vec![word; ring]).collect()],
                    None,
                );
            }
            Command::LoadWeights { id } => self.store(id, vec![words.to_vec()], None),
            Command::Upload { id, owner } => {
                self.prepare(owner)?;
                self.store(id, halves(words), Some(owner));
            }
            Command::Copy { id, from } => drop(self.values.insert(id, self.values[&from].clone())),
            Command::Rotate { ref ids, from, ref rotations } => {
                assert!(!rotations.contains(&0), "index != 0");
                let Value { limbs, degree, owner } = self.values[&from].clone();
                let rotated = self.backends[&owner.unwrap()].rotate(&limbs, slots, rotations)?;
                let values = rotated.into_iter().map(|limbs| Value { limbs, degree, owner });
                self.values.extend(ids.iter().copied().zip(values));
            }
            Command::Apply { id, call, .. } => {
                let value = self.apply(&self.values[&id], call.map(|id| &self.values[&id]))?;
                self.values.insert(id, value);
            }
            Command::Release { id } => drop((self.values.remove(&id), self.backends.remove(&id))),
            Command::Download { id } => {
                let mut words = self.values[&id].limbs.parts.concat();
                words[0] |= u64::from(misdeed.as_deref() == Some("flip")) << 63;
                if misdeed.as_deref() == Some("round") {
                    // Adds 1000 to the constant coefficient, as another rounding might.
                    let first = words.len() / 2;
                    for (limb, prime) in words[..first].chunks_mut(ring).zip(parameters.primes()) {
                        limb.iter_mut().for_each(|word| *word = (*word + 1000) % prime);
                    }
                }
                return Ok(words);
            }
            Command::ClearPool | Command::Check | Command::Wait => {}
        }
        if misdeed.as_deref() == Some("flip") {
            let id = match command {
                Command::Apply { id, .. } => id,
                Command::Rotate { ids, .. } => &ids[ids.len() - 1],
                _ => return Ok(Vec::new()),
            };
            *self.values.get_mut(id).unwrap().limbs.parts[1].last_mut().unwrap() ^= 1;
        }
        Ok(Vec::new())
    }

    fn state(&self, id: Id) -> Result<State, Failure> {
        let Value { limbs, degree, .. } = &self.values[&id];
        Ok(State {
            limbs: limbs.parts[0].len() / self.context.parameters().ring(),
            degree: *degree,
        })
    }
}

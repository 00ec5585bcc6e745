//! Work on whichever backend was chosen, under throwaway keys.

use anyhow::{Result, ensure};
use hssm_backend_openfhe::{PaperCiphertext, PaperClient};
use hssm_core::Schedule;
use hssm_core::backend::{Backend, Cipher, Subject};
use hssm_core::plan::{Contract, KeyList};
use hssm_core::wire::Ciphertext;
use hssm_server::{BackendName, Trial};

use crate::Options;

/// A backend and its client, with what can be read off a ciphertext.
pub struct Roles<'a, B: Backend, C> {
    pub backend: &'a B,
    pub cipher: &'a C,
    /// The level and the noise-scale degree, where OpenFHE keeps them.
    pub level: fn(&B::Ciphertext) -> Option<(usize, usize)>,
    /// The residues, where they are in this process.
    pub words: fn(&B::Ciphertext) -> Option<usize>,
}

impl<'a, B: Backend, C> Roles<'a, B, C> {
    pub fn new(backend: &'a B, cipher: &'a C) -> Self {
        Self { backend, cipher, level: |_| None, words: |_| None }
    }
}

pub trait Work {
    type Output;

    fn run<B: Backend>(
        self,
        roles: Roles<B, impl Cipher<Ciphertext = B::Ciphertext>>,
    ) -> Result<Self::Output>;
}

pub fn connect<W: Work>(
    options: &Options,
    contract: &Contract,
    keys: &KeyList,
    work: W,
) -> Result<W::Output> {
    let (engine, paper) = (&options.engine, contract.schedule == Schedule::Paper);
    let has_profile = engine.backend == BackendName::Openfhe || !engine.backend.encrypts();
    ensure!(!paper || has_profile, "the paper's profile runs only on openfhe");
    if !matches!(engine.backend, BackendName::Openfhe | BackendName::Native) {
        return engine.trial(Connect { contract, keys, work })?;
    }
    // Its ciphertexts can be looked into.
    engine.check()?;
    if paper {
        let (backend, cipher) = PaperClient::connect(contract, keys)?;
        let roles = Roles::new(&backend, &cipher);
        return work.run(Roles { level: |value: &PaperCiphertext| value.level().ok(), ..roles });
    }
    let (backend, cipher) = engine.processor()?.connect(contract, keys)?;
    let words = |value: &Ciphertext| Some(value.parts.iter().map(Vec::len).sum());
    work.run(Roles { words, ..Roles::new(&backend, &cipher) })
}

struct Connect<'a, W> {
    contract: &'a Contract,
    keys: &'a KeyList,
    work: W,
}

impl<W: Work> Trial for Connect<'_, W> {
    type Output = Result<W::Output>;

    fn run(self, subject: &impl Subject) -> Self::Output {
        let (backend, cipher) = subject.connect(self.contract, self.keys)?;
        self.work.run(Roles::new(&backend, &cipher))
    }
}

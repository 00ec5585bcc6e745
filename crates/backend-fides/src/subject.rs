//! Joins the conformance suite, with an ordinary OpenFHE client.

use std::cell::RefCell;

use hssm_backend_openfhe::{Context, Kernel, Secret};
use hssm_core::backend::Cipher;
use hssm_core::backend::conformance::{self, Samples, Subject};
use hssm_core::model::Steps;
use hssm_core::plan::{Contract, KeyList};
use hssm_core::{Parameters, Plan, Result, Schedule};

use crate::{Accelerator, Ciphertext, Fides, Launcher};

impl Launcher {
    /// Runs the whole conformance suite on its workers; `passed` hears the name of each part.
    pub fn conform(&self, mut passed: impl FnMut(&'static str)) -> Result<()> {
        let suite = Suite { launcher: self, last: RefCell::default() };
        conformance::operations(&suite)?;
        passed("every operation");
        conformance::architectures(&suite, Schedule::Levelled)?;
        passed("every architecture");
        conformance::language_models(&suite)?;
        passed("the language models");
        let mut samples = Samples::new(4);
        let plan = Plan::new(&samples.diagonal(Steps::Any, 1)?, Schedule::Stream)?;
        conformance::against_plaintext(&suite, "a stream", &plan, &[samples.sequence(3, 14)?])?;
        passed("a stream");
        Ok(())
    }
}

struct Suite<'a> {
    launcher: &'a Launcher,
    /// It serves the next client too, if that has the same ring.
    last: RefCell<Option<(Parameters, Accelerator)>>,
}

impl Subject for Suite<'_> {
    type Backend = Fides;
    type Cipher = Client;

    fn connect(&self, contract: &Contract, keys: &KeyList) -> Result<(Fides, Client)> {
        let last = self.last.take().filter(|last| last.0 == contract.parameters);
        let (backend, client) = Client::connect(contract, keys, |context| match last {
            Some((_, accelerator)) => Ok(accelerator),
            None => Accelerator::start(context, contract, self.launcher.clone()),
        })?;
        self.last.replace(Some((contract.parameters.clone(), backend.accelerator().clone())));
        Ok((backend, client))
    }
}

impl Subject for Launcher {
    type Backend = Fides;
    type Cipher = Client;

    fn connect(&self, contract: &Contract, keys: &KeyList) -> Result<(Fides, Client)> {
        Client::connect(contract, keys, |context| {
            Accelerator::start(context, contract, self.clone())
        })
    }
}

/// A client in the server's own process. The worker never sees its key.
pub struct Client(Secret);

impl Client {
    fn connect(
        contract: &Contract,
        keys: &KeyList,
        start: impl FnOnce(&Context) -> Result<Accelerator>,
    ) -> Result<(Fides, Self)> {
        let context = Context::new(&contract.parameters, Kernel::default())?;
        let secret = Secret::generate(&context, contract)?;
        Ok((start(&context)?.connect(secret.eval_key(keys)?)?, Self(secret)))
    }
}

impl Cipher for Client {
    type Ciphertext = Ciphertext;

    fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Ciphertext> {
        Ok(self.0.encrypt(values, lanes, scale)?.into())
    }

    fn decrypt(&self, ciphertext: &Ciphertext, lanes: usize, scale: f64) -> Result<Vec<f64>> {
        self.0.decrypt(&ciphertext.download()?, lanes, scale)
    }
}

//! Joins the conformance suite, with an ordinary OpenFHE client.

use hssm_backend_openfhe::{Context, Kernel, Secret};
use hssm_core::Result;
use hssm_core::backend::{Cipher, Subject};
use hssm_core::plan::{Contract, KeyList};

use crate::{Accelerator, Ciphertext, Fides, Launcher};

impl Subject for Launcher {
    type Backend = Fides;
    type Cipher = Client;

    fn connect(&self, contract: &Contract, keys: &KeyList) -> Result<(Fides, Client)> {
        let context = Context::new(&contract.parameters, Kernel::default())?;
        let secret = Secret::generate(&context, contract)?;
        let accelerator = Accelerator::start(&context, contract, self.clone())?;
        Ok((accelerator.connect(secret.eval_key(keys)?)?, Client(secret)))
    }
}

/// A client in the server's own process. The worker never sees its key.
pub struct Client(Secret);

impl Cipher for Client {
    type Ciphertext = Ciphertext;

    fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Ciphertext> {
        Ok(self.0.encrypt(values, lanes, scale)?.into())
    }

    fn decrypt(&self, ciphertext: &Ciphertext, lanes: usize, scale: f64) -> Result<Vec<f64>> {
        self.0.decrypt(&ciphertext.download()?, lanes, scale)
    }
}

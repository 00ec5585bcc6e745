//! Joins the conformance suite, with an ordinary client.

use hssm_core::Result;
use hssm_core::backend::{Cipher, Processor, Secret, Subject};
use hssm_core::plan::{Contract, KeyList};

use crate::{Accelerator, Ciphertext, Fides, Launcher};

impl Subject for Launcher {
    type Backend = Fides;
    type Cipher = Client;

    fn connect(&self, contract: &Contract, keys: &KeyList) -> Result<(Fides, Client)> {
        let context = Processor::default().context(&contract.parameters)?;
        let secret = Secret::generate(&context)?;
        let accelerator = Accelerator::start(&context, self.clone())?;
        Ok((accelerator.connect(secret.switch_keys(keys)?)?, Client(secret)))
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

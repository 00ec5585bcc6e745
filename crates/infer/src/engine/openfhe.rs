use hssm_backend_openfhe::{Context, OpenFhe};
use hssm_core::backend::Subject;
use hssm_core::plan::Contract;
use hssm_core::wire::{Ciphertext, EvalKey};

use super::{Engine, Host};
use crate::Result;

impl Host for OpenFhe {
    type Shared = Context;

    fn start(engine: &Engine, contract: &Contract) -> Result<Context> {
        Ok(Context::new(&contract.parameters, engine.kernel()?)?)
    }

    fn connect(context: &Context, key: &EvalKey) -> Result<Self> {
        Ok(Self::new(context, key)?)
    }

    fn upload(&self, ciphertext: Ciphertext) -> hssm_core::Result<Ciphertext> {
        Ok(ciphertext)
    }

    fn download(&self, ciphertext: &Ciphertext) -> hssm_core::Result<Ciphertext> {
        Ok(ciphertext.clone())
    }

    fn subject(engine: &Engine) -> Result<impl Subject> {
        engine.kernel()
    }
}

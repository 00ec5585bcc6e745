//! `openfhe` and `native`, which differ only in their provider.

use hssm_ckks::{Ciphertext, Context};
use hssm_core::backend::{Cpu, Subject};
use hssm_core::plan::Contract;
use hssm_core::wire::EvalKey;
use hssm_exchange::Result;

use super::options::Engine;
use super::served::Served;

impl Served for Cpu {
    type Shared = Context;

    fn start(engine: &Engine, contract: &Contract) -> Result<Context> {
        Ok(engine.processor()?.context(&contract.parameters)?)
    }

    fn connect(context: &Context, key: EvalKey) -> Result<Self> {
        Ok(Self::new(context, key.keys)?)
    }

    fn upload(&self, ciphertext: Ciphertext) -> hssm_core::Result<Ciphertext> {
        Ok(ciphertext)
    }

    fn download(&self, ciphertext: &Ciphertext) -> hssm_core::Result<Ciphertext> {
        Ok(ciphertext.clone())
    }

    fn subject(engine: &Engine) -> Result<impl Subject> {
        engine.processor()
    }

    fn check(engine: &Engine) -> Result<()> {
        engine.backend.provider().and_then(|_| engine.refuse_device())
    }
}

//! Joins the conformance suite, with each kernel as a subject of its own.

use hssm_core::Result;
use hssm_core::backend::Subject;
use hssm_core::plan::{Contract, KeyList};

use crate::{Context, Kernel, OpenFhe, Secret};

impl Subject for Kernel {
    type Backend = OpenFhe;
    type Cipher = Secret;

    fn connect(&self, contract: &Contract, keys: &KeyList) -> Result<(OpenFhe, Secret)> {
        let context = Context::new(&contract.parameters, *self)?;
        let secret = Secret::generate(&context, contract)?;
        Ok((OpenFhe::new(&context, &secret.eval_key(keys)?)?, secret))
    }
}

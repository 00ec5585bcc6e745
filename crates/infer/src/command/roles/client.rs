//! The flags that the client's commands share.

use clap::{Arg, Args};
use hssm_client::Processor;

use crate::{BackendName, Engine, Error};

#[derive(Args)]
pub(super) struct ClientBackend {
    /// What samples and decodes on this machine, whatever the server runs: openfhe or native
    #[arg(long, value_name = "NAME", default_value = BackendName::default().name(), hide_possible_values = true)]
    pub backend: BackendName,
}

impl ClientBackend {
    pub(super) fn processor(&self) -> crate::Result<Processor> {
        if self.backend == BackendName::Fides {
            return Err(Error::Usage("fides runs only on a server; drop --backend here".into()));
        }
        Engine::new(self.backend).processor()
    }
}

pub(super) fn for_a_client(model: Arg) -> Arg {
    model.help(
        "The model's folder, only its `client` folder, or builtin:sentiment [default: a small built-in sentiment model]",
    )
}

//! `fides`, on a GPU or in the CPU mode of FIDESlib.

use hssm_backend_fides::{Accelerator, Device, Fides, Gpu, Launcher};
use hssm_core::backend::Subject;
use hssm_core::plan::{Compiled, Contract};
use hssm_core::wire::{Ciphertext, EvalKey};

use hssm_exchange::{Error, Result};

use super::options::Engine;
use super::served::{DeviceFacts, Served};

impl Served for Fides {
    type Shared = Accelerator;

    fn start(engine: &Engine, contract: &Contract) -> Result<Accelerator> {
        let context = engine.processor()?.context(&contract.parameters)?;
        Ok(Accelerator::start(&context, launcher(engine)?)?)
    }

    fn connect(accelerator: &Accelerator, key: EvalKey) -> Result<Self> {
        Ok(accelerator.connect(key.keys)?)
    }

    fn upload(&self, ciphertext: Ciphertext) -> hssm_core::Result<Self::Ciphertext> {
        Ok(ciphertext.into())
    }

    fn download(&self, ciphertext: &Self::Ciphertext) -> hssm_core::Result<Ciphertext> {
        ciphertext.download()
    }

    fn subject(engine: &Engine) -> Result<impl Subject> {
        launcher(engine)
    }

    fn check(engine: &Engine) -> Result<()> {
        Ok(launcher(engine)?.check()?)
    }

    /// With no GPU the first is listed all the same, so that its check says why.
    fn devices() -> Vec<(String, String)> {
        let describe = |Gpu { name, capability: (major, minor), free, total, .. }| {
            let (free, total) = (free >> 20, total >> 20);
            format!("{name}, compute capability {major}.{minor}, {free} of {total} MiB free")
        };
        let gpu = |index: usize| {
            (index.to_string(), Gpu::probe(index).map_or_else(|error| error.to_string(), describe))
        };
        let cpu = (Device::Cpu.to_string(), "FIDESlib's CPU mode, for testing".into());
        (0..Gpu::count().unwrap_or(1)).map(gpu).chain([cpu]).collect()
    }

    fn admit(&self, circuit: &Compiled) -> Result<()> {
        Ok(self.accelerator().admit(circuit)?)
    }

    fn request<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.accelerator().request(work)
    }

    fn device(&self) -> Option<DeviceFacts> {
        let accelerator = self.accelerator();
        Some(DeviceFacts {
            id: accelerator.device().to_string(),
            peak_bytes: accelerator.peak_memory(),
        })
    }
}

fn launcher(engine: &Engine) -> Result<Launcher> {
    let device = engine.device.as_deref().map(str::parse::<Device>).transpose();
    let device = device.map_err(|error| Error::Usage(error.to_string()))?;
    Ok(Launcher::new(device.unwrap_or_default()).map_err(hssm_core::Error::from)?)
}

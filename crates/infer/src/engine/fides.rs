use hssm_backend_fides::{Accelerator, Device, Fides, Gpu, Launcher};
use hssm_backend_openfhe::Context;
use hssm_core::plan::{Compiled, Contract};
use hssm_core::wire::{Ciphertext, EvalKey};

use super::host::Host;
use super::{Availability, BackendName, Engine};
use crate::{DeviceFacts, Error, Result};

impl Host for Fides {
    type Shared = Accelerator;

    fn start(engine: &Engine, contract: &Contract) -> Result<Accelerator> {
        let context = Context::new(&contract.parameters, engine.kernel()?)?;
        Ok(Accelerator::start(&context, contract, launcher(engine)?)?)
    }

    fn connect(accelerator: &Accelerator, key: &EvalKey) -> Result<Self> {
        Ok(accelerator.connect(key.clone())?)
    }

    fn upload(&self, ciphertext: Ciphertext) -> hssm_core::Result<Self::Ciphertext> {
        Ok(ciphertext.into())
    }

    fn download(&self, ciphertext: &Self::Ciphertext) -> hssm_core::Result<Ciphertext> {
        ciphertext.download()
    }

    fn admit(&self, circuit: &Compiled) -> Result<()> {
        Ok(self.accelerator().admit(circuit)?)
    }

    fn device(&self) -> Option<DeviceFacts> {
        let accelerator = self.accelerator();
        Some(DeviceFacts {
            id: accelerator.device().to_string(),
            peak_bytes: accelerator.peak_memory(),
        })
    }
}

pub(super) fn launcher(engine: &Engine) -> Result<Launcher> {
    let device = engine.device.as_deref().map(str::parse::<Device>).transpose();
    let device = device.map_err(|error| Error::Usage(error.to_string()))?;
    Ok(Launcher::new(device.unwrap_or_default()).map_err(hssm_core::Error::from)?)
}

/// Each GPU, or why there is none, and then the CPU mode.
pub(super) fn survey() -> Vec<Availability> {
    let devices = (0..Gpu::count().unwrap_or(1)).map(Device::Gpu).chain([Device::Cpu]);
    let describe = |device| match device {
        Device::Gpu(index) => Gpu::probe(index).map_or_else(
            |error| error.to_string(),
            |Gpu { name, capability: (major, minor), free, total, .. }| {
                let (free, total) = (free >> 20, total >> 20);
                format!("{name}, compute capability {major}.{minor}, {free} of {total} MiB free")
            },
        ),
        _ => "FIDESlib's CPU mode, for testing".into(),
    };
    let examine = |device: Device| {
        let engine = Engine { device: Some(device.to_string()), ..Engine::new(BackendName::Fides) };
        Availability::of(engine, || describe(device))
    };
    devices.map(examine).collect()
}

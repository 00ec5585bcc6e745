//! Finds GPUs through the CUDA driver, before FIDESlib can crash for want of one.

use std::fmt;
use std::str::FromStr;

use cudarc::driver::{CudaContext, DriverError, sys};

use crate::Error;

/// Where FIDESlib computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// The GPU with this number, counted from 0 among those that CUDA sees.
    Gpu(usize),
    /// FIDESlib's CPU mode, which is for testing and is never chosen unasked.
    Cpu,
}

impl Device {
    /// Fails unless FIDESlib can run on it.
    pub(crate) fn free_memory(self) -> Result<u64, Error> {
        match self {
            Self::Gpu(index) => Gpu::probe(index).and_then(|gpu| gpu.check().map(|()| gpu.free)),
            Self::Cpu => Ok(u64::MAX),
        }
    }
}

impl Default for Device {
    fn default() -> Self {
        Self::Gpu(0)
    }
}

impl FromStr for Device {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "cpu" => Ok(Self::Cpu),
            _ => text.parse().map(Self::Gpu).map_err(|_| Error::DeviceName(text.into())),
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Gpu(index) => write!(formatter, "{index}"),
            Self::Cpu => formatter.write_str("cpu"),
        }
    }
}

/// A GPU, as the driver describes it now.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gpu {
    /// The name of its model.
    pub name: String,
    /// The compute capability, as major and minor.
    pub capability: (i32, i32),
    /// The bytes of memory that no program uses.
    pub free: u64,
    /// The bytes of memory in all.
    pub total: u64,
}

impl Gpu {
    /// The number of GPUs, which is not zero.
    pub fn count() -> Result<usize, Error> {
        // SAFETY: this only loads the driver's library. Without it, every other call of cudarc panics.
        if !unsafe { sys::is_culib_present() } {
            return Err(Error::NoDriver);
        }
        match CudaContext::device_count()? {
            ..=0 => Err(Error::NoDevice),
            count => Ok(count as usize),
        }
    }

    /// Asks the driver about one. The context that this takes is given back at once.
    pub fn probe(index: usize) -> Result<Self, Error> {
        let count = Self::count()?;
        if index >= count {
            return Err(Error::NoSuchDevice { index, count });
        }
        let context = CudaContext::new(index)?;
        let (free, total) = context.mem_get_info()?;
        Ok(Self {
            name: context.name()?,
            capability: context.compute_capability()?,
            free: free as u64,
            total: total as u64,
        })
    }

    /// Fails unless FIDESlib's kernels can run on it.
    pub fn check(&self) -> Result<(), Error> {
        match self.capability {
            (major @ ..8, minor) => {
                Err(Error::Capability { name: self.name.clone(), major, minor })
            }
            _ => Ok(()),
        }
    }
}

#[doc(hidden)]
impl From<DriverError> for Error {
    fn from(error: DriverError) -> Self {
        match error.0 {
            sys::CUresult::CUDA_ERROR_NO_DEVICE => Self::NoDevice,
            sys::CUresult::CUDA_ERROR_STUB_LIBRARY => Self::NoDriver,
            code => Self::Driver(format!("{code:?}")),
        }
    }
}

/// The `CUDA_VISIBLE_DEVICES` that makes GPU `index` of this process the only one of another.
pub(crate) fn only_visible(index: usize, visible: Option<&str>) -> String {
    let listed = visible.and_then(|list| list.split(',').nth(index));
    listed.map_or_else(|| index.to_string(), |entry| entry.trim().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_counts_among_the_visible_devices() {
        assert_eq!(only_visible(2, None), "2");
        assert_eq!(only_visible(1, Some("3, GPU-8932f937,0")), "GPU-8932f937");
    }

    #[test]
    fn a_gpu_before_ampere_is_refused() {
        let gpu = |capability| Gpu { name: "Tesla T4".into(), capability, free: 0, total: 0 };
        let message = gpu((7, 5)).check().unwrap_err().to_string();
        assert!(message.starts_with("Tesla T4 has compute capability 7.5"), "{message}");
        assert!(gpu((8, 0)).check().is_ok() && gpu((12, 0)).check().is_ok());
    }
}

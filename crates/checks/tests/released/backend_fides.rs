//! What `hssm-backend-fides` 0.1.0 offered.

use std::fmt::{Debug, Display};
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use hssm_backend_fides::{Device, Error, Fides, Launcher};
use hssm_core::backend::{Backend, Subject};

use crate::claims::{fields, implements};

fn device() {
    implements!(Device: Clone + Copy + Debug + Default + Display + Eq + FromStr<Err = Error>
        + PartialEq + Send + Sync + Unpin);
    let _: &[Device] = &[Device::Cpu];
    let _: fn(usize) -> Device = Device::Gpu;
}

fn error() {
    implements!(Error: Debug + Display + std::error::Error + Send + Sync + Unpin);
    let _: &[Error] = &[Error::NoDriver, Error::NoDevice, Error::Unsuited];
    let _: fn(String) -> Error = Error::Driver;
    let _: fn(String) -> Error = Error::DeviceName;
    fields!(Error::NoSuchDevice { index: usize, count: usize });
    fields!(Error::Capability { name: String, major: i32, minor: i32 });
    fields!(Error::Memory { needed: u64, free: u64 });
    fields!(Error::Launch { path: PathBuf, cause: std::io::Error });
    let _: fn(String) -> Error = Error::Worker;
    fields!(Error::SelfTest { operation: &'static str, limbs: usize });
    let _: fn(usize) -> Error = Error::MissingKey;
    let _: fn(&'static str) -> Error = Error::Rule;
    implements!(hssm_core::Error: From<Error>);
}

fn fides() {
    implements!(Fides: Backend + Send + Sync + Unpin);
}

fn launcher() {
    implements!(Launcher: Clone + Debug + Subject<Backend = Fides> + Send + Sync + Unpin);
    fields!(Launcher { device: Device, program: PathBuf, patience: Duration, .. });
    let _: fn(Device) -> std::result::Result<Launcher, Error> = Launcher::new;
    let _: fn(&Launcher) -> hssm_core::Result<()> = Launcher::check;
}

//! Both ends of a conversation that goes step by step.

use hssm_core::Sequence;
use hssm_server::{DeviceFacts, Result};

use crate::report::Report;

/// Under a stepwise plan the steps add up in a state; under any other, each push replaces the last.
pub(super) trait Roles: Send {
    fn push(&mut self, steps: &Sequence, report: &mut Report) -> Result<()>;
    fn read_out(&self, report: &mut Report) -> Result<Vec<f64>>;
    fn steps(&self) -> Result<u64>;
    /// Empty where nothing is encrypted.
    fn state(&self) -> Result<Vec<u8>>;

    fn device(&self) -> Option<DeviceFacts> {
        None
    }
}

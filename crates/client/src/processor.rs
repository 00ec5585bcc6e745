//! The choice of the client's backend.

use hssm_core::backend::Processor;

/// The fastest kernel, with OpenFHE where this build has it and else with `native`.
pub fn default_processor() -> Processor {
    #[cfg(feature = "openfhe")]
    if let Ok(openfhe) = hssm_backend_openfhe::provider() {
        return Processor::new(Default::default(), openfhe);
    }
    Processor::default()
}

//! What `hssm-backend-openfhe` 0.1.1 added.

use hssm_backend_openfhe::provider;
use hssm_ckks::Provider;
use hssm_core::Result;

fn free_items() {
    let _: fn() -> Result<&'static dyn Provider> = provider;
}

//! What `hssm-fides-protocol` 0.1.0 offered.

use hssm_fides_protocol::VERSION;

fn free_items() {
    const _: &str = VERSION;
}

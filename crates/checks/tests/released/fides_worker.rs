//! What `hssm-fides-worker` 0.1.0 offered.

use std::process::ExitCode;

use hssm_fides_worker::main;

fn free_items() {
    let _: fn() -> ExitCode = main;
}

//! The process that `infer --backend fides` starts. It must not name `hssm_infer`, which would link a
//! second OpenFHE into it.

fn main() -> std::process::ExitCode {
    hssm_fides_worker::main()
}

//! The `infer` command.

fn main() -> std::process::ExitCode {
    hssm_infer::main()
}

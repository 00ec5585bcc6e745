//! The `train` command.

fn main() -> std::process::ExitCode {
    hssm_train::main()
}

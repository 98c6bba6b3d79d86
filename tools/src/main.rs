//! The program `nadir-tools`.

fn main() -> std::process::ExitCode {
    nadir_tools::main(std::env::args_os().collect())
}

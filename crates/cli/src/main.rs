//! The program `nadir`.

fn main() -> std::process::ExitCode {
    nadir::command::main(std::env::args_os().collect())
}

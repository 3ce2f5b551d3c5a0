//! The `experiments` command, whose code is in `lib.rs`.

fn main() -> std::process::ExitCode {
    experiments::main()
}

//! The `experiments` command, whose code is in `lib.rs`.

use cli_support::memory::Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    experiments::main()
}

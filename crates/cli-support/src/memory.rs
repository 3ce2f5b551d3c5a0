//! The commands' global allocator, and the tuning of glibc's heaps.

#![allow(unsafe_code, reason = "an allocator has no safe interface")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::output::remove_pending;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// The system's allocator, except that a failed allocation ends the command with an error message
/// and exit code 1, where Rust would abort.
struct Allocator;

// Invariant: every call goes to `System` with its own arguments, and returns what that returns or
// does not return at all. Nothing unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline(always)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        exit_if_null(unsafe { System.alloc(layout) })
    }

    #[inline(always)]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        exit_if_null(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline(always)]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        exit_if_null(unsafe { System.realloc(block, layout, size) })
    }

    #[inline(always)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline(always)]
fn exit_if_null(block: *mut u8) -> *mut u8 {
    if block.addr() == 0 { exit_out_of_memory() } else { block }
}

/// Reports a failed allocation, removes the temporary folders, and exits. If several threads fail,
/// only the first reports and cleans up.
#[cold]
fn exit_out_of_memory() -> ! {
    static EXITING: AtomicBool = AtomicBool::new(false);
    if !EXITING.swap(true, Relaxed) {
        let message = "error: the work takes more memory than the system grants; raise the limit \
            (ulimit -v), or use fewer --threads, or fewer or smaller samples, groups or ranks\n";
        let _ = std::io::stderr().write_all(message.as_bytes());
        remove_pending();
    } else {
        // Another thread may have failed first, so give it time to clean up.
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    signal_hook::low_level::exit(1)
}

/// Tunes glibc's heaps for little memory if a limit is set, and otherwise for speed.
///
/// By default each thread gets its own heap (arena), which keeps the most memory that it ever held and
/// takes 64 MB of address space. Under a limit, eight cores share one. That is not done without a limit,
/// because threads that share a heap wait for each other, which makes a fit of many small groups a third
/// slower. The heaps then keep freed buffers for the next batch, so that the system need not map them again.
pub(crate) fn tune_heaps() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use rustix::process::{Resource, getrlimit};

        const MB: i32 = 1 << 20;
        // Invariant: `mallopt` takes any values, and no other thread runs yet.
        let set = |option, value| unsafe { libc::mallopt(option, value) };
        let has_own_limit = std::env::var_os("MCCA_MAX_MEMORY_GB").is_some();
        if has_own_limit || getrlimit(Resource::As).current.is_some() {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            set(libc::M_ARENA_MAX, cores.div_ceil(8) as i32);
        } else {
            set(libc::M_MMAP_THRESHOLD, 32 * MB);
            set(libc::M_TRIM_THRESHOLD, 64 * MB);
            set(libc::M_TOP_PAD, 16 * MB);
        }
    }
}

//! How the commands get their memory.

#![allow(unsafe_code, reason = "an allocator has no safe interface")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::output::remove_pending;

/// The system's allocator, but a failure ends the command with an error where Rust would abort.
pub struct Allocator;

// Invariant: every call goes to `System` with its own arguments, and returns what that returns or
// does not return at all. Nothing unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline(always)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    #[inline(always)]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline(always)]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline(always)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline(always)]
fn granted(block: *mut u8) -> *mut u8 {
    if block.addr() == 0 { refuse() } else { block }
}

#[cold]
fn refuse() -> ! {
    static REFUSING: AtomicBool = AtomicBool::new(false);
    if !REFUSING.swap(true, Relaxed) {
        let message = "error: the work takes more memory than the system grants; raise the limit \
            (ulimit -v), or use fewer --threads, or fewer or smaller samples, groups or ranks\n";
        let _ = std::io::stderr().write_all(message.as_bytes());
        remove_pending();
    } else {
        // The first to fail may be another thread, which is given time to clean up.
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    signal_hook::low_level::exit(1)
}

/// Under a limit on memory, has glibc share one heap among eight cores. With one for each thread, each
/// keeps the most that it ever held, and takes 64 MB of address space. But threads that share a heap
/// wait for each other, which makes a fit of many small groups a third slower.
pub(crate) fn share_heaps() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use rustix::process::{Resource, getrlimit};

        let set = std::env::var_os("MCCA_MAX_MEMORY_GB").is_some();
        if set || getrlimit(Resource::As).current.is_some() {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            // Invariant: `mallopt` takes any values, and no other thread runs yet.
            unsafe { libc::mallopt(libc::M_ARENA_MAX, cores.div_ceil(8) as i32) };
        }
    }
}

//! The experiments that fill the tables. Each `sweep` function repeats a fit over a range of
//! settings. Within one fit, a sweep is one iteration over the modes.

mod acceleration;
pub mod authors_code;
pub mod compression;
pub mod contraction;
pub mod faces;
mod fitter;
mod grid;
mod groups;
pub mod initialization;
mod set;

use std::sync::atomic::{AtomicUsize, Ordering};

use cli_support::terminal::progress;
pub use fitter::Protocol;
pub use set::Set;

/// Runs `work` on every job in parallel under a progress bar, the costliest first so that no
/// thread is left with a long one at the end. The results are in the order of the jobs.
fn run_all<J: Sync, T: Send>(
    label: &'static str,
    jobs: &[J],
    cost: impl Fn(&J) -> usize,
    work: impl Fn(&J) -> T + Sync,
) -> Vec<T> {
    let bar = progress(label, jobs.len());
    let mut order: Vec<_> = (0..jobs.len()).collect();
    order.sort_by_key(|&at| std::cmp::Reverse(cost(&jobs[at])));
    let next = AtomicUsize::new(0);
    let done = rayon::broadcast(|_| {
        let mine = std::iter::from_fn(|| order.get(next.fetch_add(1, Ordering::Relaxed)));
        mine.map(|&at| (at, work(&jobs[at]))).inspect(|_| bar.inc(1)).collect::<Vec<_>>()
    });
    let mut done: Vec<_> = done.into_iter().flatten().collect();
    done.sort_by_key(|&(at, _)| at);
    done.into_iter().map(|(_, result)| result).collect()
}

/// Selects the first `samples` samples of each of the first `groups` groups of `all`.
pub fn first<'a>(
    all: &'a mcca_core::Groups,
    groups: usize,
    samples: usize,
) -> mcca_core::Result<mcca_core::Groups<'a>> {
    all.select(|g, _| 0..if g < groups { samples } else { 0 })
}

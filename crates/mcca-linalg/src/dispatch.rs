//! The choice of vector instructions, at run time.
//!
//! Only code that is inlined into the dispatched work gets those instructions. So kernels are
//! `#[inline(always)]`, and use plain loops where a closure would call into the instruction set.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use pulp::{Arch, WithSimd};

static NARROW_REGISTERS: AtomicBool = AtomicBool::new(false);

/// Makes this crate's kernels run as on a processor without AVX2, such as ARM, so that a benchmark can
/// time that path. It must not change while work is under way.
pub fn use_narrow_registers(narrow: bool) {
    NARROW_REGISTERS.store(narrow, Relaxed);
}

#[cfg(test)]
thread_local!(static CHOSEN: std::cell::Cell<Arch> = Arch::new().into());

/// Runs `work` compiled for the best vector instructions of this processor.
#[inline(always)]
pub(crate) fn dispatch<W: WithSimd>(work: W) -> W::Output {
    #[cfg(test)]
    let best = CHOSEN.get();
    #[cfg(not(test))]
    let best = Arch::new();
    let chosen = if NARROW_REGISTERS.load(Relaxed) { Arch::Scalar } else { best };
    chosen.dispatch(work)
}

/// Runs the closure `work`, which must be marked `#[inline(always)]`, compiled for the best vector
/// instructions of this processor. The bound must stay `FnOnce`: any other kind of closure is
/// called through a shim that is not inlined.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    dispatch(work)
}

/// Runs `test` on every instruction set that this processor has.
#[cfg(test)]
pub(crate) fn on_every_instruction_set(mut test: impl FnMut()) {
    let sets = [Arch::Scalar].into_iter();
    #[cfg(target_arch = "x86_64")]
    let sets = sets.chain(pulp::x86::V3::try_new().map(Arch::V3));
    for set in sets.chain([Arch::new()]) {
        CHOSEN.set(set);
        test();
    }
}

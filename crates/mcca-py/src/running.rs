//! Work on a pool of threads, while Python's own thread lets others run and listens for Ctrl-C.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use mcca::Control;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// How often Python is asked whether a signal came.
const LISTENING: Duration = Duration::from_millis(50);

type Call = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

/// What work gets: the control that Ctrl-C cancels, and a way back into Python.
pub struct Context {
    pub control: Control,
    calls: Sender<Call>,
}

impl Context {
    /// Runs `call` on Python's own thread, where Ctrl-C reaches it, and waits for its result. If it
    /// raises, the work is cancelled and [`run`] raises the same.
    pub fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> mcca_core::Result<T> {
        let (reply, result) = channel();
        let _ = self.calls.send(Box::new(move |py| call(py).map(|value| drop(reply.send(value)))));
        result.recv().or(Err(mcca_core::Error::Cancelled))
    }
}

/// Runs `work` on `threads` threads, or with 0 on every core.
pub fn run<T: Send>(
    py: Python,
    threads: usize,
    work: impl FnOnce(&Context) -> PyResult<T> + Send,
) -> PyResult<T> {
    let pool = pool(threads)?;
    let stop = Arc::new(AtomicBool::new(false));
    let stopped = stop.clone();
    let watch = move |_| {
        if stopped.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let mut outcome = None;
    let mut interrupt = None;
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let (calls, asked) = channel::<Call>();
            let context = Context { control: Control::default().watch(watch), calls };
            let outcome = &mut outcome;
            // The channel closes when the work ends and its context goes.
            scope.spawn(move |_| *outcome = catch_unwind(AssertUnwindSafe(|| work(&context))).ok());
            loop {
                match asked.recv_timeout(LISTENING) {
                    Err(RecvTimeoutError::Disconnected) => break,
                    _ if interrupt.is_some() => {}
                    Ok(call) => interrupt = Python::attach(call).err(),
                    Err(RecvTimeoutError::Timeout) => {
                        interrupt = Python::attach(|py| py.check_signals()).err()
                    }
                }
                stop.store(interrupt.is_some(), Relaxed);
            }
        });
    });
    let panicked = || Err(PyRuntimeError::new_err("mcca met a fault of its own; please report it"));
    interrupt.map_or_else(|| outcome.unwrap_or_else(panicked), Err)
}

/// A pool that no other call is using. rayon's global one is never touched, because a child of
/// `fork` would inherit it without its threads.
fn pool(threads: usize) -> PyResult<Arc<ThreadPool>> {
    struct Kept {
        process: u32,
        threads: usize,
        pool: Arc<ThreadPool>,
    }
    // It is locked only while attached to Python, so no `fork` can find it locked.
    static KEPT: Mutex<Option<Kept>> = Mutex::new(None);
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    // Dropping the parent's pool would wait on locks that its threads may have held.
    std::mem::forget(kept.take_if(|kept| kept.process != process));
    if let Some(kept) =
        kept.as_ref().filter(|kept| kept.threads == threads && Arc::strong_count(&kept.pool) == 1)
    {
        return Ok(kept.pool.clone());
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = Arc::new(
        pool.map_err(|cause| PyRuntimeError::new_err(format!("cannot start threads: {cause}")))?,
    );
    *kept = Some(Kept { process, threads, pool: pool.clone() });
    Ok(pool)
}

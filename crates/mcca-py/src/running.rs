//! Work on a pool of threads, while Python's own thread lets others run and listens for Ctrl-C.

use std::sync::mpsc::{Sender, channel};

use mcca::Control;
use mcca::fronts::{pool, supervise};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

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
    let pool = pool(threads)
        .map_err(|cause| PyRuntimeError::new_err(format!("cannot start threads: {cause}")))?;
    let attend = |call: Option<Call>| {
        Python::attach(|py| call.map_or_else(|| py.check_signals(), |call| call(py)))
    };
    let outcome =
        py.detach(|| supervise(&pool, |control, calls| work(&Context { control, calls }), attend))?;
    outcome.map_err(PyRuntimeError::new_err)?
}

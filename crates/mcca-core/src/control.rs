//! What the caller allows a long piece of work: how much memory, and whether to go on.

use std::fmt;
use std::ops::ControlFlow;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::limits::MemoryLimit;

/// How far the work has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// A pass over the samples has read some of them. A fit makes several passes.
    Reading {
        /// The samples read so far.
        done: usize,
        /// The samples in all.
        total: usize,
    },
    /// The sweep of this number begins. The start counts as 0.
    Sweep(usize),
    /// A refit with one fold held out begins.
    Fold {
        /// The fold, counting from 1.
        number: usize,
        /// The folds in all.
        total: usize,
    },
    /// A refit of a random half of the samples begins.
    Resample {
        /// The half, counting from 1.
        number: usize,
        /// The halves in all.
        total: usize,
    },
    /// A permutation of the tests begins.
    Permutation {
        /// The permutation, counting from 1.
        number: usize,
        /// The permutations in all.
        total: usize,
    },
}

type Watch = Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// A memory limit, and a callback for progress and cancelling. Cheap to clone.
#[derive(Clone, Default)]
#[must_use]
pub struct Control {
    memory: MemoryLimit,
    watch: Option<Arc<AssertUnwindSafe<Watch>>>,
}

impl Control {
    /// Sets the memory limit.
    pub fn memory_limit(self, memory: MemoryLimit) -> Self {
        Self { memory, ..self }
    }

    /// Has `watch` called, on any thread, as the work goes on. If it breaks, the work ends with
    /// [`Error::Cancelled`].
    pub fn watch(
        self,
        watch: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { watch: Some(Arc::new(AssertUnwindSafe(Arc::new(watch)))), ..self }
    }

    /// The memory limit.
    pub fn memory(&self) -> MemoryLimit {
        self.memory
    }

    /// Reports `progress` to the callback. Fails with [`Error::Cancelled`] if the callback breaks.
    pub fn report(&self, progress: Progress) -> Result<()> {
        let cancelled = self.watch.as_ref().is_some_and(|watch| watch.0(progress).is_break());
        if cancelled { Err(Error::Cancelled) } else { Ok(()) }
    }
}

impl PartialEq for Control {
    fn eq(&self, other: &Self) -> bool {
        let address = |control: &Self| control.watch.as_ref().map(Arc::as_ptr);
        self.memory == other.memory && address(self) == address(other)
    }
}

impl fmt::Debug for Control {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Control").field("memory", &self.memory).finish_non_exhaustive()
    }
}

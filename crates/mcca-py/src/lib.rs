//! The compiled part of the Python package: it turns arrays and parameters into the `mcca` crate's
//! sources and settings, and its results and errors into Python's.

#![cfg(feature = "python")]

mod data;
mod errors;
mod fitting;
mod model;
mod remote;
mod running;
mod slabs;
mod tables;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::data::{Data, bundled, match_places};
    #[pymodule_export]
    use crate::fitting::{Settings, Statistics};
    #[pymodule_export]
    use crate::model::{Model, measures};
    #[pymodule_export]
    use crate::remote::{Sum, Task};
    #[pymodule_export]
    #[allow(non_upper_case_globals, reason = "this is Python's name for it")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}

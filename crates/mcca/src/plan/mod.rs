//! Settings that were checked against a source. Making a plan resolves every default, makes every
//! refusal that needs no sample, and chooses the route of the fit.

mod checked;
mod defaults;
mod refit_memory;
pub(crate) mod refusals;
mod strata;

pub(crate) use checked::{Plan, Route};
pub(crate) use refit_memory::{RefitMemory, SCREENED_DIRECTIONS};
pub(crate) use strata::{Assignment, Strata};

//! The limits on order, mode size and memory. Work beyond them is refused before it allocates.

use crate::error::{Error, Result, setting};

/// The most modes that a sample may have.
pub const MAX_ORDER: usize = 16;

/// The largest mode for MCCA and MPCA. One covariance of this size takes 2 GB.
pub const MAX_MODE_SIZE: usize = 16_384;

/// The most memory that one step may take, in GB, unless the environment variable
/// `MCCA_MAX_MEMORY_GB` says otherwise.
pub const DEFAULT_MEMORY_GB: f64 = 16.0;

/// Checks that `values` numbers of 8 bytes are within the memory limit, and that the system will
/// grant them. `work` names their use in the error. The count is a float so that it cannot wrap.
pub fn check_memory(work: &str, values: f64) -> Result<()> {
    let gigabytes = match std::env::var("MCCA_MAX_MEMORY_GB") {
        Ok(text) => text.trim().parse().unwrap_or(f64::NAN),
        Err(_) => DEFAULT_MEMORY_GB,
    };
    setting(gigabytes > 0.0, "MCCA_MAX_MEMORY_GB", "a number above 0")?;
    let bytes = 8.0 * values;
    let limit = if bytes > gigabytes * 1e9 {
        format!("the limit of {gigabytes} GB (set MCCA_MAX_MEMORY_GB to change it)")
    } else if bytes > 64e6 && !granted(bytes as usize) {
        "the system grants".into()
    } else {
        return Ok(());
    };
    Err(Error::Memory { work: work.into(), bytes, limit })
}

/// Reserves address space and gives it back, without touching a page.
fn granted(bytes: usize) -> bool {
    std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_ok()
}

/// Checks the order of a sample of shape `(P_1, ..., P_M)`, and that a few such samples fit in
/// memory. Returns P, its number of values.
pub fn check_shape(shape: &[usize]) -> Result<usize> {
    if !(1..=MAX_ORDER).contains(&shape.len()) || shape.contains(&0) {
        return Err(Error::Order(shape.to_vec()));
    }
    let values: f64 = shape.iter().map(|&size| size as f64).product();
    check_memory("working on one sample", 4.0 * values)?;
    Ok(values as usize)
}

/// Checks that `groups` sets of a mean and mode covariances are within the limits, for samples of
/// shape `(P_1, ..., P_M)`.
pub fn check_covariances(shape: &[usize], groups: usize) -> Result<()> {
    let mean = check_shape(shape)?;
    if let Some(&size) = shape.iter().find(|&&size| size > MAX_MODE_SIZE) {
        return Err(Error::ModeSize(size));
    }
    let each = mean + shape.iter().map(|size| size * size).sum::<usize>();
    // The sums, the solver's two scaled copies, one more for products or files, and a few temporaries.
    check_memory("the mode covariances", (4.0 * groups as f64 + 4.0) * each as f64)
}

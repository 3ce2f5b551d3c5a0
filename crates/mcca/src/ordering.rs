//! Rankings of numbers.

/// The indices of `values`, from that of the largest down. Equal values keep their order.
pub(crate) fn argsort_descending(values: &[f64]) -> Vec<usize> {
    let mut indices: Vec<_> = (0..values.len()).collect();
    indices.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    indices
}

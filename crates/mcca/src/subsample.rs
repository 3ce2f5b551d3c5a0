//! Subsamples that need no random numbers.

/// Whether the item of this `index` is in a subset that holds about this `share` of all items. The fractions
/// of the multiples of the golden ratio choose it, since they are spread evenly and follow no period.
pub(crate) fn is_in_even_subset(index: usize, share: f64) -> bool {
    (index as f64 * std::f64::consts::GOLDEN_RATIO).fract() < share
}

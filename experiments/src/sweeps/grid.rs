//! The ranks that a sweep tries.

use mcca_core::{Centring, parameters};

use super::{Protocol, Set};
use crate::keys::Variant;

/// The paper takes every rank up to this CR.
const MAX_CR: f64 = 0.15;

/// On a user's data, the least number of ranks that a sweep tries, if the shape allows. A sweep
/// tries at most twice as many.
const POINTS: usize = 6;

/// The choices of ranks to try for `variant` on `set`, in rising order. The list is never empty.
pub fn ranks(
    set: &Set,
    variant: Variant,
    protocol: Protocol,
    like_for_like: bool,
) -> Vec<Vec<usize>> {
    let sizes = variant.method.sizes(set.shape());
    let highest = if variant.method.keeps_modes() {
        sizes.iter().copied().fold(1, usize::max)
    } else {
        set.width().min(set.len())
    };
    let candidates = (1..=highest).map(|step| {
        // The paper keeps two of the three colour directions.
        let rank = |(k, &size): (usize, &usize)| {
            if protocol == Protocol::Paper && k == 2 { 2 } else { step.min(size) }
        };
        sizes.iter().enumerate().map(rank).collect::<Vec<_>>()
    });
    // One global mean leaves room for higher ranks within the storage of G means.
    let allowance_for_means = if like_for_like && variant.centring == Centring::Global {
        (set.id.groups - 1) as f64 / set.len() as f64
    } else {
        0.0
    };
    let (least, top) = match protocol {
        Protocol::Paper => (1, MAX_CR),
        // On small samples even low tensor ranks exceed the paper's highest CR. The limit then
        // rises, for every method, to the CR of a tensor method at rank `POINTS`.
        Protocol::Defaults => {
            let reached: Vec<_> = set.shape().iter().map(|&size| size.min(POINTS)).collect();
            (POINTS, cr(set, set.shape(), &reached).clamp(MAX_CR, 1.0))
        }
    };
    let wanted = |(at, ranks): &(usize, Vec<usize>)| {
        *at < least || cr(set, &sizes, ranks) <= top + allowance_for_means
    };
    let all: Vec<_> = candidates.enumerate().take_while(wanted).map(|(_, ranks)| ranks).collect();
    if protocol == Protocol::Paper { all } else { thinned(all) }
}

/// Whether the paper's figures would show this CR.
pub fn in_paper(cr: f64) -> bool {
    cr <= MAX_CR
}

/// The paper's compression ratio: the number of stored parameters over the number of values in
/// `set`.
fn cr(set: &Set, sizes: &[usize], ranks: &[usize]) -> f64 {
    parameters(sizes, ranks, set.len()) as f64 / (set.len() as f64 * set.width() as f64)
}

/// Keeps at most `2 * POINTS` of the choices of ranks, the first and the last among them. The kept
/// ranks are closer together at the low end, where the RER falls fastest.
fn thinned(all: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    let Some(extra) = all.len().checked_sub(2 * POINTS) else { return all };
    (0..2 * POINTS).map(|i| all[i + extra * i * i / (2 * POINTS - 1).pow(2)].clone()).collect()
}

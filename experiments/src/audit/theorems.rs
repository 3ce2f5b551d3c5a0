//! The paper's Theorems 1 and 3, checked on every fit of the comparison of starts.

use mcca::{Init, Update};

use super::cases::{Cases, Finding, ROUNDING};
use crate::rows::{BoundsRow, ObjectiveRow, Tables};

pub fn bounds_hold(tables: &Tables) -> Finding {
    let is_within = |row: &BoundsRow| {
        let highest = row.at_start.max(row.at_end);
        row.lower <= row.at_start + ROUNDING && highest <= row.upper + ROUNDING
    };
    let cases = Cases::count(tables.bounds.iter().map(is_within));
    let evidence = format!(
        "We checked each mode of each fit, with the groups weighted as its start weights them. In {cases} cases, the \
         mode's objective f is at least the lower bound at the start, and at most the upper bound at \
         the start and at the end."
    );
    (cases.verdict_on_theorem(), evidence)
}

pub fn sequential_update_never_falls(tables: &Tables) -> Finding {
    never_falls(tables, Update::Sequential)
}

pub fn published_update_never_falls(tables: &Tables) -> Finding {
    never_falls(tables, Update::Published)
}

/// The largest share by which the objective of one fit falls in an iteration.
fn largest_fall(fit: &[ObjectiveRow]) -> f64 {
    let falls = fit.windows(2).map(|pair| 1.0 - pair[1].objective / pair[0].objective);
    falls.fold(0.0, f64::max)
}

fn never_falls(tables: &Tables, update: Update) -> Finding {
    let all_fits = tables.objective.chunk_by(|a, b| a.run == b.run);
    let fits = all_fits.filter(|fit| fit[0].run.update == update);
    let cases = Cases::count(fits.clone().map(|fit| largest_fall(fit) <= ROUNDING));
    let falling = cases.all - cases.supporting;
    let mut evidence = format!("The objective falls in {falling} of {} fits.", cases.all);
    if falling > 0 {
        let from_qp = fits.clone().filter(|fit| fit[0].run.init == Init::Qp);
        let falling_from_qp = Cases::count(from_qp.map(|fit| largest_fall(fit) > ROUNDING));
        let worst = fits.map(largest_fall).fold(0.0, f64::max);
        evidence += &format!(
            " Among the fits from the QP start, it falls in {falling_from_qp}. The largest fall in one \
             iteration is {worst:.1e} of the objective's value."
        );
    }
    (cases.verdict_on_theorem(), evidence)
}

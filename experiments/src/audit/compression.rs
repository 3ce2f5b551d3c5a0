//! The claims that compare the four methods: sections 5.3 and 6.2 of the paper.

use mcca::Method;

use super::cases::{Cases, Finding};
use crate::curve::{Curve, overlap, single_crossing};
use crate::keys::{Dataset, SetId, distinct, upper};
use crate::rows::{RerRow, Tables};
use crate::table::significant;

const RIVALS: [Method; 3] = [Method::Mpca, Method::Cca, Method::Pca];

/// "Much less memory" is taken to mean at most this share.
const MUCH_LESS: f64 = 0.5;

/// RER against CR for one method on one data set.
fn curve(tables: &Tables, set: &SetId, method: Method) -> Curve {
    let rows = tables.rer.iter().filter(|row| row.set == *set && row.method == method);
    rows.map(|row| (row.cr, row.rer)).collect()
}

pub fn mcca_has_lowest_rer(tables: &Tables) -> Finding {
    let mut cases = Vec::new();
    let mut exceptions = String::new();
    let sets = distinct(&tables.rer, |row| &row.set);
    for set in sets.into_iter().filter(|set| set.dataset.is_the_papers()) {
        for rival in RIVALS {
            let points = overlap(&curve(tables, set, Method::Mcca), &curve(tables, set, rival));
            cases.extend(points.iter().map(|(_, mcca, other)| mcca <= other));
            let lost = points.iter().filter(|(_, mcca, other)| mcca > other);
            let ratios: Vec<_> = lost.map(|point| significant(point.0, 2)).collect();
            let place = match &ratios[..] {
                [] => continue,
                [only] => format!("a CR of {only}"),
                [from, .., to] => format!("{} CRs from {from} to {to}", ratios.len()),
            };
            exceptions += &format!(" {} has the lower RER on {set}, at {place}.", upper(rival));
        }
    }
    let cases = Cases::count(cases);
    let evidence = format!(
        "On the paper's data sets, MCCA's RER is the lower one in {cases} comparisons with another \
         method at the same CR.{exceptions}{} The paper's CR does not count the group means that \
         MCCA has to store.",
        exceptions_in_figure_s2(tables)
    );
    (cases.verdict_on_observation(), evidence)
}

/// A sentence for each of MCCA's markers in the published Figure S2 that lies above another curve.
fn exceptions_in_figure_s2(tables: &Tables) -> String {
    let rows_of = |method| tables.published_rer.iter().filter(move |row| row.method == method);
    let mut sentences = String::new();
    for marker in rows_of(Method::Mcca) {
        let is_lower = |&rival: &Method| {
            let curve = rows_of(rival).map(|row| (row.cr, row.published)).collect();
            let points = overlap(&vec![(marker.cr, marker.published)], &curve);
            points.iter().any(|(_, mcca, other)| other < mcca)
        };
        let lower: Vec<_> = RIVALS.into_iter().filter(is_lower).map(upper).collect();
        if !lower.is_empty() {
            sentences += &format!(
                " The authors' own Figure S2 has an exception that we do not reproduce: at rank {}, \
                 MCCA lies above {}.",
                marker.rank,
                lower.join(" and ")
            );
        }
    }
    sentences
}

/// For each panel of Figure 1, its number of groups and the CR where MPCA overtakes CCA for good.
fn crossings(tables: &Tables) -> Vec<(usize, Option<f64>)> {
    let crossing = |set: &SetId| {
        let cca = curve(tables, set, Method::Cca);
        let mpca = curve(tables, set, Method::Mpca);
        (set.groups, single_crossing(&cca, &mpca))
    };
    let sets = distinct(&tables.rer, |row| &row.set);
    sets.into_iter().filter(|set| set.dataset == Dataset::Orl).map(crossing).collect()
}

pub fn cca_leads_at_small_cr(tables: &Tables) -> Finding {
    let small = tables.rer.iter().map(|row| row.cr).fold(0.0, f64::max) / 2.0;
    let crossings = crossings(tables);
    let cases = Cases::count(crossings.iter().map(|(_, cr)| cr.is_some_and(|cr| cr < small)));
    let evidence = format!(
        "In {cases} panels of Figure 1, CCA has the lower RER up to a small CR, and MPCA from there \
         on. We take small to mean below {}, which is half of the largest CR drawn.",
        significant(small, 2)
    );
    (cases.verdict_on_observation(), evidence)
}

pub fn crossing_moves_up(tables: &Tables) -> Finding {
    let crossings = crossings(tables);
    let rises = |pair: &[(usize, Option<f64>)]| pair[0].1.is_some() && pair[0].1 < pair[1].1;
    let cases = Cases::count(crossings.windows(2).map(rises));
    let describe = |(groups, cr): &(usize, Option<f64>)| {
        let cr = cr.map_or("none".into(), |cr| significant(cr, 3));
        format!("{cr} with {groups} groups")
    };
    let places: Vec<_> = crossings.iter().map(describe).collect();
    let evidence = format!(
        "In Figure 1 the two curves cross at a CR of {}. So the crossing rises in {cases} steps from one number of groups to the next.",
        places.join(", ")
    );
    (cases.verdict_on_observation(), evidence)
}

/// The paper does not say at which ranks it compares the memory. We compare fits that give a sample
/// equally many latent values, so that R equals the product of the R_k.
pub fn tensor_methods_store_less(tables: &Tables) -> Finding {
    let latent_values = |row: &RerRow| row.ranks.0.iter().product::<usize>();
    let fits = tables.rer.iter().filter(|row| row.set.dataset.is_the_papers());
    let (tensor_fits, vector_fits): (Vec<_>, Vec<_>) =
        fits.partition(|row| row.method.keeps_modes());
    let mut shares = Vec::new();
    for tensor in tensor_fits.iter().filter(|row| row.method == Method::Mcca) {
        let is_comparable =
            |row: &&&RerRow| row.set == tensor.set && latent_values(row) == latent_values(tensor);
        if let Some(vector) = vector_fits.iter().find(is_comparable) {
            shares.push(tensor.parameters as f64 / vector.parameters as f64);
        }
    }
    let cases = Cases::count(shares.iter().map(|&share| share <= MUCH_LESS));
    let evidence = format!(
        "We count the stored numbers by the paper's formulas, for fits that reduce an image to equally \
         many latent values. MCCA and MPCA then need at most {:.0}% of what CCA and PCA need in {cases} \
         comparisons, and {:.0}% in the least favourable one. The formulas leave out the means, of which \
         MCCA stores one for each group and MPCA one in all.",
        100.0 * MUCH_LESS,
        100.0 * shares.iter().copied().fold(0.0, f64::max)
    );
    (cases.verdict_on_observation(), evidence)
}

//! The list of the paper's claims, each with the function that checks it against the rows.

use super::cases::Finding;
use super::{compression, starts, theorems};
use crate::rows::{ClaimRow, Tables};

/// The paper proves this claim for the update in its text, but made its figures with another. The
/// report therefore does not count it among the paper's claims.
const CLAIM_ABOUT_THE_CODE: &str = "The objective never falls under the published update";

type Check = fn(&Tables) -> Finding;

/// Each claim, the paper's section that makes it, and its check. A new claim goes last, so that
/// `verify` can still compare the table of an earlier release.
const CLAIMS: [(&str, &str, Check); 13] = [
    ("MCCA has the lowest RER at every CR", "6.2", compression::mcca_has_lowest_rer),
    ("CCA beats MPCA only at small CR", "6.2", compression::cca_leads_at_small_cr),
    (
        "The crossing of CCA and MPCA moves up with the number of groups",
        "6.2",
        compression::crossing_moves_up,
    ),
    ("alpha(k) does not depend on the other rank", "6.3", starts::alpha_ignores_other_rank),
    ("Both alphas are near one above rank 8", "6.3", starts::alphas_are_near_one),
    ("QP gives the largest alphas", "6.4", starts::qp_has_largest_alphas),
    ("QP needs the fewest iterations with 3 groups", "6.4", starts::qp_is_fastest_with_few_groups),
    (
        "QP is level with the other starts in iterations with more groups",
        "6.4",
        starts::qp_is_level_with_more_groups,
    ),
    ("The bounds of Theorem 1 hold", "5.1", theorems::bounds_hold),
    (
        "The objective never falls under the sequential update",
        "5.2",
        theorems::sequential_update_never_falls,
    ),
    (CLAIM_ABOUT_THE_CODE, "5.2", theorems::published_update_never_falls),
    ("The QP start lies near the global optimum", "5.1", starts::qp_start_is_near_optimum),
    (
        "MCCA and MPCA need much less memory than CCA and PCA",
        "5.3",
        compression::tensor_methods_store_less,
    ),
];

pub fn check(tables: &Tables) -> Vec<ClaimRow> {
    let row = |(claim, section, check): (_, _, Check)| {
        let (verdict, evidence) = check(tables);
        ClaimRow { claim, section, verdict, evidence, of_the_text: claim != CLAIM_ABOUT_THE_CODE }
    };
    CLAIMS.map(row).into()
}

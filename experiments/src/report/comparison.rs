//! The report on a user's data.

use cli_support::terminal::sizes;

use super::{file, like_for_like, plain, show, table};
use crate::figures::Figure;
use crate::rows::{Tables, Variant};
use crate::sweeps::Set;
use crate::table::significant;

pub fn write(
    set: &Set,
    tables: &Tables,
    figures: &[Figure],
    skipped: &[String],
) -> (String, Vec<u8>) {
    let mut blocks = vec![
        format!("# Four methods on {}", plain(&set.id.to_string())),
        format!(
            "{} samples of {}, fitted with the defaults of `mcca fit`. RER is the share of the data's squared norm that a \
             reconstruction misses, and CR the share of its size that is stored. MCCA and CCA (*common* component analysis) \
             reconstruct from group means, which the paper's CR does not count.",
            set.len(),
            sizes(&set.shape)
        ),
    ];
    if set.shape.len() == 1 {
        blocks.push("With one mode, MCCA has CCA's objective and MPCA is PCA, so their curves can lie on each other.".into());
    }
    blocks.extend(skipped.iter().map(|line| format!("{line}.")));
    let stopped = tables.rer.iter().filter(|row| !row.converged).count();
    if stopped > 0 {
        blocks.push(format!(
            "{stopped} of the {} fits in rer_vs_cr.csv stopped before they converged.",
            tables.rer.len()
        ));
    }
    let highest = Variant::ALL
        .into_iter()
        .filter_map(|variant| tables.like.iter().rfind(|row| row.variant == variant));
    let cells = highest.map(|row| {
        let [cr, with_means, rer] = [row.cr, row.cr_with_means, row.rer].map(|x| significant(x, 3));
        [row.variant.to_string(), row.ranks.clone(), cr, with_means, rer]
    });
    blocks.push(table(["method", "highest ranks tried", "CR", "CR with means", "RER"], cells));
    blocks.push("## Which to choose".into());
    blocks.extend(like_for_like::findings(&tables.like));
    blocks.push("## Figures".into());
    blocks.extend(figures.iter().map(show));
    file(blocks)
}

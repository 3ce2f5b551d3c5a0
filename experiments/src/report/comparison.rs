//! The report on a user's data.

use mcca::sizes;

use super::{advice, file, findings, plain, show, table};
use crate::figures::Figure;
use crate::keys::Variant;
use crate::rows::Tables;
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
            sizes(set.shape())
        ),
    ];
    if set.shape().len() == 1 {
        blocks.push("With one mode, MCCA has CCA's objective and MPCA is PCA, so their curves can lie on each other.".into());
    }
    blocks.extend(skipped.iter().map(|line| format!("{}.", line.replace(char::is_control, " "))));
    blocks.extend(findings::unconverged(&tables.rer));
    blocks.push("## Which to choose".into());
    blocks.extend(advice::blocks(tables));
    blocks.push("## The methods side by side".into());
    let highest = Variant::ALL
        .into_iter()
        .filter_map(|variant| tables.like.iter().rfind(|row| row.variant == variant));
    let cells = highest.map(|row| {
        let [cr, with_means, rer] = [row.cr, row.cr_with_means, row.rer].map(|x| significant(x, 3));
        [row.variant.to_string(), row.ranks.to_string(), cr, with_means, rer]
    });
    blocks.push(table(["method", "highest ranks tried", "CR", "CR with means", "RER"], cells));
    blocks.extend(findings::ratios(&tables.like));
    blocks.extend(findings::acceleration(&tables.acceleration));
    blocks.push("## Figures".into());
    blocks.extend(figures.iter().map(show));
    file(blocks)
}

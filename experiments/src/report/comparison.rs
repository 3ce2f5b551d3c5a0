//! The report on a user's data.

use mcca::sizes;

use super::markdown::{plain, show, table};
use super::{advice, file, findings};
use crate::figures::Figure;
use crate::keys::Variant;
use crate::rows::Tables;
use crate::sweeps::Set;
use crate::table::significant;

/// `preprocessing` describes any scaling and filling, and `warnings` are sentences without a full stop.
pub fn write(
    set: &Set,
    tables: &Tables,
    figures: &[Figure],
    preprocessing: &[String],
    warnings: &[String],
) -> (String, Vec<u8>) {
    let mut blocks = vec![
        format!("# Four methods on {}", plain(&set.id.to_string())),
        format!(
            "The data has {} samples of {}, and every method was fitted with the defaults of `mcca fit`. \
             RER is the share of the data's squared norm that a reconstruction misses. CR is the size of \
             what is stored, as a share of the data's size. MCCA and CCA (*common* component analysis) \
             reconstruct from each group's own mean, which CR does not count unless that is stated.",
            set.len(),
            sizes(set.shape())
        ),
    ];
    blocks.extend_from_slice(preprocessing);
    if set.shape().len() == 1 {
        blocks.push("With one mode, MCCA has CCA's objective and MPCA is PCA, so their curves can lie on each other.".into());
    }
    if !warnings.is_empty() {
        blocks.push("## Warnings".into());
        blocks.push(
            "Read these first, since the advice below does not take them into account.".into(),
        );
    }
    for warning in warnings {
        // A warning quotes the user's names, and a code block shows those as they are.
        blocks.push(format!("    {}.", warning.replace(char::is_control, " ")));
    }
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
    file::from_blocks(blocks)
}

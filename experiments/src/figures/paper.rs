//! The list of the paper's figures, with the photos and the objective after them.

use anyhow::Result;
use charts::{Panel, Scale, Series};
use mcca::Method;

use super::figure::{Description, Figure};
use super::starts::{self, MODES};
use super::{comparison, style, surface};
use crate::keys::Dataset;
use crate::rows::{ContractionRow, RerRow, Tables};
use crate::table::Row;

/// Every figure whose rows are in `tables`, in the paper's order.
pub fn all(tables: &Tables) -> Result<Vec<Figure>> {
    let rer = |dataset, name: &str, title: &str, caption| {
        let about =
            Description { name: name.into(), title: title.into(), caption, table: RerRow::FILE };
        comparison::rer(about, tables, &dataset)
    };
    let figures = [
        rer(
            Dataset::Orl,
            "fig1_rer_orl",
            "Figure 1. RER against CR on the ORL faces",
            "Each curve shows how one method's error falls as it may store more, for the faces of 10, \
             20 and 40 people.",
        )?,
        surface::figure(&tables.contraction)?,
        alphas_by_rank(&tables.contraction)?,
        starts::alphas(tables, "4", 3)?,
        starts::iterations(tables, "5", 3)?,
        starts::alphas(tables, "6", 20)?,
        starts::iterations(tables, "7", 20)?,
        rer(
            Dataset::Ar,
            "figS1_rer_ar",
            "Figure S1. RER against CR on Cropped AR",
            "This is the comparison of Figure 1 on colour images of 10, 25 and 50 men.",
        )?,
        rer(
            Dataset::Mnist,
            "figS2_rer_mnist",
            "Figure S2. RER against CR on the MNIST digits",
            "The curves are ours, and the crosses are the values read from the published figure. The \
             paper's text speaks of 10 images of each digit (a), but its figure was made from 50 (b).",
        )?,
        starts::alphas(tables, "S3", 10)?,
        starts::alphas(tables, "S4", 40)?,
        starts::iterations(tables, "S5", 10)?,
        starts::iterations(tables, "S6", 40)?,
        rer(
            Dataset::Photos,
            "rer_photos",
            "RER against CR on colour photos (not the paper's data)",
            "This is the comparison of Figure 1 on samples of three modes: tiles of seven photographs, \
             which have the size of the paper's colour faces.",
        )?,
        starts::first_objective(tables)?,
        starts::objective_by_iteration(&tables.objective)?,
    ];
    Ok(figures.into_iter().flatten().collect())
}

fn alphas_by_rank(rows: &[ContractionRow]) -> Result<Option<Figure>> {
    let panel = |k: usize| {
        let other = 1 - k;
        let ranks = |row: &ContractionRow| [row.rank_1, row.rank_2];
        let shown = rows.iter().filter(|row| ranks(row)[other] == 1);
        let points = shown.map(|row| (ranks(row)[k] as f64, [row.alpha_1, row.alpha_2][k]));
        let (mode, y_label) = MODES[k];
        Panel {
            title: format!("{mode}, with R{} = 1", other + 1),
            x_label: format!("rank R{}", k + 1),
            y_label: y_label.into(),
            scale: Scale::WholeX,
            series: vec![Series::line(style::method(Method::Mcca), points)],
        }
    };
    let about = Description {
        name: "fig3_alpha_by_rank".into(),
        title: "Figure 3. Contraction ratios against rank, ORL with 20 groups".into(),
        caption: "Each curve is a cut through one surface of Figure 2, and shows how fast that mode's \
                  contraction ratio approaches one.",
        table: ContractionRow::FILE,
    };
    Figure::of_panels(about, vec![panel(0), panel(1)])
}

//! The figures that compare methods, for the paper's data and for anyone's.

use anyhow::Result;

use super::chart::{self, Panel, Scale, Series};
use super::style::Style;
use super::{Figure, shortened};
use crate::rows::{LikeRow, RerRow, SetId, Variant, distinct};
use crate::table::Row;

const CR: &str = "compression ratio (CR)";

fn title(set: &SetId) -> String {
    SetId { dataset: shortened(&set.dataset, 36), ..set.clone() }.to_string()
}

/// RER against CR, with a panel for each `wanted` set.
pub fn rer(
    name: &str,
    heading: &str,
    rows: &[RerRow],
    wanted: impl Fn(&SetId) -> bool,
) -> Result<Option<Figure>> {
    let panel = |set: &SetId| {
        let series = Variant::PAPER.map(|Variant { method, .. }| {
            let rows = rows.iter().filter(|row| row.set == *set && row.method == method);
            Series::line(Style::method(method), rows.map(|row| (row.cr, row.rer)))
        });
        Panel {
            title: title(set),
            x_label: CR,
            y_label: "reconstruction error rate (RER)",
            scale: Scale::Linear,
            series: series.into(),
        }
    };
    let sets = distinct(rows, |row| &row.set).into_iter().filter(|set| wanted(set));
    chart::figure(name, heading, RerRow::FILE, sets.map(panel).collect())
}

/// One figure for each set. A user's name never goes into a file's, so that needs `named`.
pub fn like_for_like(rows: &[LikeRow], named: bool) -> Result<Vec<Figure>> {
    let figure = |set: &SetId| {
        let panel = |title: &str, x_label, y_label, point: fn(&LikeRow) -> Option<(f64, f64)>| {
            let series = Variant::ALL.map(|variant| {
                let rows = rows.iter().filter(|row| row.set == *set && row.variant == variant);
                Series::line(Style::variant(variant), rows.filter_map(point))
            });
            Panel {
                title: title.into(),
                x_label,
                y_label,
                scale: Scale::LogY,
                series: series.into(),
            }
        };
        let panels = vec![
            panel("means not counted", CR, "RER", |row| Some((row.cr, row.rer))),
            panel("means counted", "CR with the means", "RER", |row| {
                Some((row.cr_with_means, row.rer))
            }),
            panel("held-out samples", CR, "held-out RER", |row| Some((row.cr, row.rer_held_out?))),
            panel("what MCCA minimises", CR, "covariance error", |row| {
                Some((row.cr, row.covariance_error?))
            }),
        ];
        let name = match set.samples_per_group.filter(|_| named) {
            Some(samples) => format!("like_for_like_{}_{}x{samples}", set.dataset, set.groups),
            None => "like_for_like".into(),
        };
        chart::figure(&name, &format!("Like for like: {}", title(set)), LikeRow::FILE, panels)
    };
    distinct(rows, |row| &row.set).into_iter().filter_map(|set| figure(set).transpose()).collect()
}

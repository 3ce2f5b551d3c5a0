//! The figures that compare methods, for the paper's data and for anyone's.

use anyhow::Result;

use charts::{Panel, Scale, Series, Shape, shortened};
use mcca::Update;

use super::{Figure, style};
use crate::keys::{Dataset, SetId, Variant, Weighted, distinct};
use crate::rows::{AccelerationRow, GroupRow, LikeRow, RerRow, Tables};
use crate::table::Row;

/// The width of each of a rank's two bars.
const BAR: f64 = 0.4;

const CR: &str = "compression ratio (CR)";

fn title(set: &SetId) -> String {
    SetId { dataset: Dataset::Own(shortened(&set.dataset.to_string(), 36)), ..set.clone() }
        .to_string()
}

/// The file's name for a figure of one set. A user's name never goes into it.
fn file_name(stem: &str, set: &SetId) -> String {
    match (&set.dataset, set.samples_per_group) {
        (Dataset::Own(_), _) | (_, None) => stem.into(),
        (dataset, Some(samples)) => {
            format!("{stem}_{}_{}x{samples}", dataset.to_string().to_lowercase(), set.groups)
        }
    }
}

/// RER against CR, with a panel for each set of `dataset`.
pub fn rer(
    name: &str,
    heading: &str,
    rows: &[RerRow],
    dataset: &Dataset,
) -> Result<Option<Figure>> {
    let panel = |set: &SetId| {
        let series = Variant::PAPER.map(|Variant { method, .. }| {
            let rows = rows.iter().filter(|row| row.set == *set && row.method == method);
            Series::line(style::method(method), rows.map(|row| (row.cr, row.rer)))
        });
        Panel {
            title: title(set),
            x_label: CR.into(),
            y_label: "reconstruction error rate (RER)",
            scale: Scale::Linear,
            series: series.into(),
        }
    };
    let sets = distinct(rows, |row| &row.set).into_iter().filter(|set| set.dataset == *dataset);
    Figure::of_panels(name, heading, RerRow::FILE, sets.map(panel).collect())
}

/// The figures behind the advice: two for each set, and the acceleration.
pub fn advising(tables: &Tables) -> Result<Vec<Figure>> {
    let sets = distinct(&tables.like, |row| &row.set);
    let like = sets.iter().map(|set| like_for_like(&tables.like, set));
    let groups = sets.iter().map(|set| group_errors(&tables.groups, set));
    like.chain(groups)
        .chain([acceleration(&tables.acceleration)])
        .filter_map(Result::transpose)
        .collect()
}

fn like_for_like(rows: &[LikeRow], set: &SetId) -> Result<Option<Figure>> {
    let panel = |title: &str, x_label, y_label, point: fn(&LikeRow) -> Option<(f64, f64)>| {
        let series = Variant::ALL.map(|variant| {
            let rows = rows.iter().filter(|row| row.set == *set && row.variant == variant);
            Series::line(style::variant(variant), rows.filter_map(point))
        });
        Panel {
            title: title.into(),
            x_label: String::from(x_label),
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
        panel("what MCCA minimises", CR, "pooled covariance error", |row| {
            Some((row.cr, row.covariance_error?))
        }),
    ];
    let heading = format!("Like for like: {}", title(set));
    Figure::of_panels(&file_name("like_for_like", set), &heading, LikeRow::FILE, panels)
}

fn group_errors(rows: &[GroupRow], set: &SetId) -> Result<Option<Figure>> {
    let panel = |title: &str, error: fn(&GroupRow) -> Option<f64>| {
        let series = Weighted::ALL.map(|method| {
            let rows = rows.iter().filter(|row| row.set == *set && row.method == method);
            Series::line(
                style::weighted(method),
                rows.filter_map(|row| Some((row.ranks.step(), error(row)?))),
            )
        });
        Panel {
            title: title.into(),
            x_label: "rank".into(),
            y_label: "covariance error",
            scale: Scale::WholeX,
            series: series.into(),
        }
    };
    let panels = vec![
        panel("pooled", |row| Some(row.pooled)),
        panel("mean over the groups", |row| Some(row.mean)),
        panel("worst group", |row| Some(row.worst)),
        panel("pooled, held out", |row| row.pooled_held_out),
        panel("mean, held out", |row| row.mean_held_out),
        panel("worst group, held out", |row| row.worst_held_out),
    ];
    let heading = format!("Covariance error by group: {}", title(set));
    Figure::of_panels(&file_name("group_error", set), &heading, GroupRow::FILE, panels)
}

fn acceleration(rows: &[AccelerationRow]) -> Result<Option<Figure>> {
    let panel = |set: &SetId| {
        let bars = |(update, offset): (Update, f64)| {
            let rows = rows.iter().filter(|row| row.set == *set && row.update == update);
            let points = rows.map(|row| (row.ranks.step() + offset, row.iterations as f64));
            Series {
                style: style::update(update),
                shape: Shape::Bars(BAR),
                points: points.collect(),
            }
        };
        let series = [(Update::Sequential, -BAR / 2.0), (Update::Accelerated, BAR / 2.0)].map(bars);
        Panel {
            title: title(set),
            x_label: "rank".into(),
            y_label: "sweeps",
            scale: Scale::WholeX,
            series: series.into(),
        }
    };
    let panels = distinct(rows, |row| &row.set).into_iter().map(panel).collect();
    Figure::of_panels(
        "acceleration",
        "MCCA's sweeps with and without acceleration",
        AccelerationRow::FILE,
        panels,
    )
}

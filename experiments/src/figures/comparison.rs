//! The figures that compare methods, for the paper's data and for anyone's.

use anyhow::Result;

use charts::{Panel, Scale, Series, Shape, shortened};
use mcca::Update;

use super::figure::{Description, Figure};
use super::style;
use crate::keys::{Dataset, SetId, Variant, Weighted, distinct};
use crate::rows::{AccelerationRow, GroupRow, LikeRow, Tables};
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

/// RER against CR, with a panel for each set of `dataset`, and any published values as crosses.
pub fn rer(about: Description, tables: &Tables, dataset: &Dataset) -> Result<Option<Figure>> {
    let panel = |set: &SetId| {
        let mut series = Vec::new();
        for Variant { method, .. } in Variant::PAPER {
            let rows = tables.rer.iter().filter(|row| row.set == *set && row.method == method);
            series.push(Series::line(style::method(method), rows.map(|row| (row.cr, row.rer))));
        }
        let published = tables.published_rer.iter().filter(|row| row.set == *set);
        let points = published.map(|row| (row.cr, row.published)).collect();
        series.push(Series { style: style::published(), shape: Shape::Markers, points });
        Panel {
            title: title(set),
            x_label: CR.into(),
            y_label: "reconstruction error rate (RER)".into(),
            scale: Scale::Linear,
            series,
        }
    };
    let sets = distinct(&tables.rer, |row| &row.set);
    let panels = sets.into_iter().filter(|set| set.dataset == *dataset).map(panel);
    Figure::of_panels(about, panels.collect())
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
    let panel = |title: &str, x_label, y_label: &str, point: fn(&LikeRow) -> Option<(f64, f64)>| {
        let series = Variant::ALL.map(|variant| {
            let rows = rows.iter().filter(|row| row.set == *set && row.variant == variant);
            Series::line(style::variant(variant), rows.filter_map(point))
        });
        Panel {
            title: title.into(),
            x_label: String::from(x_label),
            y_label: y_label.into(),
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
    ];
    let about = Description {
        name: file_name("like_for_like", set),
        title: format!("Like for like: {}", title(set)),
        caption: "Panel (a) compares the methods as the paper does, and adds MPCA and PCA with group \
                  means. Panel (b) counts the means as storage. Panel (c) fits the first half of each \
                  group, and measures the error on the second half.",
        table: LikeRow::FILE,
    };
    Figure::of_panels(about, panels)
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
            y_label: "covariance error".into(),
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
    let about = Description {
        name: file_name("group_error", set),
        title: format!("Covariance error by group: {}", title(set)),
        caption: "The panels show the share of the covariances that each method's bases miss: of all \
                  groups pooled, of the average group and of the worst group. Those marked \"held out\" \
                  fit the first half of each group, and measure the error on the second half.",
        table: GroupRow::FILE,
    };
    Figure::of_panels(about, panels)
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
            y_label: "iterations".into(),
            scale: Scale::WholeX,
            series: series.into(),
        }
    };
    let panels = distinct(rows, |row| &row.set).into_iter().map(panel).collect();
    let about = Description {
        name: "acceleration".into(),
        title: "MCCA's iterations with and without acceleration".into(),
        caption: "Each pair of bars counts the iterations of one fit, with the paper's update \
                  (sequential) and with our accelerated one.",
        table: AccelerationRow::FILE,
    };
    Figure::of_panels(about, panels)
}

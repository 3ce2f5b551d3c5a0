//! The paper's figures, the photos, and the objective by sweep.

use anyhow::Result;
use charts::{BAR, Panel, Scale, Series, Shape};
use mcca::{Init, Method, Update};

use super::{Figure, comparison, style, surface};
use crate::keys::Dataset;
use crate::rows::{ContractionRow, InitRow, ObjectiveRow, Quantity, Tables};
use crate::table::Row;

/// Each start, and where its bar stands beside the rank.
const STARTS: [(Init, f64); 3] = [(Init::Qp, -BAR), (Init::Fix, 0.0), (Init::Random, BAR)];

/// Each mode's title and axis label.
const MODES: [(&str, &str); 2] =
    [("width", "contraction ratio α(1)"), ("height", "contraction ratio α(2)")];

/// Every figure whose rows are in `tables`, in the paper's order.
pub fn all(tables: &Tables) -> Result<Vec<Figure>> {
    let rer = |name, title, dataset| comparison::rer(name, title, &tables.rer, &dataset);
    let figures = [
        rer("fig1_rer_orl", "Figure 1. RER against CR on the ORL faces", Dataset::Orl)?,
        surface::figure(
            "fig2_alpha_surfaces",
            "Figure 2. Contraction ratios over both ranks, ORL with 20 groups",
            &tables.contraction,
        )?,
        alphas_by_rank(&tables.contraction)?,
        alphas(tables, "4", 3)?,
        iterations(tables, "5", 3)?,
        alphas(tables, "6", 20)?,
        iterations(tables, "7", 20)?,
        rer("figS1_rer_ar", "Figure S1. RER against CR on Cropped AR", Dataset::Ar)?,
        rer("figS2_rer_mnist", "Figure S2. RER against CR on the MNIST digits", Dataset::Mnist)?,
        alphas(tables, "S3", 10)?,
        alphas(tables, "S4", 40)?,
        iterations(tables, "S5", 10)?,
        iterations(tables, "S6", 40)?,
        rer(
            "rer_photos",
            "RER against CR on colour photos (not the paper's data)",
            Dataset::Photos,
        )?,
        objective(&tables.objective)?,
    ];
    Ok(figures.into_iter().flatten().collect())
}

fn alphas_by_rank(rows: &[ContractionRow]) -> Result<Option<Figure>> {
    let panel = |k: usize, x_label, other| {
        let points = rows.iter().map(|row| ([row.rank_1, row.rank_2], [row.alpha_1, row.alpha_2]));
        let points = points
            .filter(|(ranks, _)| ranks[1 - k] == 1)
            .map(|(ranks, alphas)| (ranks[k] as f64, alphas[k]));
        let series = vec![Series::line(style::method(Method::Mcca), points)];
        Panel {
            title: format!("{}, with {other} = 1", MODES[k].0),
            x_label: String::from(x_label),
            y_label: MODES[k].1,
            scale: Scale::WholeX,
            series,
        }
    };
    let title = "Figure 3. Contraction ratios against rank, ORL with 20 groups";
    Figure::of_panels(
        "fig3_alpha_by_rank",
        title,
        ContractionRow::FILE,
        vec![panel(0, "rank R1", "R2"), panel(1, "rank R2", "R1")],
    )
}

/// The three starts by rank, and over them the published values of `quantity`, if any were read.
fn starts(tables: &Tables, groups: usize, shape: Shape, quantity: Quantity) -> Vec<Series> {
    let x = |rank: usize, offset| rank as f64 + if shape == Shape::Line { 0.0 } else { offset };
    let ours = STARTS.map(|(init, offset)| {
        let points =
            tables.starts(groups, init).map(|row| (x(row.run.rank, offset), row.get(quantity)));
        Series { style: style::start(init), shape, points: points.collect() }
    });
    let published = STARTS.into_iter().flat_map(|(init, offset)| {
        let rows = tables.published.iter().filter(move |row| {
            row.groups == groups && row.quantity == quantity && row.init == init
        });
        rows.map(move |row| (x(row.rank, offset), row.published))
    });
    ours.into_iter()
        .chain([Series {
            style: style::published(),
            shape: Shape::Markers,
            points: published.collect(),
        }])
        .collect()
}

fn alphas(tables: &Tables, number: &str, groups: usize) -> Result<Option<Figure>> {
    let panels = [0, 1].map(|k| {
        let series = starts(tables, groups, Shape::Line, [Quantity::Alpha1, Quantity::Alpha2][k]);
        Panel {
            title: MODES[k].0.into(),
            x_label: "rank R1 = R2".into(),
            y_label: MODES[k].1,
            scale: Scale::WholeX,
            series,
        }
    });
    let title = format!(
        "Figure {number}. Contraction ratios of the three starts, ORL with {groups} groups"
    );
    Figure::of_panels(
        &format!("fig{number}_alpha_orl{groups}"),
        &title,
        InitRow::FILE,
        panels.into(),
    )
}

fn iterations(tables: &Tables, number: &str, groups: usize) -> Result<Option<Figure>> {
    let series = starts(tables, groups, Shape::Bars(BAR), Quantity::Iterations);
    let panel = Panel {
        title: format!("ORL with {groups} groups"),
        x_label: "rank R1 = R2".into(),
        y_label: "iterations",
        scale: Scale::WholeX,
        series,
    };
    let title = format!("Figure {number}. Iterations from the three starts");
    Figure::of_panels(
        &format!("fig{number}_iterations_orl{groups}"),
        &title,
        InitRow::FILE,
        vec![panel],
    )
}

fn objective(rows: &[ObjectiveRow]) -> Result<Option<Figure>> {
    let panel = |groups, rank| {
        let series = STARTS.map(|(init, _)| {
            let wanted = (groups, rank, Update::Published, init);
            let rows = rows.iter().filter(|row| {
                (row.run.groups, row.run.rank, row.run.update, row.run.init) == wanted
            });
            Series::line(style::start(init), rows.map(|row| (row.sweep as f64, row.objective)))
        });
        let title = format!("{groups} groups, ranks {rank}x{rank}");
        Panel {
            title,
            x_label: "sweep (0 is the start)".into(),
            y_label: "objective, as a share of full rank",
            scale: Scale::WholeX,
            series: series.into(),
        }
    };
    let title = "The objective by sweep on ORL, under the published update";
    Figure::of_panels(
        "objective_by_sweep",
        title,
        ObjectiveRow::FILE,
        vec![panel(3, 5), panel(20, 5)],
    )
}

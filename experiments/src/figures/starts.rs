//! The figures that compare the starts QP, FIX and RANDOM.

use anyhow::Result;
use charts::{BAR, Panel, Scale, Series, Shape};
use mcca::{Init, Update};

use super::figure::{Description, Figure};
use super::style;
use crate::keys::distinct;
use crate::rows::{InitRow, ObjectiveRow, Quantity, Tables};
use crate::table::Row;

/// Each start, and how far its bar stands from the rank that it belongs to.
const STARTS: [(Init, f64); 3] = [(Init::Qp, -BAR), (Init::Fix, 0.0), (Init::Random, BAR)];

/// For each mode, the title of its panel and the label of its y axis.
pub const MODES: [(&str, &str); 2] =
    [("width", "contraction ratio α(1)"), ("height", "contraction ratio α(2)")];

/// The name of the figure of the objective at the start.
pub const FIRST_OBJECTIVE: &str = "objective_at_start";

/// Where a start's value at `rank` is drawn along the x axis.
fn position(rank: usize, shape: Shape, offset: f64) -> f64 {
    if shape == Shape::Line { rank as f64 } else { rank as f64 + offset }
}

/// One series for each start, and error bars for RANDOM. `estimate` gives a row's mean over its trials
/// and their standard deviation.
fn by_rank(
    tables: &Tables,
    groups: usize,
    shape: Shape,
    estimate: impl Fn(&InitRow) -> (f64, f64),
) -> Vec<Series> {
    let mut series = Vec::new();
    for (init, offset) in STARTS {
        let x = |row: &InitRow| position(row.run.rank, shape, offset);
        let points = tables.starts(groups, init).map(|row| (x(row), estimate(row).0));
        series.push(Series { style: style::start(init), shape, points: points.collect() });
        if init == Init::Random {
            let intervals = tables.starts(groups, init).map(|row| {
                let (mean, deviation) = estimate(row);
                (x(row), [(mean - deviation).max(0.0), mean + deviation])
            });
            series.push(Series::error_bars(style::deviation_of_random(), intervals));
        }
    }
    series
}

/// A panel of `quantity` by rank, with the published values as crosses if any were read.
fn panel(
    tables: &Tables,
    groups: usize,
    quantity: Quantity,
    shape: Shape,
    (title, y_label): (&str, &'static str),
) -> Panel {
    let mut series =
        by_rank(tables, groups, shape, |row| (row.get(quantity), row.deviation(quantity)));
    let mut crosses = Vec::new();
    for (init, offset) in STARTS {
        let wanted = (groups, quantity, init);
        let rows =
            tables.published.iter().filter(|row| (row.groups, row.quantity, row.init) == wanted);
        crosses.extend(rows.map(|row| (position(row.rank, shape, offset), row.published)));
    }
    series.push(Series { style: style::published(), shape: Shape::Markers, points: crosses });
    Panel {
        title: title.into(),
        x_label: "rank R1 = R2".into(),
        y_label: y_label.into(),
        scale: Scale::WholeX,
        series,
    }
}

pub fn alphas(tables: &Tables, number: &str, groups: usize) -> Result<Option<Figure>> {
    let about = Description {
        name: format!("fig{number}_alpha_orl{groups}"),
        title: format!(
            "Figure {number}. Contraction ratios of the three starts, ORL with {groups} groups"
        ),
        caption: "Each panel shows one mode's contraction ratio under the three starts. RANDOM is the \
                  mean of 50 draws, with bars of one standard deviation (SD) to each side.",
        table: InitRow::FILE,
    };
    let width = panel(tables, groups, Quantity::Alpha1, Shape::Line, MODES[0]);
    let height = panel(tables, groups, Quantity::Alpha2, Shape::Line, MODES[1]);
    Figure::of_panels(about, vec![width, height])
}

pub fn iterations(tables: &Tables, number: &str, groups: usize) -> Result<Option<Figure>> {
    let about = Description {
        name: format!("fig{number}_iterations_orl{groups}"),
        title: format!("Figure {number}. Iterations from the three starts"),
        caption: "Each bar is the number of iterations that MCCA needs to converge from one start. \
                  RANDOM is the mean of 50 draws, with one standard deviation (SD) to each side.",
        table: InitRow::FILE,
    };
    let title = format!("ORL with {groups} groups");
    let bars =
        panel(tables, groups, Quantity::Iterations, Shape::Bars(BAR), (&title, "iterations"));
    Figure::of_panels(about, vec![bars])
}

pub fn first_objective(tables: &Tables) -> Result<Option<Figure>> {
    let percentage_of_best = |row: &InitRow| {
        let factor = 100.0 / tables.best_objective(&row.run);
        (factor * row.first_objective, factor * row.first_objective_sd)
    };
    let panel = |groups| Panel {
        title: format!("{groups} groups"),
        x_label: "rank R1 = R2".into(),
        y_label: "% of the best objective found".into(),
        scale: Scale::WholeX,
        series: by_rank(tables, groups, Shape::Line, percentage_of_best),
    };
    let about = Description {
        name: FIRST_OBJECTIVE.into(),
        title: "How near each start lies to the optimum, on the ORL faces".into(),
        caption: "Each point is the objective before the first iteration, as a percentage of the \
                  highest objective that any fit reached with those groups and ranks. A start near the \
                  global optimum would lie near 100.",
        table: InitRow::FILE,
    };
    let group_counts = distinct(&tables.initialization, |row| row.run.groups);
    Figure::of_panels(about, group_counts.into_iter().map(panel).collect())
}

pub fn objective_by_iteration(rows: &[ObjectiveRow]) -> Result<Option<Figure>> {
    let panel = |groups, rank| {
        let line = |(init, _)| {
            let wanted = (groups, rank, Update::Published, init);
            let of_run = rows.iter().filter(|row| {
                (row.run.groups, row.run.rank, row.run.update, row.run.init) == wanted
            });
            Series::line(style::start(init), of_run.map(|row| (row.sweep as f64, row.objective)))
        };
        Panel {
            title: format!("{groups} groups, ranks {rank}x{rank}"),
            x_label: "iteration (0 is the start)".into(),
            y_label: "objective, as a share of full rank".into(),
            scale: Scale::WholeX,
            series: STARTS.map(line).into(),
        }
    };
    let about = Description {
        name: "objective_by_sweep".into(),
        title: "The objective by iteration on ORL, with the update of the authors' code".into(),
        caption: "Each curve follows one fit from its start to convergence. RANDOM is a single draw.",
        table: ObjectiveRow::FILE,
    };
    Figure::of_panels(about, vec![panel(3, 5), panel(20, 5)])
}

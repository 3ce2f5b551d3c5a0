//! Panels of lines and bars in a grid, over one legend.

use plotters::coord::ranged1d::ValueFormatter;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::axis::Axis;
use crate::page::{Area, Page, Result, text};
use crate::style::Style;

const PANEL: (u32, u32) = (800, 620);
const LEGEND_LINE: u32 = 50;
const LEGEND_INDENT: u32 = 60;
const LEGEND_ENTRY: u32 = 400;
/// The width of a bar that is one of three in a group, and so the distance between them.
pub const BAR: f64 = 0.27;

/// How the points of a series are drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Line,
    /// Bars of this width.
    Bars(f64),
    Markers,
    /// Vertical intervals. The points come in pairs: each interval's lower end, then its upper end.
    ErrorBars,
    /// Small, translucent markers for many points.
    Dots,
    /// A translucent polygon, such as a band about a curve.
    Area,
}

/// Points (x, y) that are drawn in one style and shape.
pub struct Series {
    pub style: Style,
    pub shape: Shape,
    pub points: Vec<(f64, f64)>,
}

impl Series {
    pub fn line(style: Style, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { style, shape: Shape::Line, points: points.into_iter().collect() }
    }

    /// One vertical interval for each x, from the lower to the upper of its two ends.
    pub fn error_bars(style: Style, intervals: impl IntoIterator<Item = (f64, [f64; 2])>) -> Self {
        let ends = intervals.into_iter().flat_map(|(x, ends)| ends.map(|y| (x, y)));
        Self { style, shape: Shape::ErrorBars, points: ends.collect() }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    /// The x axis has ticks at whole numbers only, as for ranks or iterations.
    WholeX,
    LogY,
}

/// One plot, with a title, two labelled axes and its series.
pub struct Panel {
    pub title: String,
    pub x_label: String,
    /// The y axis of a panel without this label has no ticks.
    pub y_label: String,
    pub scale: Scale,
    pub series: Vec<Series>,
}

/// The SVG of lettered panels under a title. All panels have the same two axes, so that they can be
/// compared by eye. None if there is nothing to draw.
pub fn grid(title: &str, mut panels: Vec<Panel>) -> Result<Option<String>> {
    for panel in &mut panels {
        panel.series.retain(|series| !series.points.is_empty());
    }
    panels.retain(|panel| !panel.series.is_empty());
    let (rows, columns) = match panels.len() {
        0 => return Ok(None),
        4 => (2, 2),
        count @ 5.. => (count.div_ceil(3), 3),
        count => (1, count),
    };
    let width = (PANEL.0 * columns as u32).max(1300);
    let legend = Legend::of(&panels, width);
    let height = PANEL.1 * rows as u32;
    let figure = Page::draw(title, (width, height + legend.height()), |page| {
        let (grid, below) = page.area.split_vertically(height);
        for ((area, panel), letter) in
            grid.split_evenly((rows, columns)).iter().zip(&panels).zip('a'..)
        {
            let title = if panels.len() > 1 {
                format!("({letter}) {}", panel.title)
            } else {
                panel.title.clone()
            };
            draw_panel(area, &title, panel, axes_around(&panels))?;
        }
        legend.draw(&below)
    });
    figure.map(Some)
}

/// The x and y axes that hold every point of `panels`, on the scale of the first panel.
pub(crate) fn axes_around(panels: &[Panel]) -> (Axis, Axis) {
    let all_series = panels.iter().flat_map(|panel| &panel.series);
    let has_bars = all_series.clone().any(|series| matches!(series.shape, Shape::Bars(_)));
    let points = all_series.flat_map(|series| &series.points);
    let xs = points.clone().map(|point| point.0);
    let ys = points.map(|point| point.1).chain(has_bars.then_some(0.0));
    match panels[0].scale {
        Scale::Linear => (Axis::around(xs), Axis::around(ys)),
        Scale::WholeX => (Axis::whole(xs), Axis::around(ys)),
        Scale::LogY => (Axis::around(xs), Axis::logarithmic(ys)),
    }
}

/// Draws `panel` in `area` under `title`, on the axes `x` and `y`.
pub(crate) fn draw_panel(
    area: &Area,
    title: &str,
    panel: &Panel,
    (x, y): (Axis, Axis),
) -> Result<()> {
    let y_label =
        format!("{}{}", panel.y_label, if y.is_logarithmic() { ", log scale" } else { "" });

    let has_y_ticks = !panel.y_label.is_empty();
    let y_axis = y.clone();
    area.draw_text(title, &text(32, HPos::Center), (area.dim_in_pixel().0 as i32 / 2 + 55, 25))?;
    let mut chart = ChartBuilder::on(area)
        .margin(15)
        .margin_top(55)
        .margin_right(40)
        .x_label_area_size(85)
        .y_label_area_size(140)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .y_label_formatter(&|value| {
            if has_y_ticks { y_axis.format_ext(value) } else { String::new() }
        })
        .x_desc(&panel.x_label)
        .y_desc(y_label)
        .label_style(("sans-serif", 28))
        .axis_desc_style(("sans-serif", 31))
        .axis_style(BLACK.stroke_width(2))
        .bold_line_style(RGBColor(225, 225, 225))
        .set_all_tick_mark_size(8)
        .draw()?;

    let root = area.strip_coord_spec();
    let (left, top) = root.get_base_pixel();
    let to_pixel = |point: (f64, f64)| {
        let (x, y) = chart.backend_coord(&point);
        (x - left, y - top)
    };
    // The first series lies on top of the others, and plain markers and error bars on top of all.
    let (markers, rest): (Vec<_>, Vec<_>) = panel
        .series
        .iter()
        .rev()
        .partition(|series| matches!(series.shape, Shape::Markers | Shape::ErrorBars));
    for Series { style, shape, points } in rest.into_iter().chain(markers) {
        match shape {
            Shape::Bars(width) => {
                for &(x, y) in points {
                    let corners =
                        [to_pixel((x - width / 2.0, y)), to_pixel((x + width / 2.0, 0.0))];
                    root.draw(&Rectangle::new(corners, style.colour.filled()))?;
                }
            }
            Shape::Area => {
                let corners: Vec<_> = points.iter().copied().map(to_pixel).collect();
                root.draw(&Polygon::new(corners, style.colour.mix(0.18)))?;
            }
            Shape::Dots => {
                for &point in points {
                    root.draw(&Circle::new(to_pixel(point), 6, style.colour.mix(0.6).filled()))?;
                }
            }
            Shape::ErrorBars => {
                for ends in points.chunks_exact(2) {
                    draw_error_bar(&root, style, to_pixel(ends[0]), to_pixel(ends[1]))?;
                }
            }
            _ => {
                let pixels = points.iter().copied().map(to_pixel).collect();
                draw_points(&root, style, *shape, pixels, 0..points.len())?;
            }
        }
    }
    Ok(())
}

/// A vertical line between two ends, with a cap on each.
fn draw_error_bar(area: &Area, style: &Style, low: (i32, i32), high: (i32, i32)) -> Result<()> {
    let cap = |(x, y): (i32, i32)| [(x - 7, y), (x + 7, y)];
    for line in [[low, high], cap(low), cap(high)] {
        area.draw(&PathElement::new(line, style.colour.stroke_width(2)))?;
    }
    Ok(())
}

/// A line through `points` if the shape has one, and markers on the `marked` ones.
fn draw_points(
    area: &Area,
    style: &Style,
    shape: Shape,
    points: Vec<(i32, i32)>,
    marked: std::ops::Range<usize>,
) -> Result<()> {
    let stroke = style.colour.stroke_width(3);
    match (shape, style.open) {
        (Shape::Line, true) => area.draw(&DashedPathElement::new(points.clone(), 10, 7, stroke))?,
        (Shape::Line, false) => area.draw(&PathElement::new(points.clone(), stroke))?,
        _ => {}
    }
    let Some(marker) = style.marker else { return Ok(()) };
    // Markers that would touch are left out, so that each keeps its shape.
    let mut last: Option<(i32, i32)> = None;
    for &(x, y) in &points[marked] {
        if shape == Shape::Line
            && last.is_some_and(|(a, b)| (x - a).pow(2) + (y - b).pow(2) < 20 * 20)
        {
            continue;
        }
        last = Some((x, y));
        let corners: Vec<_> =
            marker.outline().into_iter().map(|(dx, dy)| (x + dx, y + dy)).collect();
        area.draw(&Polygon::new(corners.clone(), if style.open { WHITE } else { style.colour }))?;
        if style.open || shape == Shape::Markers {
            area.draw(&PathElement::new(
                [&corners[..], &corners[..2]].concat(),
                style.colour.stroke_width(if style.open { 2 } else { 1 }),
            ))?;
        }
    }
    Ok(())
}

/// The legend of some panels, with one entry for each distinct labelled style and shape.
pub(crate) struct Legend<'a> {
    entries: Vec<(&'a Style, Shape)>,
    /// The distance from one entry to the next.
    step: u32,
    entries_a_line: usize,
}

impl<'a> Legend<'a> {
    /// The legend of `panels`, in lines that fit into `width`.
    pub fn of(panels: &'a [Panel], width: u32) -> Self {
        let mut entries = Vec::new();
        for series in panels.iter().flat_map(|panel| &panel.series) {
            let entry = (&series.style, series.shape);
            if !series.style.label.is_empty() && !entries.contains(&entry) {
                entries.push(entry);
            }
        }
        let step = match entries.iter().map(|entry| entry.0.label.len()).max().unwrap_or(0) {
            ..=10 => LEGEND_ENTRY * 2 / 3,
            11..=20 => LEGEND_ENTRY,
            _ => LEGEND_ENTRY * 3 / 2,
        };
        let most = if entries.len() > 4 { 3 } else { 4 };
        let fitting = (width.saturating_sub(LEGEND_INDENT) / step).clamp(1, most);
        Self { entries, step, entries_a_line: fitting as usize }
    }

    pub fn height(&self) -> u32 {
        LEGEND_LINE * self.entries.chunks(self.entries_a_line).len() as u32 + 20
    }

    pub fn draw(&self, area: &Area) -> Result<()> {
        for (entries, line) in self.entries.chunks(self.entries_a_line).zip(0..) {
            draw_legend_line(area, entries, line, self.step as i32)?;
        }
        Ok(())
    }
}

/// Draws one centred line of a legend, whose entries lie `step` apart.
fn draw_legend_line(area: &Area, entries: &[(&Style, Shape)], line: i32, step: i32) -> Result<()> {
    let left =
        (area.dim_in_pixel().0 as i32 - step * entries.len() as i32) / 2 + LEGEND_INDENT as i32;
    let y = LEGEND_LINE as i32 * line + 25;
    for (&(style, shape), x) in entries.iter().zip((left..).step_by(step as usize)) {
        match shape {
            Shape::Bars(_) => area.draw(&Rectangle::new(
                [(x + 25, y - 12), (x + 70, y + 12)],
                style.colour.filled(),
            ))?,
            Shape::Dots => area.draw(&Circle::new((x + 55, y), 10, style.colour.filled()))?,
            Shape::ErrorBars => draw_error_bar(area, style, (x + 50, y + 15), (x + 50, y - 15))?,
            _ => draw_points(area, style, shape, vec![(x, y), (x + 35, y), (x + 70, y)], 1..2)?,
        }
        area.draw_text(&style.label, &text(31, HPos::Left), (x + 85, y))?;
    }
    Ok(())
}

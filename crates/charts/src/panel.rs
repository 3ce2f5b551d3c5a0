//! One panel of lines, bars or points.

use plotters::coord::ranged1d::ValueFormatter;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use crate::area::{Area, Result};
use crate::axis::Axis;
use crate::lettering::draw_within;
use crate::style::{Marker, Style};

/// The size of the ticks' labels.
const TICK_TEXT: u32 = 28;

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
    /// The x axis has coordinates, and spans no more than those.
    PlacesX,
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
        Scale::PlacesX => (Axis::spanning(xs), Axis::around(ys)),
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
    let (width, height) = area.dim_in_pixel();
    let above = if title.is_empty() { 20 } else { 55 };
    let below = 100;
    let left = 75 + if has_y_ticks { y.label_width(TICK_TEXT).max(60) } else { 0 };
    let right = (x.label_width(TICK_TEXT) / 2).max(30);
    let across = width.saturating_sub(left + right);
    let up = height.saturating_sub(above + below);
    let x = x.across(across, TICK_TEXT);
    let y = y.spaced(up, TICK_TEXT);
    let y_axis = y.clone();
    let middle = ((left + across / 2) as i32, (above + up / 2) as i32);
    draw_within(area, title, 32, (middle.0, 25), false)?;
    draw_within(area, &panel.x_label, 31, (middle.0, height as i32 - 28), false)?;
    draw_within(area, &y_label, 31, (26, middle.1), true)?;
    let mut chart = ChartBuilder::on(area)
        .margin_top(above)
        .margin_right(right)
        .x_label_area_size(below)
        .y_label_area_size(left)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .y_label_formatter(&|value| {
            if has_y_ticks { y_axis.format_ext(value) } else { String::new() }
        })
        .label_style(("sans-serif", TICK_TEXT))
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
    let (markers, mut rest): (Vec<_>, Vec<_>) = panel
        .series
        .iter()
        .rev()
        .partition(|series| matches!(series.shape, Shape::Markers | Shape::ErrorBars));
    // Few dots lie on top of many, so that no small group is hidden. Those without a marker lie lowest.
    let dots = Vec::from_iter((0..rest.len()).filter(|&at| rest[at].shape == Shape::Dots));
    let mut by_size = Vec::from_iter(dots.iter().map(|&at| rest[at]));
    by_size.sort_by_key(|series| {
        (series.style.marker.is_some(), std::cmp::Reverse(series.points.len()))
    });
    dots.into_iter().zip(by_size).for_each(|(at, series)| rest[at] = series);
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
                    draw_dot(&root, style, to_pixel(point), 6, 0.6)?;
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

/// A dot of about this `radius`, which is round unless its style has a marker.
pub(crate) fn draw_dot(
    area: &Area,
    style: &Style,
    (x, y): (i32, i32),
    radius: i32,
    opacity: f64,
) -> Result<()> {
    let fill = style.colour.mix(opacity).filled();
    let Some(marker) = style.marker.filter(|&marker| marker != Marker::Circle) else {
        return area.draw(&Circle::new((x, y), radius, fill));
    };
    let corner = |(dx, dy): (i32, i32)| (x + dx * radius / 7, y + dy * radius / 7);
    area.draw(&Polygon::new(Vec::from_iter(marker.outline().into_iter().map(corner)), fill))
}

/// A vertical line between two ends, with a cap on each.
pub(crate) fn draw_error_bar(
    area: &Area,
    style: &Style,
    low: (i32, i32),
    high: (i32, i32),
) -> Result<()> {
    let cap = |(x, y): (i32, i32)| [(x - 7, y), (x + 7, y)];
    for line in [[low, high], cap(low), cap(high)] {
        area.draw(&PathElement::new(line, style.colour.stroke_width(2)))?;
    }
    Ok(())
}

/// A line through `points` if the shape has one, and markers on the `marked` ones.
pub(crate) fn draw_points(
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

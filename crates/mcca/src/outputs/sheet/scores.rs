//! The sheet's part on samples: their two leading core entries, with an ellipse for each group.

use std::collections::HashSet;
use std::f64::consts::TAU;

use charts::{Marker, Panel, Scale, Section, Series, Shape, Style, colours, shortened_apart};
use mcca_core::Control;

use super::basis::{MAX_NAME_CHARS, percent};
use super::entries::Entries;
use crate::error::Result;
use crate::model::{Centre, Model};
use crate::ordering::argsort_descending;
use crate::passes::{Pass, Score};
use crate::source::Source;
use crate::subsample::is_in_even_subset;
use crate::warning::Warning;
use crate::words::counted;

/// About the most samples that are drawn as points.
const MAX_POINTS: f64 = 1500.0;

/// The fewest points that a group keeps, unless there are very many groups.
const FEWEST_POINTS: f64 = 30.0;

/// A point lies apart if no drawn one is in its square, whose side is this share of the scores' spread.
const APART: f64 = 0.4;

/// The most groups that get an ellipse.
const MAX_ELLIPSES: usize = 60;

/// The number of corners that an ellipse is drawn with.
const CORNERS: usize = 48;

/// The radii in standard deviations that hold 95% of a normal distribution, in one dimension and in two.
const RADII: [f64; 2] = [1.959_964, 2.447_747];

/// The scores of one group: their moments by Welford's method, and those that are drawn.
#[derive(Clone, Default)]
struct GroupScores {
    count: usize,
    mean: [f64; 2],
    /// The sums of the squared deviations of x and of y, and of their products.
    scatter: [f64; 3],
    points: Vec<(f64, f64)>,
}

impl GroupScores {
    fn add(&mut self, x: f64, y: f64) {
        self.count += 1;
        let before = [x - self.mean[0], y - self.mean[1]];
        self.mean[0] += before[0] / self.count as f64;
        self.mean[1] += before[1] / self.count as f64;
        self.scatter[0] += before[0] * (x - self.mean[0]);
        self.scatter[1] += before[1] * (y - self.mean[1]);
        self.scatter[2] += before[0] * (y - self.mean[1]);
    }

    /// The ellipse of this `radius` in standard deviations, by the covariance's Cholesky factor.
    fn ellipse(&self, radius: f64) -> Vec<(f64, f64)> {
        let [xx, yy, xy] = self.scatter.map(|sum| sum / (self.count - 1) as f64);
        let along_x = xx.sqrt();
        let with_x = if along_x > 0.0 { xy / along_x } else { 0.0 };
        let along_y = (yy - with_x * with_x).max(0.0).sqrt();
        let corner = |at: usize| {
            let (sine, cosine) = (TAU * at as f64 / CORNERS as f64).sin_cos();
            (
                self.mean[0] + radius * along_x * cosine,
                self.mean[1] + radius * (with_x * cosine + along_y * sine),
            )
        };
        (0..=CORNERS).map(corner).collect()
    }
}

/// Chooses the samples that are drawn as points, so that no small group and no outlier is lost.
struct Thinning {
    /// For each group, the share of its samples that is evenly chosen.
    shares: Vec<f64>,
    sides: [f64; 2],
    occupied: HashSet<[i64; 2]>,
}

impl Thinning {
    /// For groups of these `counts`, whose scores have these root mean squares.
    fn new(counts: &[usize], spreads: [f64; 2]) -> Self {
        let of_all = MAX_POINTS / counts.iter().sum::<usize>() as f64;
        let fewest = FEWEST_POINTS.min(MAX_POINTS / counts.len() as f64);
        let shares = counts.iter().map(|&count| of_all.max(fewest / count as f64)).collect();
        Self { shares, sides: spreads.map(|spread| APART * spread), occupied: HashSet::new() }
    }

    /// Whether to draw the `point` of the sample with this `index` in group `g`.
    fn keeps(&mut self, g: usize, index: usize, point: (f64, f64)) -> bool {
        let square = [point.0 / self.sides[0], point.1 / self.sides[1]].map(|at| at.floor() as i64);
        let lies_apart = self.occupied.insert(square);
        // The groups start at different indices, so that not each of very many small ones has its first chosen.
        lies_apart || is_in_even_subset(index + g, self.shares[g])
    }
}

/// The sections on `samples`, from two passes over them, and any warnings about those.
pub(super) fn sections(
    model: &Model,
    entries: &Entries,
    samples: &Source,
    control: &Control,
) -> Result<(Vec<Section>, Vec<Warning>)> {
    let mut mapping = model.transform(samples, Centre::Pooled)?.control(control.clone());
    let score = Score { projection: model.projection.pooled(), filler: model.filler.clone() };
    let scores = score
        .run(&model.aligned(samples)?, control)
        .map_err(|error| samples.locate_error(error))?;
    let squares = &scores.core_squares;
    let mut entries = entries.leading(2, Some(squares));
    entries.truncate(2);

    let total: usize = samples.counts().iter().sum();
    let spread = |axis: usize| {
        entries.get(axis).map_or(1.0, |entry| (squares[entry.index] / total as f64).sqrt())
    };
    let mut thinning = Thinning::new(samples.counts(), [0, 1].map(spread));
    let mut groups = vec![GroupScores::default(); samples.names().len()];
    mapping.run(|batch| {
        for (&g, core) in batch.groups.iter().zip(batch.values.chunks_exact(squares.len())) {
            // With a single core entry, each group has a line of its own.
            let y = entries.get(1).map_or(-(g as f64), |entry| core[entry.index]);
            let point = (core[entries[0].index], y);
            if thinning.keeps(g, groups[g].count, point) {
                groups[g].points.push(point);
            }
            groups[g].add(point.0, point.1);
        }
        Ok(())
    })?;
    let kept = scores.sums.explained_variance().unwrap_or(0.0);
    let all_squares = squares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let variance = if groups.len() > 1 { "total variance" } else { "variance" };
    let label = |axis: usize| {
        let Some(entry) = entries.get(axis) else { return String::new() };
        let caveat = if entry.is_uncertain { " (unstable)" } else { "" };
        let share = percent(kept * squares[entry.index] / all_squares);
        format!("{}{caveat}: {share} of the {variance}", entry.name())
    };

    let drawn: usize = groups.iter().map(|group| group.points.len()).sum();
    let points = if drawn < total {
        format!(
            "{drawn} of the {total} samples: an even choice from each group, and any that lie apart from those"
        )
    } else {
        format!("all {total} samples")
    };
    let outline = if entries.len() == 2 { "An ellipse" } else { "A line" };
    let mut note = format!(
        "The points are {points}, about the pooled mean. {outline} comes from all samples of its group, and would hold 95% of them if they were normal."
    );
    if groups.len() > MAX_ELLIPSES {
        note += &format!(" Only the {MAX_ELLIPSES} largest groups have one.");
    }
    if groups.len() > 1 {
        note += " The total variance includes the differences between the groups' means.";
    }
    for warning in mapping.warnings() {
        if let Warning::BlankSamples(count) = warning {
            note += &format!(" At the centre are {} without any value.", counted(*count, "sample"));
        }
    }
    let series = series_of_groups(samples, groups, entries.len());
    let panel = Panel {
        title: String::new(),
        x_label: label(0),
        y_label: label(1),
        scale: Scale::Linear,
        series,
    };
    Ok((vec![Section::Note(note), Section::Scatter(panel)], mapping.warnings().into()))
}

/// The outlines and then the points of the `groups`, in one or two `dimensions`. The largest groups get a
/// colour and a marker each, and any others are grey.
fn series_of_groups(samples: &Source, groups: Vec<GroupScores>, dimensions: usize) -> Vec<Series> {
    use colours::{BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION};
    let palette = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK];
    let mut order =
        argsort_descending(&Vec::from_iter(groups.iter().map(|group| group.count as f64)));
    let markers = [Marker::Circle, Marker::Square, Marker::Up];
    let coloured = (palette.len() * markers.len()).min(order.len());
    order[..coloured].sort_unstable();
    let names = Vec::from_iter(order[..coloured].iter().map(|&g| samples.names()[g].clone()));
    let names = shortened_apart(&names, MAX_NAME_CHARS);
    let mut outlines = Vec::new();
    let mut dots = Vec::new();
    for (rank, group) in order.iter().map(|&g| &groups[g]).enumerate() {
        let marker = markers.get(rank / palette.len()).copied();
        let colour = marker.map_or(GREY, |_| palette[rank % palette.len()]);
        let label = match names.get(rank) {
            _ if !samples.is_labelled() => String::new(),
            Some(name) => name.clone(),
            None => "other groups".into(),
        };
        if group.count > dimensions && rank < MAX_ELLIPSES {
            outlines.push(Series::line(
                Style::new("", colour, None),
                group.ellipse(RADII[dimensions - 1]),
            ));
        }
        // Points on one line would hide each other, so they are spread about it.
        let spread = |at: usize| {
            if dimensions == 1 { 0.5 * ((at * 7 % 11) as f64 / 10.0 - 0.5) } else { 0.0 }
        };
        let points =
            group.points.iter().enumerate().map(|(at, &(x, y))| (x, y + spread(at))).collect();
        dots.push(Series { style: Style::new(label, colour, marker), shape: Shape::Dots, points });
    }
    // The first series is drawn on top, so the coloured groups come before the grey outlines.
    let grey_outlines =
        outlines.extract_if(.., |series| series.style.colour == GREY).collect::<Vec<_>>();
    outlines.into_iter().chain(dots).chain(grey_outlines).collect()
}

//! The sheet: one SVG page of plots that shows what a model found.
//!
//! This module makes the summary line and the variance plots. Each submodule makes one more part.

mod components;
mod groups;
mod held_out;
mod pictures;

use std::io::{self, Write};
use std::path::Path;

use charts::{Panel, Scale, Section, Series, Shape, Style, colours, shortened};
use ndarray::Array2;

use crate::axes::Axis;
use crate::error::Result;
use crate::files::StagedFile;
use crate::model::Model;
use crate::words::{falling, sizes};

/// The most directions that are drawn as bars. More bars would touch, so they become a line.
const MAX_BARS: usize = 60;

/// The most points that a curve is drawn with. A longer one is [downsampled](downsample).
const MAX_POINTS: usize = 1200;

/// The most characters of a mode's or a place's name that a line of text shows.
const MAX_NAME_CHARS: usize = 24;

/// The angle in degrees above which a direction is marked as uncertain. Since cos² 30° = 3/4, such
/// a direction shares under three quarters of its variance with the true one.
const UNCERTAIN_DEGREES: f64 = 30.0;

/// What the sheet shows of one basis.
struct Basis<'a> {
    /// The number of the basis's mode, counting from 1.
    mode: usize,
    /// The mode's name for titles. A mode without one is "mode 2" or the like, or `None` if the
    /// model has only one basis.
    name: Option<String>,
    axis: Axis,
    /// The directions, one a column.
    vectors: &'a Array2<f64>,
    /// Each direction's share of the variance, if the model holds it.
    shares: Option<&'a [f64]>,
    /// Each direction's uncertainty in degrees, if the model was refitted on folds.
    angles: Option<&'a [f64]>,
}

impl Basis<'_> {
    fn is_uncertain(&self, r: usize) -> bool {
        self.angles.is_some_and(|angles| angles[r] > UNCERTAIN_DEGREES)
    }

    /// Plots `values`, one a direction, multiplied by `factor`. Uncertain directions get pale bars.
    fn by_direction(&self, values: &[f64], factor: f64) -> Vec<Series> {
        let points = curve(values.iter().map(|value| factor * value), 1.0);
        if values.len() > MAX_BARS {
            return vec![Series::line(Style::new("", colours::BLUE, None), points)];
        }
        let (uncertain, certain): (Vec<_>, _) =
            points.into_iter().partition(|&(r, _)| self.is_uncertain(r as usize - 1));
        let kinds = [(certain, colours::BLUE), (uncertain, colours::PALE)].into_iter();
        let bars = |(points, colour)| Series {
            style: Style::new("", colour, None),
            shape: Shape::Bars(0.7),
            points,
        };
        kinds.filter(|(points, _)| !points.is_empty()).map(bars).collect()
    }

    /// The importance of direction `r`, for ranking: its share of the variance, or `1 / (r + 1)` if
    /// the shares are unknown.
    fn weight(&self, r: usize) -> f64 {
        self.shares.map_or(1.0 / (r + 1) as f64, |shares| shares[r])
    }

    /// The indices of up to `count` directions with the most variance, in descending order of it.
    fn leading(&self, count: usize) -> Vec<usize> {
        let weights = Vec::from_iter((0..self.vectors.ncols()).map(|r| self.weight(r)));
        let mut directions = falling(&weights);
        directions.truncate(count);
        directions
    }

    /// The start of a title, such as "mode 2: " or "time: ". It is empty for a sole, unnamed mode.
    fn prefix(&self) -> String {
        self.name.as_ref().map_or(String::new(), |name| format!("{name}: "))
    }
}

impl Model {
    /// The sheet as SVG: the variance by direction, the leading components, and for MCCA how each
    /// group fares. A model of an earlier release shows what it holds.
    pub fn plot(&self) -> Result<String> {
        let variances = self.variances();
        let mut sections = vec![Section::Note(self.summary_line())];
        let bases = self.bases(variances.as_deref());
        sections.extend(self.variance_sections(&bases));
        sections.extend(components::sections(self, &bases));
        let names = self.projection.means().names();
        if let Some(mcca) = self.mcca() {
            sections.extend(groups::sections(mcca, names, &bases));
        }
        if let Some(held) = &self.held_out {
            sections.extend(held_out::sections(held, names, &bases));
        }
        let title =
            format!("{} of {}", self.method().to_string().to_uppercase(), self.describe_data());
        Ok(charts::sheet(&title, &sections).map_err(io::Error::other)?)
    }

    /// Writes the SVG of [`plot`](Self::plot) to `path`. The file appears whole or not at all.
    pub fn save_plot(&self, path: impl AsRef<Path>) -> Result<()> {
        let svg = self.plot()?;
        StagedFile::write(path.as_ref(), |mut file| Ok(file.write_all(svg.as_bytes())?))
    }

    fn bases<'a>(&'a self, variances: Option<&'a [Vec<f64>]>) -> Vec<Basis<'a>> {
        let all = self.projection.bases();
        let basis = |(k, (vectors, axis)): (usize, (_, Axis))| {
            let name = match &axis.name {
                Some(name) => Some(shortened(name, MAX_NAME_CHARS)),
                None if all.len() > 1 => Some(format!("mode {}", k + 1)),
                None => None,
            };
            let shares = variances.map(|shares| &*shares[k]);
            let angles = self.held_out().map(|held| &*held.angles[k]);
            Basis { mode: k + 1, name, axis, vectors, shares, angles }
        };
        all.iter().zip(self.axes_of_bases()).enumerate().map(basis).collect()
    }

    /// The line under the sheet's title, with the ranks, the settings and how well the model fits.
    fn summary_line(&self) -> String {
        let mut parts = vec![format!("Ranks {}", sizes(&self.projection.ranks()))];
        if !self.from_covariances {
            parts.push(format!("{} centring", self.projection.means().centring()));
        }
        parts.extend(self.describe_rotation());
        parts.extend(self.describe_scaling().map(|words| shortened(&words, 2 * MAX_NAME_CHARS)));
        parts.extend(self.mcca().map(|mcca| format!("{} weights", mcca.weights)));
        if let Some(share) = self.missing_share {
            parts.push(format!("{} of the values missing", percent(share)));
        }
        if let Some(share) = self.explained_variance {
            parts.push(format!("explained variance {}", percent(share)));
        }
        if let Some(rer) = self.rer {
            parts.push(if rer < 1e-3 { format!("RER {rer:.1e}") } else { format!("RER {rer:.4}") });
        }
        if !self.converged {
            parts.push("not converged".into());
        }
        parts.join(", ") + "."
    }

    /// For each basis, each direction's share of the variance.
    ///
    /// If an MCCA model does not hold the shares, they come from the diagonals of its latent
    /// covariances. The total variance is then unknown, so they are shares of what the basis keeps.
    fn variances(&self) -> Option<Vec<Vec<f64>>> {
        let counts = self.projection.means().counts();
        let from_latent = |latent: &ndarray::Array3<f64>| {
            let mut sum = ndarray::Array1::<f64>::zeros(latent.dim().1);
            for (group, &n) in latent.outer_iter().zip(counts) {
                sum.scaled_add(n as f64, &group.diag());
            }
            let total = sum.sum();
            sum.iter()
                .map(|x| if total.is_normal() { (x / total).clamp(0.0, 1.0) } else { 0.0 })
                .collect()
        };
        self.component_variance
            .clone()
            .or_else(|| Some(self.mcca()?.latent.iter().map(from_latent).collect()))
    }

    fn variance_sections(&self, bases: &[Basis]) -> [Section; 2] {
        let heading = Section::Heading("Variance by direction".into());
        if bases[0].shares.is_none() {
            let note = "This file does not hold the variances. Fit the model again to see them.";
            return [heading, Section::Note(note.into())];
        }
        let of_total = self.component_variance.is_some();
        let panel = |basis: &Basis| {
            let shares = basis.shares.unwrap_or_default();
            let in_all = if of_total {
                format!(", {} in all", percent(shares.iter().sum()))
            } else {
                String::new()
            };
            let size = basis.vectors.nrows();

            Panel {
                title: format!("{}{} of {size}{in_all}", basis.prefix(), shares.len()),
                x_label: "direction".into(),
                y_label: if of_total { "% of the variance" } else { "% of the kept variance" },
                scale: Scale::WholeX,
                series: basis.by_direction(shares, 100.0),
            }
        };
        [heading, Section::Panels(bases.iter().map(panel).collect())]
    }
}

/// A mode's name with its first and last places, such as "antigen, from S to N".
fn describe_axis(axis: &Axis, mode: usize) -> String {
    let name =
        axis.name.as_ref().map_or(format!("mode {mode}"), |name| shortened(name, MAX_NAME_CHARS));
    match axis.places.as_deref() {
        Some([first, .., last]) => {
            format!(
                "{name}, from {} to {}",
                shortened(first, MAX_NAME_CHARS),
                shortened(last, MAX_NAME_CHARS)
            )
        }
        _ => name,
    }
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// The points of a plot of `values` at x = `first`, `first + 1` and so on, downsampled if many.
fn curve(values: impl IntoIterator<Item = f64>, first: f64) -> Vec<(f64, f64)> {
    downsample((0..).map(|at| first + f64::from(at)).zip(values).collect())
}

/// Reduces a curve to at most [`MAX_POINTS`] by min-max downsampling: of each stretch of points it
/// keeps the lowest and the highest, in their order, so that no peak is lost.
fn downsample(points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    if points.len() <= MAX_POINTS {
        return points;
    }
    let extremes = |stretch: &[(f64, f64)]| {
        let order = |&a: &usize, &b: &usize| stretch[a].1.total_cmp(&stretch[b].1);
        let mut places = [(0..stretch.len()).min_by(order), (0..stretch.len()).max_by(order)];
        places.sort_unstable();
        places.map(|at| stretch[at.expect("a stretch has a point")])
    };
    points.chunks(2 * points.len().div_ceil(MAX_POINTS)).flat_map(extremes).collect()
}

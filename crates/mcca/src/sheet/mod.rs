//! One sheet that shows what a model found.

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

/// More directions than this are a line, since their bars would touch.
const MOST_BARS: usize = 60;

/// A curve of more points than this is thinned to each stretch's lowest and highest.
const MOST_POINTS: usize = 1200;

/// The characters of a mode's or a place's name in a line of text.
const NAME: usize = 24;

/// Beyond this many degrees, a direction shares under three quarters of its variance with the true one.
const UNCERTAIN: f64 = 30.0;

/// What the sheet shows of one basis.
struct Basis<'a> {
    /// Counting from 1.
    mode: usize,
    /// Its mode's name, or its number if there are several.
    name: Option<String>,
    axis: Axis,
    vectors: &'a Array2<f64>,
    shares: Option<&'a [f64]>,
    angles: Option<&'a [f64]>,
}

impl Basis<'_> {
    fn is_uncertain(&self, r: usize) -> bool {
        self.angles.is_some_and(|angles| angles[r] > UNCERTAIN)
    }

    /// One of `values` times `factor` for each direction. Uncertain ones have pale bars.
    fn by_direction(&self, values: &[f64], factor: f64) -> Vec<Series> {
        let points = curve(values.iter().map(|value| factor * value), 1.0);
        if values.len() > MOST_BARS {
            return vec![Series::line(Style::new("", colours::BLUE, None), points)];
        }
        let (doubted, sure): (Vec<_>, _) =
            points.into_iter().partition(|&(r, _)| self.is_uncertain(r as usize - 1));
        let kinds = [(sure, colours::BLUE), (doubted, colours::PALE)].into_iter();
        let bars = |(points, colour)| Series {
            style: Style::new("", colour, None),
            shape: Shape::Bars(0.7),
            points,
        };
        kinds.filter(|(points, _)| !points.is_empty()).map(bars).collect()
    }

    /// A direction's share, or without those a number that falls as their order does.
    fn weight(&self, r: usize) -> f64 {
        self.shares.map_or(1.0 / (r + 1) as f64, |shares| shares[r])
    }

    /// At `most` so many directions, from that with the most variance down.
    fn leading(&self, most: usize) -> Vec<usize> {
        let mut directions =
            falling(&Vec::from_iter((0..self.vectors.ncols()).map(|r| self.weight(r))));
        directions.truncate(most);
        directions
    }

    /// Such as "mode 2: " or "time: ", and nothing for the only one.
    fn prefix(&self) -> String {
        self.name.as_ref().map_or(String::new(), |name| format!("{name}: "))
    }
}

impl Model {
    /// The sheet as SVG: the variance by direction, the leading components, and for MCCA how each
    /// group fares. A model of an earlier release shows what it holds.
    pub fn plot(&self) -> Result<String> {
        let variances = self.variances();
        let mut sections = vec![Section::Note(self.outcome())];
        let bases = self.bases(variances.as_deref());
        sections.extend(self.variance_sections(&bases));
        sections.extend(components::sections(self, &bases));
        sections.extend(
            self.mcca()
                .into_iter()
                .flat_map(|mcca| groups::sections(mcca, self.projection.means().names(), &bases)),
        );
        let names = self.projection.means().names();
        sections
            .extend(self.held_out.iter().flat_map(|held| held_out::sections(held, names, &bases)));
        let title =
            format!("{} of {}", self.method().to_string().to_uppercase(), self.describe_data());
        Ok(charts::sheet(&title, &sections).map_err(io::Error::other)?)
    }

    /// Writes that SVG. It appears whole or not at all.
    pub fn save_plot(&self, path: impl AsRef<Path>) -> Result<()> {
        let svg = self.plot()?;
        StagedFile::write(path.as_ref(), |mut file| Ok(file.write_all(svg.as_bytes())?))
    }

    fn bases<'a>(&'a self, variances: Option<&'a [Vec<f64>]>) -> Vec<Basis<'a>> {
        let all = self.projection.bases();
        let basis = |(k, (vectors, axis)): (usize, (_, Axis))| Basis {
            mode: k + 1,
            name: axis
                .name
                .as_ref()
                .map(|name| shortened(name, NAME))
                .or((all.len() > 1).then(|| format!("mode {}", k + 1))),
            axis,
            vectors,
            shares: variances.map(|shares| &*shares[k]),
            angles: self.held_out().map(|held| &*held.angles[k]),
        };
        all.iter().zip(self.axes_of_bases()).enumerate().map(basis).collect()
    }

    fn outcome(&self) -> String {
        let mut parts = vec![format!("Ranks {}", sizes(&self.projection.ranks()))];
        if !self.from_covariances {
            parts.push(format!("{} centring", self.projection.means().centring()));
        }
        parts.extend(self.describe_rotation());
        parts.extend(self.describe_scaling().map(|words| shortened(&words, 2 * NAME)));
        parts.extend(self.mcca().map(|mcca| format!("{} weights", mcca.weights)));
        parts.extend(
            self.missing_share.map(|share| format!("{} of the values missing", percent(share))),
        );
        parts.extend(
            self.explained_variance.map(|share| format!("explained variance {}", percent(share))),
        );
        parts.extend(self.rer.map(|rer| match rer < 1e-3 {
            true => format!("RER {rer:.1e}"),
            false => format!("RER {rer:.4}"),
        }));
        parts.extend((!self.converged).then(|| "not converged".into()));
        parts.join(", ") + "."
    }

    /// Each direction's share of the variance. An MCCA model without those has its variances in the
    /// latent covariances, but not their total, so they are shares of what the bases keep.
    fn variances(&self) -> Option<Vec<Vec<f64>>> {
        let counts = self.projection.means().counts();
        let from_latent = |latent: &ndarray::Array3<f64>| {
            let mut sum = ndarray::Array1::<f64>::zeros(latent.dim().1);
            latent
                .outer_iter()
                .zip(counts)
                .for_each(|(group, &n)| sum.scaled_add(n as f64, &group.diag()));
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
            return [
                heading,
                Section::Note(
                    "This file does not hold the variances. Fit the model again to see them."
                        .into(),
                ),
            ];
        }
        let whole = self.component_variance.is_some();
        let panel = |basis: &Basis| {
            let shares = basis.shares.unwrap_or_default();
            let held = if whole {
                format!(", {} in all", percent(shares.iter().sum()))
            } else {
                String::new()
            };
            let size = basis.vectors.nrows();

            Panel {
                title: format!("{}{} of {size}{held}", basis.prefix(), shares.len()),
                x_label: "direction".into(),
                y_label: if whole { "% of the variance" } else { "% of the kept variance" },
                scale: Scale::WholeX,
                series: basis.by_direction(shares, 100.0),
            }
        };
        [heading, Section::Panels(bases.iter().map(panel).collect())]
    }
}

/// Such as "antigen, from S to N".
fn extent(axis: &Axis, mode: usize) -> String {
    let name = axis.name.as_ref().map_or(format!("mode {mode}"), |name| shortened(name, NAME));
    match axis.places.as_deref() {
        Some([first, .., last]) => {
            format!("{name}, from {} to {}", shortened(first, NAME), shortened(last, NAME))
        }
        _ => name,
    }
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// `values` against their places, counting from `first`.
fn curve(values: impl IntoIterator<Item = f64>, first: f64) -> Vec<(f64, f64)> {
    thinned((0..).map(|at| first + f64::from(at)).zip(values).collect())
}

fn thinned(points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    if points.len() <= MOST_POINTS {
        return points;
    }
    let extremes = |stretch: &[(f64, f64)]| {
        let order = |&a: &usize, &b: &usize| stretch[a].1.total_cmp(&stretch[b].1);
        let mut places = [(0..stretch.len()).min_by(order), (0..stretch.len()).max_by(order)];
        places.sort_unstable();
        places.map(|at| stretch[at.expect("a stretch has a point")])
    };
    points.chunks(2 * points.len().div_ceil(MOST_POINTS)).flat_map(extremes).collect()
}

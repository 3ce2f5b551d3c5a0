//! Joins the parts of the sheet, and makes its summary line and its variance plots.

use std::io::{self, Write};
use std::path::Path;

use charts::{Panel, Scale, Section, shortened};

use super::basis::{Basis, MAX_NAME_CHARS, percent};
use super::{components, groups, held_out};
use crate::axes::Axis;
use crate::error::Result;
use crate::model::Model;
use crate::storage::StagedFile;
use crate::words::sizes;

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
        if let Some(held) = self.held_out() {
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
            let angles = self.direction_angles().map(|angles| &*angles[k]);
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
        if let Some(share) = self.missing_share() {
            parts.push(format!("{} of the values missing", percent(share)));
        }
        if let Some(share) = self.explained_variance() {
            parts.push(format!("explained variance {}", percent(share)));
        }
        if let Some(rer) = self.rer() {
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
        self.component_variance()
            .map(Vec::from)
            .or_else(|| Some(self.mcca()?.latent.iter().map(from_latent).collect()))
    }

    fn variance_sections(&self, bases: &[Basis]) -> [Section; 2] {
        let heading = Section::Heading("Variance by direction".into());
        if bases[0].shares.is_none() {
            let note = "This file does not hold the variances. Fit the model again to see them.";
            return [heading, Section::Note(note.into())];
        }
        let of_total = self.component_variance().is_some();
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

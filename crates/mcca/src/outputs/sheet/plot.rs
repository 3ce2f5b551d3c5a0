//! Joins the parts of the sheet, and makes its summary line and its variance plots.

use std::io::{self, Write};
use std::path::Path;

use charts::{Drawn, FULL_WIDTH, Panel, Scale, Section, Width, shortened};
use mcca_core::{Centring, Control};
use strum::VariantArray;

use super::basis::{Basis, MAX_NAME_CHARS, percent};
use super::drawing::{Drawing, Part};
use super::entries::Entries;
use super::room::Room;
use super::{components, differences, errors, groups, scores};
use crate::axes::Axis;
use crate::error::{Error, Result};
use crate::model::{Measure, Model};
use crate::outputs::prose::{caption, loses_nothing};
use crate::settings::Setting;
use crate::source::Source;
use crate::storage::StagedFile;
use crate::warning::Warning;
use crate::words::sizes;

/// The width of a figure that has a single panel.
const NARROW_WIDTH: u32 = 1400;

/// A drawing of a model.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Figure {
    /// The SVG document.
    pub svg: String,
    /// Why the scores of the samples may mislead.
    pub warnings: Vec<Warning>,
    /// The page's width and height, and what the SVG holds as data.
    #[doc(hidden)]
    pub page: ((u32, u32), Vec<charts::Mark>),
}

impl Figure {
    /// Writes the SVG to `path`. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        StagedFile::write(path.as_ref(), |mut file| Ok(file.write_all(self.svg.as_bytes())?))
    }
}

impl Model {
    /// The sheet as SVG, with every [`Part`] that the model holds.
    pub fn plot(&self) -> Result<String> {
        Ok(self.figure(None, None, &Control::default())?.svg)
    }

    /// Draws the whole sheet, or one `part` of it alone. With `samples`, the sheet has their scores too.
    pub fn figure(
        &self,
        part: Option<Part>,
        samples: Option<&Source>,
        control: &Control,
    ) -> Result<Figure> {
        self.draw(&Drawing::default().part(part), samples, control)
    }

    /// Draws what the `drawing` asks for. With `samples`, the sheet has their scores too.
    pub fn draw(
        &self,
        drawing: &Drawing,
        samples: Option<&Source>,
        control: &Control,
    ) -> Result<Figure> {
        drawing.check(&self.projection.ranks())?;
        let variances = self.variances();
        let bases = self.bases(variances.as_deref());
        let entries = Entries::new(self, &bases, &drawing.cores);
        let mut warnings = Vec::new();
        let mut sections_of = |part: Part, room: Room| -> Result<Vec<Section>> {
            let mut sections = match (part, samples) {
                (Part::Scores, None) => Vec::new(),
                (Part::Scores, Some(samples)) => {
                    let sections;
                    (sections, warnings) = scores::sections(self, &entries, samples, control)?;
                    sections
                }
                (Part::Variance, _) => self.variance_sections(&bases),
                (Part::Components, _) => components::sections(self, &bases, &entries, room),
                (Part::Groups, _) => {
                    // On the whole sheet, the verdicts stand above the differences.
                    let verdicts = caption(self).into_iter().filter(|_| drawing.part.is_some());
                    verdicts
                        .map(Section::Note)
                        .chain(groups::sections(self, &bases, room))
                        .collect()
                }
                (Part::Errors, _) => errors::sections(self, &bases, room),
                (Part::Differences, _) => differences::sections(self, room),
            };
            sections.retain(|section| !drawing.is_bare || !matches!(section, Section::Note(_)));
            Ok(sections)
        };
        let method = self.method().to_string().to_uppercase();
        let (title, sections) = if let Some(part) = drawing.part {
            let sections = match drawing.width {
                Some(width) => Room::fit(width, !drawing.is_bare, |room| sections_of(part, room))?,
                None => sections_of(part, Room::AMPLE)?,
            };
            if sections.is_empty() {
                return Err(Error::setting(Setting::Part, part.needs()));
            }
            (format!("{} ({method})", part.heading()), sections)
        } else {
            let mut sections =
                Vec::from_iter((!drawing.is_bare).then(|| Section::Note(self.summary_line())));
            // The answer to the question comes first.
            let others =
                <Part as VariantArray>::VARIANTS.iter().filter(|&&part| part != Part::Differences);
            for &part in [&Part::Differences].into_iter().chain(others) {
                let own = sections_of(part, Room::AMPLE)?;
                sections.extend((!own.is_empty()).then(|| Section::Heading(part.heading().into())));
                sections.extend(own);
            }
            (format!("{method} of {}", self.describe_data()), sections)
        };
        let width = match (drawing.width, drawing.part) {
            (Some(millimetres), _) => Width::Millimetres(millimetres),
            (_, Some(Part::Scores)) => Width::Units(NARROW_WIDTH),
            (_, Some(Part::Variance)) if bases.len() == 1 => Width::Units(NARROW_WIDTH),
            _ => Width::Units(FULL_WIDTH),
        };
        let drawn = charts::sheet((!drawing.is_bare).then_some(&title), &sections, width);
        let Drawn { svg, size, marks } = drawn.map_err(io::Error::other)?;
        Ok(Figure { svg, warnings, page: (size, marks) })
    }

    /// Writes the SVG of [`plot`](Self::plot) to `path`. The file appears whole or not at all.
    pub fn save_plot(&self, path: impl AsRef<Path>) -> Result<()> {
        self.figure(None, None, &Control::default())?.save(path)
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
            let loading_errors = self.measures.get(Measure::LoadingSe).map(|errors| &*errors[k]);
            Basis { mode: k + 1, name, axis, vectors, shares, angles, loading_errors }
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
        parts.extend(self.weights().map(|weights| format!("{weights} weights")));
        if let Some(share) = self.missing_share() {
            parts.push(format!("{} of the values missing", percent(share)));
        }
        if let Some(share) = self.explained_variance() {
            parts.push(format!("explained variance {}", percent(share)));
        }
        if let Some(rer) = self.rer().filter(|_| !loses_nothing(self)) {
            let rer = if rer < 1e-3 { format!("{rer:.1e}") } else { format!("{rer:.4}") };
            parts.push(format!("RER {rer} of the uncentred data"));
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

    fn variance_sections(&self, bases: &[Basis]) -> Vec<Section> {
        if bases[0].shares.is_none() {
            return Vec::new();
        }
        let of_total = self.component_variance().is_some();
        let means = self.projection.means();
        let y_label = match of_total {
            false => "% of the kept variance",
            true if means.centring() == Centring::Group && means.names().len() > 1 => {
                "% within the groups"
            }
            true => "% of the variance",
        };
        let panel = |basis: &Basis| {
            let shares = basis.shares.unwrap_or_default();
            let in_all = if of_total {
                format!(", {} in all", percent(shares.iter().sum()))
            } else {
                String::new()
            };
            let size = basis.vectors.nrows();

            Panel {
                title: format!("{}{} of {size} directions{in_all}", basis.prefix(), shares.len()),
                x_label: "direction".into(),
                y_label: y_label.into(),
                scale: Scale::WholeX,
                series: basis.by_direction(shares, 100.0),
            }
        };
        let has_uncertain =
            bases.iter().any(|basis| (0..basis.vectors.ncols()).any(|r| basis.is_uncertain(r)));
        let are_falling =
            |basis: &Basis| basis.shares.is_some_and(|shares| shares.is_sorted_by(|a, b| a >= b));
        let mut notes =
            Vec::from_iter(has_uncertain.then_some("A grey bar is an unstable direction."));
        if !bases.iter().all(are_falling) {
            notes.push("The directions are numbered by the method's own objective, so the bars need not fall.");
        }
        let note = (!notes.is_empty()).then(|| Section::Note(notes.join(" ")));
        note.into_iter().chain([Section::Panels(bases.iter().map(panel).collect())]).collect()
    }
}

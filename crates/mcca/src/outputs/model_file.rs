//! Model files: `.npz` archives that `numpy.load` opens.

use std::io::{self, Cursor, Seek, Write};
use std::path::Path;

use mcca_core::limits::MemoryLimit;
use mcca_core::pass::Precision;
use mcca_core::{Projection, Stopping};
use ndarray::{Array3, Ix1, arr0, aview1};

use super::{contrasts_file, filler_file, measures_file};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::model::{Details, GroupFits, MccaDetails, Model};
use crate::storage::StagedFile;
use crate::storage::{COMPACT, Kind, Output, Reader, Writer, begin, write_always_missing};

/// The format of a model that every release can read.
const PLAIN: u64 = 1;

/// The first format with scales, which a reader of version 1 would pass over.
const WITH_SCALES: u64 = 2;

impl Model {
    /// Opens a model file of this release or any earlier one.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        read(&Reader::open(path.as_ref(), MemoryLimit::default())?)
    }

    /// Opens a model file from its bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        read(&Reader::from_bytes(bytes)?)
    }

    /// Writes an `.npz` file that `numpy.load` opens. It appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        StagedFile::write(path.as_ref(), |file| self.write(file))
    }

    /// The bytes of the file that [`save`](Self::save) writes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Cursor::new(Vec::new());
        self.write(&mut bytes)?;
        Ok(bytes.into_inner())
    }

    /// The bytes of a smaller file for pickles, which holds a global mean only once.
    /// [`from_bytes`](Self::from_bytes) reads them.
    #[doc(hidden)]
    pub fn to_compact_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Cursor::new(Vec::new());
        self.write_as(COMPACT, &mut bytes)?;
        Ok(bytes.into_inner())
    }

    /// Writes the file of [`save`](Self::save) to `out`.
    pub fn write(&self, mut out: impl Write + Seek) -> Result<()> {
        let version = if self.projection.scales().is_some() { WITH_SCALES } else { PLAIN };
        self.write_as(version, &mut out).map_err(Error::in_writing)
    }

    fn write_as(&self, version: u64, out: &mut dyn Output) -> Result<()> {
        let projection = &self.projection;
        let mut out = begin(out, Kind::Model, version, projection.means(), &self.dimension_names)?;
        out.texts("method", &[], &[self.method().to_string()])?;
        for (k, basis) in (1..).zip(projection.bases()) {
            out.floats(&format!("basis_{k}"), basis)?;
        }
        if let Some(scales) = projection.scales() {
            out.floats("scales", scales)?;
        }
        write_always_missing(&mut out, projection.always_missing())?;
        if let Some(mode) = self.standardised_mode {
            out.integers("standardised_mode", &[], [mode as u64])?;
        }
        out.integers("iterations", &[], [self.iterations as u64])?;
        out.flag("converged", self.converged)?;
        measures_file::write(&mut out, self)?;
        contrasts_file::write(&mut out, &self.contrasts)?;
        if let Some(filler) = &self.filler {
            filler_file::write(&mut out, filler, projection.always_missing())?;
        }
        if let Some(rotation) = self.rotation {
            out.texts("rotation", &[], &[rotation.to_string()])?;
        }
        if self.precision != Precision::Double {
            out.texts("precision", &[], &[self.precision.to_string()])?;
        }
        if let Some(seed) = self.seed() {
            out.integers("seed", &[], [seed])?;
        }
        if !self.test_notes.is_empty() {
            out.texts("test_notes", &[self.test_notes.len()], &self.test_notes)?;
        }
        if let warnings @ [_, ..] = &self.warning_texts()[..] {
            out.texts("warnings", &[warnings.len()], warnings)?;
        }
        if self.from_covariances {
            out.flag("from_covariances", true)?;
        }
        if let Some(stopping) = self.stopping {
            out.floats("tolerance", &arr0(stopping.tolerance))?;
            out.integers("max_iterations", &[], [stopping.max_iterations as u64])?;
        }
        match &self.details {
            Details::Mcca(details) => write_mcca(&mut out, details)?,
            Details::Mpca | Details::Cca | Details::Pca => {}
        }
        Ok(out.finish()?)
    }
}

fn write_mcca(out: &mut Writer, details: &MccaDetails) -> io::Result<()> {
    for (k, latent) in (1..).zip(&details.latent) {
        out.floats(&format!("latent_{k}"), latent)?;
    }
    out.floats("alpha", &aview1(&details.alphas))?;
    out.floats("objective", &aview1(&details.objective))?;
    out.floats("covariance_error", &arr0(details.covariance_error))?;
    out.texts("init", &[], &[details.init.to_string()])?;
    out.texts("update", &[], &[details.update.to_string()])?;
    out.texts("weights", &[], &[details.weights.to_string()])?;
    if let Some(groups) = &details.groups {
        out.floats("group_covariance_error", &aview1(&groups.errors))?;
        out.floats("group_share", &aview1(&groups.shares))?;
    }
    Ok(())
}

pub(super) fn read(file: &Reader) -> Result<Model> {
    file.expect(Kind::Model)?;
    let method: Method = file.choice("method")?;
    let means = file.means()?;
    let dimension_names = file.dimension_names(&means)?;
    let bases = file.by_mode("basis", method.sizes(means.shape()).len())?;
    let filler = file.optional("missing_share", |_| filler_file::read(file, &means))?;
    let (filler, always_missing) = match filler {
        Some((filler, always_missing)) => (Some(filler.into()), always_missing),
        None => (None, file.always_missing(&means)?),
    };
    let projection = Projection::new(means, bases);
    let mut projection =
        file.checked(projection.and_then(|plain| plain.with_always_missing(always_missing.0)))?;
    if file.version == WITH_SCALES || file.has("scales") {
        projection = file.checked(projection.with_scales(file.floats("scales")?))?;
    }
    let mode = file.optional("standardised_mode", |name| file.integer(name))?.unwrap_or(1) as usize;
    file.ensure(
        (1..=projection.shape().len()).contains(&mode),
        "the standardised mode is none of its modes",
    )?;
    let standardised_mode = projection.scales().map(|_| mode);
    let details = match method {
        Method::Mcca => Details::Mcca(read_mcca(file, &projection)?),
        Method::Mpca => Details::Mpca,
        Method::Cca => Details::Cca,
        Method::Pca => Details::Pca,
    };
    let stopping = method.default_tolerance().map(|_| read_stopping(file)).transpose()?;
    let from_covariances = file.optional("from_covariances", |name| file.flag(name))?;
    let mut model = Model {
        iterations: file.integer("iterations")? as usize,
        converged: file.flag("converged")?,
        filler,
        rotation: file.optional("rotation", |name| file.choice(name))?,
        precision: file.optional("precision", |name| file.choice(name))?.unwrap_or_default(),
        resampling_seed: file.optional("seed", |name| file.integer(name))?,
        test_notes: file.optional("test_notes", |name| file.texts(name))?.unwrap_or_default(),
        saved_warnings: file.optional("warnings", |name| file.texts(name))?.unwrap_or_default(),
        dimension_names,
        standardised_mode,
        from_covariances: from_covariances.unwrap_or(false),
        ..Model::new(projection, details, stopping)
    };
    // A file of release 0.3 or before does not hold the groups' variances.
    model.set_group_variances_from_latent();
    measures_file::read(file, &mut model)?;
    model.contrasts = contrasts_file::read(file, &model)?;
    Ok(model)
}

fn read_stopping(file: &Reader) -> Result<Stopping> {
    let mut stopping = Stopping::new(file.float("tolerance")?);
    stopping.max_iterations = file.integer("max_iterations")? as usize;
    file.checked(stopping.check())?;
    Ok(stopping)
}

fn read_mcca(file: &Reader, projection: &Projection) -> Result<MccaDetails> {
    let count = projection.means().names().len();
    let ranks = projection.ranks();
    let latent: Vec<Array3<f64>> = file.by_mode("latent", ranks.len())?;
    let shaped =
        latent.iter().zip(&ranks).all(|(latent, &rank)| latent.dim() == (count, rank, rank));
    file.ensure(shaped, "the latent covariances do not match the bases")?;
    let groups = |name: &str| {
        let shares = file.shares("group_share", count)?;
        file.ensure(shares.iter().sum::<f64>() > 0.5, "the groups' shares do not sum to 1")?;
        Ok(GroupFits { errors: file.shares(name, count)?, shares })
    };
    Ok(MccaDetails {
        init: file.choice("init")?,
        update: file.choice("update")?,
        weights: file.optional("weights", |name| file.choice(name))?.unwrap_or_default(),
        seed: file.integer("seed")?,
        alphas: file.shares("alpha", ranks.len())?,
        objective: file.floats::<Ix1>("objective")?.to_vec(),
        covariance_error: file.float("covariance_error")?,
        latent,
        groups: file.optional("group_covariance_error", groups)?,
    })
}

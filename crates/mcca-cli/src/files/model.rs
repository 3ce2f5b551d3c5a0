//! Model files.

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::{Result, ensure};
use mcca_core::Projection;
use ndarray::{Ix1, arr0, aview1};

use super::{Kind, Reader, begin};
use crate::model::{MccaDetails, Model, Stopping};

pub fn write(file: File, model: &Model) -> io::Result<()> {
    let mut out = begin(file, Kind::Model, model.projection.means())?;
    out.texts("method", &[], &[&model.method])?;
    for (k, basis) in (1..).zip(model.projection.bases()) {
        out.floats(&format!("basis_{k}"), basis)?;
    }
    out.integers("iterations", &[], [model.iterations])?;
    out.flag("converged", model.converged)?;
    if let Some(rer) = model.rer {
        out.floats("rer", &arr0(rer))?;
    }
    if let Some(stopping) = &model.stopping {
        out.floats("tolerance", &arr0(stopping.tolerance))?;
        out.integers("max_iterations", &[], [stopping.max_iterations])?;
    }
    if let Some(mcca) = &model.mcca {
        for (k, latent) in (1..).zip(&mcca.latent) {
            out.floats(&format!("latent_{k}"), latent)?;
        }
        out.floats("alpha", &aview1(&mcca.alpha))?;
        out.floats("objective", &aview1(&mcca.objective))?;
        out.floats("covariance_error", &arr0(mcca.covariance_error))?;
        out.texts("init", &[], &[&mcca.init])?;
        out.texts("update", &[], &[&mcca.update])?;
        out.integers("seed", &[], [mcca.seed])?;
    }
    out.finish()
}

pub fn read(path: &Path) -> Result<Model> {
    let mut file = Reader::open(path)?.expect(Kind::Model)?;
    let method = file.choice("method", &["mcca", "mpca", "pca", "cca"], |name| name.to_string())?;
    let means = file.means()?;
    let modes = if matches!(method, "pca" | "cca") { 1 } else { means.shape().len() };
    let bases = file.by_mode("basis", modes)?;
    let projection = file.checked(Projection::new(means, bases))?;
    let stopping = match method {
        "pca" => None,
        _ => Some(Stopping {
            tolerance: file.float("tolerance")?,
            max_iterations: file.value("max_iterations")?,
        }),
    };
    Ok(Model {
        method: method.into(),
        rer: file.has("rer").then(|| file.float("rer")).transpose()?,
        iterations: file.value("iterations")?,
        converged: file.choice("converged", &[true, false], |&flag| {
            if flag { "True" } else { "False" }.into()
        })?,
        stopping,
        mcca: (method == "mcca").then(|| read_details(&mut file, &projection)).transpose()?,
        projection,
    })
}

fn read_details(file: &mut Reader, projection: &Projection) -> Result<MccaDetails> {
    let (groups, ranks) = (projection.means().names().len(), projection.ranks());
    let details = MccaDetails {
        alpha: file.floats::<Ix1>("alpha")?.to_vec(),
        covariance_error: file.float("covariance_error")?,
        init: file.value("init")?,
        update: file.value("update")?,
        seed: file.value("seed")?,
        objective: file.floats::<Ix1>("objective")?.to_vec(),
        latent: file.by_mode("latent", ranks.len())?,
    };
    let shaped = details
        .latent
        .iter()
        .zip(&ranks)
        .all(|(latent, &rank)| latent.shape() == [groups, rank, rank]);
    ensure!(
        shaped && details.alpha.len() == ranks.len(),
        file.fault("the latent covariances or alphas do not match the bases")
    );
    Ok(details)
}

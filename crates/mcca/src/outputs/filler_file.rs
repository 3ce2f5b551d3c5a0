//! The arrays of a model file that fill gaps.

use std::io::{self, Seek, Write};

use mcca_core::{Centring, Means};
use ndarray::{Array1, Array2, aview1};

use crate::error::Result;
use crate::preprocessing::{Filler, ModeCovariance};
use crate::storage::{Reader, Writer};

pub(super) fn write(out: &mut Writer<impl Write + Seek>, filler: &Filler) -> io::Result<()> {
    out.floats("fill_means", &filler.means.values())?;
    out.floats("fill_scales", &filler.scales)?;
    for (k, mode) in (1..).zip(filler.precision.iter().flat_map(|precision| &precision.modes)) {
        out.floats(&format!("fill_directions_{k}"), &mode.directions)?;
        out.floats(&format!("fill_variances_{k}"), &aview1(&mode.variances))?;
    }
    Ok(())
}

/// Reads the filler of a model that has these `means`.
pub(super) fn read(file: &Reader, means: &Means) -> Result<Filler> {
    let (names, counts) = match means.centring() {
        Centring::Group => (means.names().into(), means.counts().into()),
        _ => (vec![String::new()], vec![means.samples()]),
    };
    let own =
        file.checked(Means::new(names, counts, file.floats("fill_means")?, means.centring()))?;
    let scales: Array1<f64> = file.floats("fill_scales")?;
    let modes = means.shape().len();
    let directions: Vec<Array2<f64>> = file.by_mode("fill_directions", modes)?;
    let variances: Vec<Array1<f64>> = file.by_mode("fill_variances", modes)?;
    let suits = |k: usize| {
        let (rank, size) = directions[k].dim();
        size == means.shape()[k] && (1..=size).contains(&rank) && variances[k].len() == rank + 1
    };
    let positive = scales.iter().chain(variances.iter().flatten()).all(|&x| x >= 0.0);
    let shaped = own.shape() == means.shape() && scales.len() == means.pooled().len();
    file.ensure(
        positive && shaped && (0..modes).all(suits),
        "its arrays for filling gaps do not suit its samples",
    )?;
    let mode = |(directions, variances): (_, Array1<f64>)| ModeCovariance {
        directions,
        variances: variances.to_vec(),
    };
    Ok(Filler::new(own, scales, directions.into_iter().zip(variances).map(mode).collect()))
}

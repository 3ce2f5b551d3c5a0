//! The arrays of a model file that fill gaps.

use std::io;

use mcca_core::{Centring, Means};
use mcca_linalg::is_orthonormal;
use ndarray::{Array1, Array2, aview1};

use crate::always_missing::AlwaysMissing;
use crate::error::Result;
use crate::preprocessing::{Filler, ModeCovariance};
use crate::storage::{Reader, Writer};

/// In a file, a scale of 0 marks a value that no sample has. So a constant value gets the scale 1 there,
/// and 1 in this array.
const CONSTANT: &str = "fill_constant";

pub(super) fn write(out: &mut Writer, filler: &Filler, always_missing: &[usize]) -> io::Result<()> {
    let mut is_constant = filler.scales.mapv(|scale| f64::from(scale == 0.0));
    always_missing.iter().for_each(|&at| is_constant[at] = 0.0);
    out.floats("fill_means", &filler.means.values())?;
    out.floats("fill_scales", &(&filler.scales + &is_constant))?;
    out.floats(CONSTANT, &is_constant)?;
    for (k, mode) in (1..).zip(filler.precision.iter().flat_map(|precision| &precision.modes)) {
        out.floats(&format!("fill_directions_{k}"), &mode.directions)?;
        out.floats(&format!("fill_variances_{k}"), &aview1(&mode.variances))?;
    }
    Ok(())
}

/// Reads the filler of a model that has these `means`, and the values that no fitted sample had.
pub(super) fn read(file: &Reader, means: &Means) -> Result<(Filler, AlwaysMissing)> {
    let (names, counts) = match means.centring() {
        Centring::Group => (means.names().into(), means.counts().into()),
        _ => (vec![String::new()], vec![means.samples()]),
    };
    let own =
        file.checked(Means::new(names, counts, file.floats("fill_means")?, means.centring()))?;
    let mut scales: Array1<f64> = file.floats("fill_scales")?;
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
        "its arrays for imputation do not suit its samples",
    )?;
    let are_orthonormal = directions.iter().all(|rows| is_orthonormal(rows.t()));
    file.ensure(are_orthonormal, "its directions for imputation are not orthonormal")?;
    let mode = |(directions, variances): (_, Array1<f64>)| ModeCovariance {
        directions,
        variances: variances.to_vec(),
    };
    let always_missing = AlwaysMissing::where_true(scales.iter().map(|&scale| scale == 0.0));
    let constant = file.optional(CONSTANT, |name| file.shares(name, scales.len()))?;
    let are_flags = constant.iter().flatten().all(|&flag| flag == 0.0 || flag == 1.0);
    file.ensure(are_flags, "its marks of constant values are neither 0 nor 1")?;
    for (scale, is_constant) in scales.iter_mut().zip(constant.unwrap_or_default()) {
        *scale *= 1.0 - is_constant;
    }
    let modes = directions.into_iter().zip(variances).map(mode).collect();
    Ok((Filler::new(own, scales, modes), always_missing))
}

//! The contrasts of a model as arrays of its file.

use std::io;

use ndarray::{Array2, Ix2, arr2};

use crate::error::Result;
use crate::model::{Contrast, Model};
use crate::storage::{Reader, Writer};

/// Pairs count from 0 here, and modes from 1, with 0 for whole samples.
const PAIRS: &str = "contrast_pairs";
const MODES: &str = "contrast_modes";
const RATIOS: &str = "contrast_ratios";

pub(super) fn write(out: &mut Writer, contrasts: &[Contrast]) -> io::Result<()> {
    if contrasts.is_empty() {
        return Ok(());
    }
    let count = [contrasts.len()];
    out.integers(PAIRS, &count, contrasts.iter().map(|contrast| contrast.pair as u64))?;
    let modes = contrasts.iter().map(|contrast| contrast.mode.map_or(0, |k| k as u64 + 1));
    out.integers(MODES, &count, modes)?;
    out.floats(RATIOS, &arr2(&Vec::from_iter(contrasts.iter().map(|contrast| contrast.ratios))))?;
    for (number, contrast) in (1..).zip(contrasts) {
        out.floats(&format!("contrast_loadings_{number}"), &contrast.loadings)?;
        out.floats(&format!("contrast_patterns_{number}"), &contrast.patterns)?;
    }
    Ok(())
}

/// The contrasts in the `file` of a `model` that has its measures already.
pub(super) fn read(file: &Reader, model: &Model) -> Result<Vec<Contrast>> {
    let Some(pairs) = file.optional(PAIRS, |name| file.sizes(name))? else { return Ok(Vec::new()) };
    let modes = file.sizes(MODES)?;
    let ratios = file.floats::<Ix2>(RATIOS)?;
    let loadings: Vec<Array2<f64>> = file.by_mode("contrast_loadings", pairs.len())?;
    let patterns: Vec<Array2<f64>> = file.by_mode("contrast_patterns", pairs.len())?;
    let misfit = "its contrasts do not fit its groups and modes";
    file.ensure(modes.len() == pairs.len() && ratios.dim() == (pairs.len(), 2), misfit)?;

    let shape = model.projection.shape();
    let contrast = |(at, (loadings, patterns)): (usize, (Array2<f64>, Array2<f64>))| {
        let mode = modes[at].checked_sub(1);
        let places = mode.map_or(Some(shape.iter().product()), |k| shape.get(k).copied());
        let fits =
            places.is_some_and(|places| [loadings.dim(), patterns.dim()] == [(2, places); 2]);
        file.ensure(fits && pairs[at] < model.tested_pairs().len(), misfit)?;
        let ratios = [ratios[(at, 0)], ratios[(at, 1)]];
        Ok(Contrast { pair: pairs[at], mode, ratios, loadings, patterns })
    };
    loadings.into_iter().zip(patterns).enumerate().map(contrast).collect()
}

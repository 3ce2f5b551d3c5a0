//! Each method's reconstruction of some faces, at about the same CR.

use anyhow::{Context, Result};
use mcca::Control;
use ndarray::{ArrayD, Axis};

use super::fitter::Fitter;
use super::{Protocol, Set};
use crate::keys::Variant;
use crate::rows::{FacesRow, LikeRow};

/// The target compression ratio. Each method is shown at the rank whose CR is nearest.
const CR: f64 = 0.075;
const FACES: usize = 8;

/// One face from each of the first [`FACES`] groups, as arrays of shape `(width, height)`.
pub type Faces = Vec<ArrayD<f64>>;

/// Returns the rows of `faces.csv` and the pictures: first the original faces, then the
/// reconstructions of each row.
pub fn sweep(set: &Set, like: &[LikeRow]) -> Result<(Vec<FacesRow>, Vec<Faces>)> {
    let groups = set.all.select(|_, _| 0..1)?.load(&Control::default())?;
    let originals = || groups.iter().take(FACES);
    let mut pictures =
        vec![originals().map(|(_, face)| face.to_owned().remove_axis(Axis(0))).collect()];
    let mut rows = Vec::new();
    for variant in Variant::ALL {
        let candidates = like.iter().filter(|row| row.set == set.id && row.variant == variant);
        let nearest = candidates.min_by(|a, b| (a.cr - CR).abs().total_cmp(&(b.cr - CR).abs()));
        let LikeRow { ranks, cr, cr_with_means, rer, .. } =
            nearest.context("a method has no rows")?.clone();
        let model = Fitter::new(&set.all, variant, &ranks.0)?
            .fit(&ranks.0, Protocol::Paper.like_for_like(variant))?
            .projection;
        let restored = originals().map(|(name, face)| {
            Ok(model.reconstruct(name, &model.transform(name, &face)?)?.remove_axis(Axis(0)))
        });
        pictures.push(restored.collect::<Result<_>>()?);
        rows.push(FacesRow { set: set.id.clone(), variant, ranks, cr, cr_with_means, rer });
    }
    Ok((rows, pictures))
}

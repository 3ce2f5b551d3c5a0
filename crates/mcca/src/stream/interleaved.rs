//! Samples that take turns in memory, as those of R's arrays and of most data frames do.

use std::array::from_fn;
use std::ops::Range;

use mcca_linalg::prefetch;
use ndarray::{ArrayViewD, Axis, Ix2};

/// The places that are read side by side. They fill a line of the cache in each sample.
const PLACES_AT_A_TIME: usize = 8;

/// The samples that are written side by side, so that they stay in the cache.
const SAMPLES_AT_A_TIME: usize = 128;

/// For each of a sample's values in C order, what all samples have there.
pub(super) struct Interleaved<'a, T>(Vec<&'a [T]>);

impl<'a, T: Copy> Interleaved<'a, T> {
    /// The first axis of `samples` must have the stride 1.
    pub fn new(samples: ArrayViewD<'a, T>) -> Self {
        let mut places = Vec::with_capacity(samples.len() / samples.len_of(Axis(0)));
        push_places(samples, &mut places);
        Self(places)
    }

    /// A copy of the samples, end to end.
    pub fn in_c_order(&self) -> Vec<T> {
        let width = self.0.len();
        let count = self.0[0].len();
        let mut copy = Vec::with_capacity(count * width);
        for first in (0..count).step_by(SAMPLES_AT_A_TIME) {
            let end = count.min(first + SAMPLES_AT_A_TIME);
            copy.resize(end * width, self.0[0][0]);
            self.write(first..end, |x| x, &mut copy[first * width..]);
        }
        copy
    }

    /// Writes these `samples` end to end to `out`.
    pub fn write<U>(&self, samples: Range<usize>, convert: impl Fn(T) -> U, out: &mut [U]) {
        let width = self.0.len();
        let (tiles, rest) = self.0.as_chunks::<PLACES_AT_A_TIME>();
        for (at, tile) in tiles.iter().enumerate() {
            // Each place lies far from the last, so the processor does not foresee it.
            for place in tiles.get(at + 2).into_iter().flatten() {
                prefetch(&place[samples.clone()]);
            }
            let tile = tile.map(|place| &place[samples.clone()]);
            for (n, sample) in (0..samples.len()).zip(out.chunks_exact_mut(width)) {
                sample.as_chunks_mut::<PLACES_AT_A_TIME>().0[at] = from_fn(|j| convert(tile[j][n]));
            }
        }
        for (at, place) in (width - rest.len()..).zip(rest) {
            for (sample, &value) in out.chunks_exact_mut(width).zip(&place[samples.clone()]) {
                sample[at] = convert(value);
            }
        }
    }
}

/// Appends each value's place in C order to `places`, as the slice of what all `samples` have there.
fn push_places<'a, T>(samples: ArrayViewD<'a, T>, places: &mut Vec<&'a [T]>) {
    let indices = 0..samples.len_of(Axis(1));
    // A view with a fixed number of axes is many times quicker to index.
    match samples.clone().into_dimensionality::<Ix2>() {
        Ok(table) => {
            places.extend(indices.flat_map(|at| table.index_axis_move(Axis(1), at).to_slice()))
        }
        Err(_) => {
            indices.for_each(|at| push_places(samples.clone().index_axis_move(Axis(1), at), places))
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array3, ShapeBuilder};

    use super::*;

    #[test]
    fn every_size_of_tile_and_rest_gives_the_values_in_c_order() {
        for shape in [(1, 1, 1), (3, 1, 7), (129, 4, 6), (300, 7, 5)] {
            let array = Array3::from_shape_fn(shape.f(), |(n, i, j)| 100 * n + 10 * i + j);
            let copy = Interleaved::new(array.view().into_dyn()).in_c_order();
            assert!(copy.iter().eq(&array), "{shape:?}");
        }
    }
}

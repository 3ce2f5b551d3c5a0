//! The passes of PCA and MPCA: the means, and scatters about them. Neither holds the samples.

use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Centring, Control, Error, Means, Result};
use mcca_linalg::{
    ByteMoments, ScatterMatrix, ScatterSum, centre, flat, multiply_modes, vectorised,
};
use ndarray::{Array1, ArrayD, ArrayView2, aview1};

/// Samples, and the means that they are centred on.
pub(crate) struct Centred<'a, S: ?Sized> {
    pub samples: &'a S,
    pub means: Means,
    pub control: &'a Control,
}

/// Some samples of one group, as the first and the sum of the others' distances from it. So an
/// offset costs no digits, and the mean of equal samples is exact.
struct Sum {
    group: usize,
    count: usize,
    first: Vec<f64>,
    distances: Vec<f64>,
}

impl Sum {
    fn add(&mut self, other: &Self) {
        let others = other.distances.iter().zip(&other.first);
        for ((sum, first), (more, other_first)) in
            self.distances.iter_mut().zip(&self.first).zip(others)
        {
            *sum += more + other.count as f64 * (other_first - first);
        }
        self.count += other.count;
    }
}

impl<'a, S: Samples<Error: From<Error>> + ?Sized> Centred<'a, S> {
    /// Finds the means in one pass.
    pub fn new(
        samples: &'a S,
        centring: Centring,
        control: &'a Control,
    ) -> std::result::Result<Self, S::Error> {
        let width: usize = samples.shape().iter().product();
        let global = centring == Centring::Global;
        let groups = count_means(centring, &samples.counts());
        let mut totals: Vec<Option<Sum>> = (0..groups).map(|_| None).collect();
        let merge = |sums: Vec<Sum>| {
            for sum in sums {
                match &mut totals[sum.group] {
                    Some(total) => total.add(&sum),
                    none => *none = Some(sum),
                }
            }
            Ok(())
        };
        pass::run(
            samples,
            control,
            width * groups.min(8),
            |batch| sums(batch, width, global),
            merge,
        )?;
        let mut counts = vec![0; groups];
        let mut values = vec![0.0; groups * width];
        for Sum { group, count, first, distances } in totals.into_iter().flatten() {
            counts[group] = count;
            let mean = Array1::from(distances) / count as f64 + aview1(&first);
            values[group * width..][..width].copy_from_slice(flat(mean.view()));
        }
        let values = ArrayD::from_shape_vec([&[groups], samples.shape()].concat(), values);
        let values = values.expect("one mean a group");
        let mut means = Means::new(samples.names()[..groups].into(), counts, values, centring)?;
        if global {
            means = means.shared_by(samples.names().into(), samples.counts())?;
        }
        Ok(Self { samples, means, control })
    }

    /// In one pass, the scatter of each of `modes`, of the samples read as `shape` and multiplied
    /// by `maps` along the modes that have one.
    pub fn scatters(
        &self,
        shape: &[usize],
        modes: &[usize],
        maps: &[Option<ArrayView2<f64>>],
    ) -> std::result::Result<Vec<ScatterMatrix>, S::Error> {
        let mut all: Vec<_> = modes.iter().map(|&k| ScatterMatrix::zero(shape[k])).collect();
        // A mode that is longer than the number of its fibres keeps those, in place of a matrix.
        let values = self.means.samples().saturating_mul(self.means.pooled().len());
        let held = |&k: &usize| Some(shape[k].saturating_pow(2)).filter(|&square| square <= values);
        let result = modes.iter().filter_map(held).sum();
        let map = |batch: &Batch| scatters(batch, &self.means, shape, modes, maps);
        pass::run(self.samples, self.control, result, map, |more| {
            all.iter_mut().zip(more).for_each(|(all, more)| all.merge(more));
            Ok(())
        })?;
        all.iter_mut().for_each(ScatterMatrix::shrink);
        Ok(all)
    }
}

/// Those of each group, or `global` ones as the first group's.
fn sums(batch: &Batch, width: usize, global: bool) -> Result<Vec<Sum>> {
    let mut sums = Vec::<Sum>::new();
    batch.for_each_run(|run| {
        let group = if global { 0 } else { run.group };
        if sums.last().is_none_or(|sum| sum.group != group) {
            let first = run.values[..width].to_vec();
            sums.push(Sum { group, count: 0, first, distances: vec![0.0; width] });
        }
        let Sum { count, first, distances, .. } = sums.last_mut().expect("one was pushed");
        *count += run.positions.len();
        vectorised(
            #[inline(always)]
            || {
                for sample in run.values.chunks_exact(width) {
                    for ((sum, x), first) in distances.iter_mut().zip(sample).zip(&*first) {
                        *sum += x - first;
                    }
                }
            },
        );
        run.check(distances)
    })?;
    Ok(sums)
}

/// How many means are held for groups of these `counts`.
pub(crate) fn count_means(centring: Centring, counts: &[usize]) -> usize {
    if centring == Centring::Global { counts.len().min(1) } else { counts.len() }
}

fn scatters(
    batch: &Batch,
    means: &Means,
    shape: &[usize],
    modes: &[usize],
    maps: &[Option<ArrayView2<f64>>],
) -> Result<Vec<ScatterMatrix>> {
    let mut sums: Vec<_> = modes.iter().map(|&k| ScatterSum::new(shape[k])).collect();
    let mut add = |values: &[f64], shape: &[usize]| {
        for (sum, &k) in sums.iter_mut().zip(modes) {
            sum.add_fibres(values, shape[k + 1..].iter().product());
        }
    };
    let mut exact: Vec<_> = modes.iter().map(|&k| ScatterMatrix::zero(shape[k])).collect();
    let longest = modes.iter().map(|&k| shape[k]).max().unwrap_or(0);
    let unmapped = maps.iter().all(Option::is_none);
    // Adds samples about one mean if they are bytes: their own scatter, and that of their mean.
    let mut add_bytes = |positions: &[usize]| {
        let bytes = unmapped.then(|| batch.bytes(positions, means.samples(), longest))??;
        let ByteMoments { origin, rest, scatters } = bytes.moments(shape, modes);
        exact.iter_mut().zip(scatters).for_each(|(sum, more)| sum.merge(more));
        let name = &means.names()[batch.groups()[positions[0]]];
        let distance = Array1::from(origin) - aview1(flat(means.of(name))) + aview1(&rest);
        add(flat((distance * (positions.len() as f64).sqrt()).view()), shape);
        Some(())
    };

    let mut floats = batch.by_group();
    match means.centring() {
        Centring::Global if add_bytes(&floats.concat()).is_some() => floats.clear(),
        _ => floats.retain(|positions| add_bytes(positions).is_none()),
    }
    let mut buffer = Vec::new();
    let mut values = Vec::new();
    let mut spare = Vec::new();
    for positions in floats {
        batch.runs_of(&positions, &mut buffer, |run| {
            let mut mapped = shape.to_vec();
            values.clear();
            centre(run.values, flat(means.of(run.name)), &mut values);
            multiply_modes(&mut values, &mut mapped, maps, &mut spare);
            add(&values, &mapped);
            Ok::<_, Error>(())
        })?;
    }
    exact.iter_mut().zip(sums).for_each(|(sum, more)| sum.merge(more.finish()));
    Ok(exact)
}

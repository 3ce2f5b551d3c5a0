//! Named groups of samples in memory.

use std::collections::HashSet;
use std::ops::Range;

use mcca_linalg::flat;
use ndarray::{ArrayBase, ArrayD, ArrayViewD, Axis, CowArray, CowRepr, Dimension, IxDyn};

use crate::checks::check_samples;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::limits::check_order;
use crate::pass::{self, Batch, Piece, Pieces, Samples};

/// G named groups of samples, owned or borrowed. Group g is an array `(N_g, P_1, ..., P_M)`.
#[derive(Debug, Clone)]
pub struct Groups<'a> {
    names: Vec<String>,
    /// Each group's samples, in standard layout. The type is spelt out, since the alias `CowArray`
    /// would make `Groups` invariant in its lifetime.
    arrays: Vec<ArrayBase<CowRepr<'a, f64>, IxDyn, f64>>,
}

impl<'a> Groups<'a> {
    /// Takes pairs of a name and an array, view or reference of shape `(N_g, P_1, ..., P_M)`.
    /// An array is copied only if it is not in standard (C) layout.
    ///
    /// Fails on no groups, an empty group, a repeated name or unequal sample shapes.
    pub fn new<S, A, D>(groups: impl IntoIterator<Item = (S, A)>) -> Result<Self>
    where
        S: Into<String>,
        A: Into<CowArray<'a, f64, D>>,
        D: Dimension,
    {
        let standard = |array: CowArray<'a, f64, D>| {
            if array.is_standard_layout() {
                array.into_dyn()
            } else {
                array.as_standard_layout().into_owned().into_dyn().into()
            }
        };
        let (names, arrays): (Vec<String>, Vec<_>) =
            groups.into_iter().map(|(name, array)| (name.into(), standard(array.into()))).unzip();
        let first = arrays.first().ok_or(Error::NoSamples)?;
        let shape = first.shape().get(1..).unwrap_or_default();
        check_order(shape)?;
        let mut seen = HashSet::new();
        for (name, array) in names.iter().zip(&arrays) {
            check_samples(name, array.shape(), shape)?;
            if array.is_empty() {
                return Err(Error::EmptyGroup(name.clone()));
            }
            if !seen.insert(name) {
                return Err(Error::DuplicateGroup(name.clone()));
            }
        }
        Ok(Self { names, arrays })
    }

    /// Reads any samples into memory, in one pass.
    pub fn from_samples<S>(samples: &S, control: &Control) -> std::result::Result<Self, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        let width: usize = samples.shape().iter().product();
        let counts = samples.counts();
        let values = counts.iter().sum::<usize>() as f64 * width as f64;
        control.memory().check("holding all samples", values)?;
        let mut stacks: Vec<_> =
            counts.iter().map(|count| Vec::with_capacity(count * width)).collect();
        let copy = |batch: &Batch| {
            let mut runs = Vec::new();
            batch.for_each_run(|run| -> Result<()> {
                run.check(run.values)?;
                runs.push((run.group, run.values.to_vec()));
                Ok(())
            })?;
            Ok(runs)
        };
        pass::run(samples, control, 0, copy, |runs| {
            for (group, values) in runs {
                stacks[group].extend(values);
            }
            Ok(())
        })?;
        let miscounted =
            |_| Error::Inconsistent("the samples are not as many as their counts".into());
        let mut arrays = Vec::new();
        for (values, count) in stacks.into_iter().zip(counts) {
            let shape = [&[count], samples.shape()].concat();
            arrays.push(ArrayD::from_shape_vec(shape, values).map_err(miscounted)?);
        }
        Ok(Self::new(samples.names().iter().zip(arrays))?)
    }

    /// The G names, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of samples in each group, N_g.
    pub fn counts(&self) -> Vec<usize> {
        self.arrays.iter().map(|array| array.shape()[0]).collect()
    }

    /// The shape of one sample, `(P_1, ..., P_M)`.
    pub fn shape(&self) -> &[usize] {
        &self.arrays[0].shape()[1..]
    }

    /// Each group's name and its samples `(N_g, P_1, ..., P_M)`, in standard layout.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, ArrayViewD<'_, f64>)> {
        self.names.iter().zip(&self.arrays).map(|(name, array)| (name.as_str(), array.view()))
    }

    /// A view of some samples of each group. `range` gets a group's index and size, and returns the
    /// range of samples to keep, which is clipped to the group. Groups with none left are dropped.
    pub fn select(&self, range: impl Fn(usize, usize) -> Range<usize>) -> Result<Groups<'_>> {
        Groups::new(self.iter().enumerate().filter_map(|(g, (name, samples))| {
            let count = samples.shape()[0];
            let Range { start, end } = range(g, count);
            let kept = start..end.min(count);
            (!kept.is_empty()).then(|| (name, samples.slice_axis_move(Axis(0), kept.into())))
        }))
    }
}

impl Samples for Groups<'_> {
    type Error = Error;

    fn shape(&self) -> &[usize] {
        self.shape()
    }

    fn names(&self) -> &[String] {
        self.names()
    }

    fn counts(&self) -> Vec<usize> {
        self.counts()
    }

    fn pieces(&self, most: usize) -> Pieces<'_, Error> {
        let width: usize = self.shape().iter().product();
        let stacks: Vec<_> = self.arrays.iter().map(|array| flat(array.view())).collect();
        Box::new(stacks.into_iter().enumerate().flat_map(move |(g, stack)| {
            let piece = move |values| {
                let count = <[f64]>::len(values) / width;
                Ok(Piece::new(vec![g; count], move || Ok(values)))
            };
            stack.chunks(most.saturating_mul(width)).map(piece)
        }))
    }
}

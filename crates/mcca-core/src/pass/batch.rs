//! Pieces gathered into a batch, and a batch cut into runs of one group.

use std::ops::Range;

use mcca_linalg::{Bytes, chunk_samples};
use rayon::prelude::*;

use super::samples::{Load, Precision, Samples, Values};
use crate::checks::check_finite;
use crate::error::Result;

/// Some consecutive samples of the input, of any groups.
pub struct Batch<'a> {
    names: &'a [String],
    width: usize,
    pub(crate) precision: Precision,
    /// The number of samples of the input before this batch.
    first_row: usize,
    /// For each sample, the index of its group.
    groups: Vec<usize>,
    /// For each sample, its index within its group.
    indices_in_group: Vec<usize>,
    /// For each piece, the position in the batch after its last sample.
    ends: Vec<usize>,
    /// For each piece, its values.
    pieces: Vec<Box<dyn Values + 'a>>,
}

/// Consecutive samples of one group, few enough to stay in the cache.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Run<'a> {
    /// The group's index among the names.
    pub group: usize,
    /// The group's name.
    pub name: &'a str,
    /// The first sample's index within its group.
    pub first: usize,
    /// Each sample's position in the batch.
    pub positions: &'a [usize],
    /// The samples, end to end in C order. They may hold NaN: see [`check`](Self::check).
    pub values: &'a [f64],
}

impl Run<'_> {
    /// Checks that the numbers `derived` from the run's values are finite. If not, the error names
    /// the sample at fault.
    pub fn check(&self, derived: &[f64]) -> Result<()> {
        let width = self.values.len() / self.positions.len();
        check_finite(derived, self.name, self.values, width, self.first)
    }
}

/// A batch whose values are yet to be read.
pub(super) struct UnloadedBatch<'a, E> {
    batch: Batch<'a>,
    loads: Vec<Load<'a, E>>,
}

impl<'a, E: Send> UnloadedBatch<'a, E> {
    // Every pass calls this, and one copy is quicker to compile.
    #[inline(never)]
    pub fn load(self) -> std::result::Result<Batch<'a>, E> {
        let pieces = self.loads.into_iter().map(|load| load());
        Ok(Batch { pieces: pieces.collect::<std::result::Result<_, _>>()?, ..self.batch })
    }

    pub fn load_in_parallel(self) -> std::result::Result<Batch<'a>, E> {
        let pieces: Vec<_> = self.loads.into_par_iter().map(|load| load()).collect();
        let pieces = pieces.into_iter().collect::<std::result::Result<_, _>>()?;
        Ok(Batch { pieces, ..self.batch })
    }
}

impl<'a> Batch<'a> {
    /// Groups the pieces of `samples` into batches, without loading them. A batch takes one piece,
    /// and then more for as long as it has at most `size` samples.
    pub(super) fn plan_batches<S: Samples + ?Sized>(
        samples: &'a S,
        size: usize,
    ) -> impl Iterator<Item = std::result::Result<UnloadedBatch<'a, S::Error>, S::Error>> + Send
    {
        let mut seen = vec![0; samples.names().len()];
        let mut rows = 0;
        let mut pieces = samples.pieces(size).peekable();
        std::iter::from_fn(move || {
            let mut next = Some(pieces.next()?);
            let mut batch = Self::empty(samples, rows);
            let mut loads = Vec::new();
            while let Some(piece) = next {
                let piece = match piece {
                    Ok(piece) => piece,
                    Err(error) => return Some(Err(error)),
                };
                batch.note_piece(&piece.groups, &mut seen);
                loads.push(piece.load);
                let room = size.saturating_sub(batch.groups.len());
                let fits = |piece: &std::result::Result<super::Piece<_>, _>| {
                    piece.as_ref().is_ok_and(|piece| piece.groups.len() <= room)
                };
                next = if room > 0 { pieces.next_if(fits) } else { None };
            }
            rows += batch.groups.len();
            Some(Ok(UnloadedBatch { batch, loads }))
        })
    }

    fn empty<S: Samples + ?Sized>(samples: &'a S, first_row: usize) -> Self {
        Self {
            names: samples.names(),
            width: samples.shape().iter().product(),
            precision: samples.precision(),
            first_row,
            groups: Vec::new(),
            indices_in_group: Vec::new(),
            ends: Vec::new(),
            pieces: Vec::new(),
        }
    }

    /// The number of values in a sample.
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// Notes a piece whose samples are of these `groups`. `seen` counts each group's samples so far.
    fn note_piece(&mut self, groups: &[usize], seen: &mut [usize]) {
        for &group in groups {
            self.indices_in_group.push(seen[group]);
            seen[group] += 1;
        }
        self.groups.extend(groups);
        self.ends.push(self.groups.len());
    }

    /// Each sample's group, as its index among the names, in the order of the input.
    pub fn groups(&self) -> &[usize] {
        &self.groups
    }

    /// Which samples of the input these are.
    #[doc(hidden)]
    pub fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.groups.len()
    }

    /// All samples in the order of the input, if they lie so as `f32`.
    #[doc(hidden)]
    pub fn singles(&self) -> Option<&[f32]> {
        if let [piece] = &self.pieces[..] { piece.singles() } else { None }
    }

    /// Calls `visit` on all samples, group by group, and within a group in their order.
    pub fn for_each_run<E>(
        &self,
        mut visit: impl FnMut(Run) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut buffer = Vec::new();
        for positions in self.by_group() {
            self.runs_of(&positions, &mut buffer, &mut visit)?;
        }
        Ok(())
    }

    /// For each group that has samples in the batch, their positions in ascending order.
    #[doc(hidden)]
    pub fn by_group(&self) -> Vec<Vec<usize>> {
        let mut order: Vec<_> = (0..self.groups.len()).collect();
        order.sort_by_key(|&at| self.groups[at]);
        order.chunk_by(|&a, &b| self.groups[a] == self.groups[b]).map(Vec::from).collect()
    }

    /// The samples at `positions` as bytes, if they are stored so and are enough to gain by it.
    /// They are some of `total` samples whose scatters will be added up, and `longest` is the size
    /// of the longest mode among those scatters.
    #[doc(hidden)]
    pub fn bytes(&self, positions: &[usize], total: usize, longest: usize) -> Option<Bytes<'_>> {
        let sample = |at: &usize| {
            let (piece, samples) = self.contiguous_samples(std::slice::from_ref(at));
            piece.bytes(samples.start, self.width)
        };
        let are_many = self.fill_matrices(positions, total, longest);
        if are_many { Bytes::new(positions.iter().map(sample)) } else { None }
    }

    /// Whether whole matrices for the samples at `positions` would not be much larger than their fibres. Packed
    /// lanes give such matrices. The other arguments are those of [`bytes`](Self::bytes).
    pub(crate) fn fill_matrices(&self, positions: &[usize], total: usize, longest: usize) -> bool {
        let samples = (2 * positions.len()).min(total - 1);
        samples.saturating_mul(self.width) >= longest.saturating_pow(2)
    }

    /// Calls `visit` on runs of the samples at `positions`, which must ascend and belong to one
    /// group. `buffer` is scratch space for samples that have to be copied.
    pub(crate) fn runs_of<E>(
        &self,
        positions: &[usize],
        buffer: &mut Vec<f64>,
        mut visit: impl FnMut(Run) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        for positions in positions.chunks(chunk_samples(self.width)) {
            let group = self.groups[positions[0]];
            let first = self.indices_in_group[positions[0]];
            let values = self.values(positions, buffer);
            visit(Run { group, name: &self.names[group], first, positions, values })?;
        }
        Ok(())
    }

    /// The samples at the ascending `positions`, borrowed from their piece or copied to `buffer`.
    fn values<'b>(&'b self, positions: &[usize], buffer: &'b mut Vec<f64>) -> &'b [f64] {
        buffer.clear();
        let mut rest = positions;
        while !rest.is_empty() {
            let (piece, samples) = self.contiguous_samples(rest);
            if samples.len() == positions.len()
                && let Some(values) = piece.lend(samples.clone(), self.width)
            {
                return values;
            }
            rest = &rest[samples.len()..];
            piece.append(samples, self.width, buffer);
        }
        buffer
    }

    /// The piece that holds the first of `positions`, and the range within that piece of the
    /// leading positions that are consecutive.
    fn contiguous_samples(&self, positions: &[usize]) -> (&dyn Values, Range<usize>) {
        let piece = self.ends.partition_point(|&end| end <= positions[0]);
        let start = piece.checked_sub(1).map_or(0, |before| self.ends[before]);
        let following = (positions[0]..self.ends[piece]).zip(positions);
        let count = following.take_while(|&(expected, &at)| expected == at).count();
        let first = positions[0] - start;
        (&*self.pieces[piece], first..first + count)
    }
}

//! Stores of samples read one after the other as one set, with their groups merged by name.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use datasets::Input;
use mcca_core::pass::{Piece, Pieces, Samples, Values};

use crate::error::{Error, Result};

/// For each group of a store, its place in the stream if it is taken.
type Places = Arc<[Option<usize>]>;

pub(super) enum Store<'a> {
    File(Box<Input>),
    Memory(Box<dyn Samples<Error = mcca_core::Error> + Send + 'a>),
}

impl Store<'_> {
    pub fn names(&self) -> &[String] {
        match self {
            Self::File(input) => input.names(),
            Self::Memory(samples) => samples.names(),
        }
    }

    pub fn counts(&self) -> Vec<usize> {
        match self {
            Self::File(input) => input.counts().into(),
            Self::Memory(samples) => samples.counts(),
        }
    }

    fn pieces(&self, most: usize) -> Pieces<'_, Error> {
        fn converted<'a, E: Into<Error> + 'a>(pieces: Pieces<'a, E>) -> Pieces<'a, Error> {
            Box::new(pieces.map(|piece| {
                let (groups, load) = piece.map_err(Into::into)?.into_parts();
                Ok(Piece::new(groups, || load().map_err(Into::into)))
            }))
        }
        match self {
            Self::File(input) => converted(input.pieces(most)),
            Self::Memory(samples) => converted(samples.pieces(most)),
        }
    }
}

/// All samples of a source, or some of each group. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Stream<'a> {
    stores: Arc<[Store<'a>]>,
    pub(super) shape: Vec<usize>,
    names: Vec<String>,
    /// For each group, which of its samples are taken, counted across the stores.
    ranges: Vec<Range<usize>>,
    /// Where each value of a sample comes from, if not from its own place.
    pub(super) order: Option<Arc<[usize]>>,
}

impl<'a> Stream<'a> {
    /// The groups are those of `names` that the stores have, in that order.
    pub(super) fn new(stores: Vec<Store<'a>>, shape: &[usize], names: &[String]) -> Self {
        let mut counts = HashMap::<&str, usize>::new();
        for store in &stores {
            for (name, count) in store.names().iter().zip(store.counts()) {
                *counts.entry(name).or_default() += count;
            }
        }
        let held =
            names.iter().filter_map(|name| Some((name.clone(), 0..*counts.get(name.as_str())?)));
        let (names, ranges) = held.unzip();
        Self { stores: stores.into(), shape: shape.into(), names, ranges, order: None }
    }

    /// `range` gets each group's place and size, and returns the samples to keep.
    pub(super) fn select(&self, range: impl Fn(usize, usize) -> Range<usize>) -> Self {
        let kept = self.names.iter().zip(&self.ranges).enumerate().map(|(g, (name, all))| {
            let Range { start, end } = range(g, all.len());
            (name.clone(), all.start + start.min(all.len())..all.start + end.min(all.len()))
        });
        let (names, ranges) = kept.filter(|(_, range)| !range.is_empty()).unzip();
        Self { names, ranges, ..self.clone() }
    }

    pub(super) fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.stores
            .iter()
            .filter_map(|store| if let Store::File(input) = store { Some(&**input) } else { None })
    }

    /// The file that holds this sample of `group`, and the sample's place in the group there.
    pub(super) fn locate(&self, group: &str, sample: usize) -> Option<(&Input, usize)> {
        let g = self.names.iter().position(|name| name == group)?;
        let mut place = self.ranges[g].start + sample;
        self.inputs().find_map(|input| {
            let count = input
                .names()
                .iter()
                .position(|name| name == group)
                .map_or(0, |g| input.counts()[g]);
            place.checked_sub(count).map_or(Some((input, place)), |rest| {
                place = rest;
                None
            })
        })
    }

    /// Whether some samples of the stores are left out.
    pub(super) fn is_selection(&self) -> bool {
        let held: usize = self.stores.iter().flat_map(Store::counts).sum();
        held != self.counts().iter().sum()
    }
}

impl Samples for Stream<'_> {
    type Error = Error;

    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn names(&self) -> &[String] {
        &self.names
    }

    fn counts(&self) -> Vec<usize> {
        self.ranges.iter().map(Range::len).collect()
    }

    fn pieces(&self, most: usize) -> Pieces<'_, Error> {
        let places: HashMap<_, _> = self.names.iter().zip(0usize..).collect();
        let pieces = self.stores.iter().flat_map(move |store| {
            let places: Places =
                store.names().iter().map(|name| places.get(name).copied()).collect();
            store.pieces(most).map(move |piece| Ok((piece?, places.clone())))
        });
        let mut seen = vec![0; self.names.len()];
        let taken = pieces.map(move |piece: Result<(Piece<Error>, Places)>| {
            let (piece, places) = piece?;
            let (own, load) = piece.into_parts();
            let mut wanted = |&(_, g): &(usize, usize)| {
                seen[g] += 1;
                self.ranges[g].contains(&(seen[g] - 1))
            };
            let known = own.iter().enumerate().filter_map(|(at, &g)| Some((at, places[g]?)));
            let (samples, groups): (Vec<_>, Vec<_>) = known.filter(|pair| wanted(pair)).unzip();
            let order = self.order.as_deref();
            Ok(match samples.len() {
                0 => None,
                count if count == own.len() && order.is_none() => Some(Piece::new(groups, load)),
                _ => {
                    Some(Piece::new(groups, move || Ok(Picked { values: load()?, samples, order })))
                }
            })
        });
        Box::new(taken.filter_map(Result::transpose))
    }
}

/// Some samples of a piece, perhaps with their values in another order.
struct Picked<'a> {
    values: Box<dyn Values + 'a>,
    samples: Vec<usize>,
    order: Option<&'a [usize]>,
}

impl Values for Picked<'_> {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        let mut sample = Vec::new();
        for &at in &self.samples[samples] {
            let Some(order) = self.order else {
                self.values.append(at..at + 1, width, out);
                continue;
            };
            sample.clear();
            self.values.append(at..at + 1, width, &mut sample);
            out.extend(order.iter().map(|&j| sample[j]));
        }
    }

    fn lend(&self, samples: Range<usize>, width: usize) -> Option<&[f64]> {
        let picked = &self.samples[samples];
        let whole = picked[0]..picked[picked.len() - 1] + 1;
        (self.order.is_none() && whole.len() == picked.len())
            .then(|| self.values.lend(whole, width))?
    }
}

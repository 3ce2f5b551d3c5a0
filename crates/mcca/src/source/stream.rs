//! Samples as a pass reads them: stores one after the other, and what wraps those to select,
//! regroup or change them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use datasets::{Input, UNLABELLED};
use mcca_core::pass::{Piece, Pieces, Samples, Values};
use mcca_linalg::Coding;

use crate::error::{Error, Result};

pub(super) enum Store<'a> {
    File(Box<Input>),
    Memory(Box<dyn Samples<Error = mcca_core::Error> + Send + 'a>),
}

impl Store<'_> {
    fn groups(&self) -> (&[String], Vec<usize>) {
        match self {
            Self::File(input) => (input.names(), input.counts().into()),
            Self::Memory(samples) => (samples.names(), samples.counts()),
        }
    }

    /// Its pieces, with each group at its place among the stream's.
    fn pieces(&self, most: usize, places: Vec<usize>) -> Pieces<'_, Error> {
        fn converted<'a, E: Into<Error> + 'a>(
            pieces: Pieces<'a, E>,
            places: Vec<usize>,
        ) -> Pieces<'a, Error> {
            Box::new(pieces.map(move |piece| {
                let (groups, load) = piece.map_err(Into::into)?.into_parts();
                let groups = groups.into_iter().map(|g| places[g]).collect();
                Ok(Piece::new(groups, || load().map_err(Into::into)))
            }))
        }
        match self {
            Self::File(input) => converted(input.pieces(most), places),
            Self::Memory(samples) => converted(samples.pieces(most), places),
        }
    }
}

/// Some consecutive samples, which a step changes in place.
pub(crate) struct Chunk<'a> {
    /// The first one's number in the stream.
    pub first: usize,
    /// Each one's group.
    pub groups: Vec<&'a str>,
    pub values: Vec<f64>,
}

type Step<'a> = Box<dyn Fn(&mut Chunk) -> Result<()> + Send + Sync + 'a>;

/// Gets a sample's group and its place in that, and gives its new group if it is taken.
type Choice = Box<dyn Fn(usize, usize) -> Option<usize> + Send + Sync>;

/// Cheap to clone.
#[derive(Clone)]
pub(crate) struct Stream<'a> {
    pub(crate) shape: Vec<usize>,
    names: Arc<[String]>,
    counts: Arc<[usize]>,
    supply: Arc<Supply<'a>>,
}

enum Supply<'a> {
    Stores(Vec<Store<'a>>),
    Chosen(Stream<'a>, Choice),
    Stepped(Stream<'a>, Step<'a>),
}

impl<'a> Stream<'a> {
    /// The groups are those of `names` that the stores have, in that order.
    pub(super) fn new(stores: Vec<Store<'a>>, shape: &[usize], names: &[String]) -> Self {
        let mut counts = HashMap::<&str, usize>::new();
        for (names, more) in stores.iter().map(Store::groups) {
            names
                .iter()
                .zip(more)
                .for_each(|(name, more)| *counts.entry(name).or_default() += more);
        }
        let held =
            names.iter().filter_map(|name| Some((name.clone(), *counts.get(name.as_str())?)));
        let (names, counts): (Vec<_>, Vec<_>) = held.unzip();
        Self::of(shape, names, counts, Supply::Stores(stores))
    }

    fn of(shape: &[usize], names: Vec<String>, counts: Vec<usize>, supply: Supply<'a>) -> Self {
        Self {
            shape: shape.into(),
            names: names.into(),
            counts: counts.into(),
            supply: supply.into(),
        }
    }

    /// The samples `within` a range of each group, or those outside it. `range` gets a group's place
    /// and size. Groups with none left are dropped.
    pub fn select(&self, within: bool, range: impl Fn(usize, usize) -> Range<usize>) -> Self {
        let mut names = Vec::new();
        let mut counts = Vec::new();
        let mut choices = Vec::new();
        for (g, &count) in self.counts.iter().enumerate() {
            let Range { start, end } = range(g, count);
            let range = start..end.min(count);
            let taken = if within { range.len() } else { count - range.len() };
            choices.push((range, names.len()));
            if taken > 0 {
                names.push(self.names[g].clone());
                counts.push(taken);
            }
        }
        let choose = move |g: usize, place: usize| {
            let (range, group) = &choices[g];
            (range.contains(&place) == within).then_some(*group)
        };
        Self::of(&self.shape, names, counts, Supply::Chosen(self.clone(), Box::new(choose)))
    }

    /// All samples as one group.
    pub fn ungrouped(&self) -> Self {
        let supply = Supply::Chosen(self.clone(), Box::new(|_, _| Some(0)));
        Self::of(&self.shape, vec![UNLABELLED.into()], vec![self.counts.iter().sum()], supply)
    }

    /// The samples after `step`, which leaves them of this `shape`.
    pub fn stepped(
        &self,
        shape: &[usize],
        step: impl Fn(&mut Chunk) -> Result<()> + Send + Sync + 'a,
    ) -> Self {
        let supply = Supply::Stepped(self.clone(), Box::new(step)).into();
        Self { shape: shape.into(), supply, ..self.clone() }
    }

    /// The number of values in a sample, P.
    pub fn width(&self) -> usize {
        self.shape.iter().product()
    }

    /// The files underneath.
    pub(super) fn inputs(&self) -> Vec<&Input> {
        match &*self.supply {
            Supply::Chosen(inner, _) | Supply::Stepped(inner, _) => inner.inputs(),
            Supply::Stores(stores) => stores
                .iter()
                .filter_map(
                    |store| if let Store::File(input) = store { Some(&**input) } else { None },
                )
                .collect(),
        }
    }

    /// Whether some samples of the stores may be left out.
    pub(super) fn is_selection(&self) -> bool {
        match &*self.supply {
            Supply::Stores(_) => false,
            Supply::Stepped(inner, _) => inner.is_selection(),
            Supply::Chosen(inner, _) => inner.is_selection() || inner.counts != self.counts,
        }
    }

    fn chosen<'s>(&'s self, most: usize, choose: &'s Choice) -> Pieces<'s, Error> {
        let mut seen = vec![0; self.names.len()];
        let taken = self.pieces(most).map(move |piece| {
            let (own, load) = piece?.into_parts();
            let choice = |(at, &g): (usize, &usize)| {
                seen[g] += 1;
                Some((at, choose(g, seen[g] - 1)?))
            };
            let (samples, groups): (Vec<_>, Vec<_>) =
                own.iter().enumerate().filter_map(choice).unzip();
            Ok(match samples.len() {
                0 => None,
                count if count == own.len() => Some(Piece::new(groups, load)),
                _ => Some(Piece::new(groups, move || Ok(Picked { values: load()?, samples }))),
            })
        });
        Box::new(taken.filter_map(Result::transpose))
    }

    fn changed<'s>(&'s self, most: usize, step: &'s Step) -> Pieces<'s, Error> {
        let mut next = 0;
        Box::new(self.pieces(most).map(move |piece| {
            let (places, load) = piece?.into_parts();
            let groups: Vec<_> = places.iter().map(|&g| self.names[g].as_str()).collect();
            let first = next;
            next += groups.len();
            Ok(Piece::new(places, move || {
                let mut values = Vec::with_capacity(groups.len() * self.width());
                load()?.append(0..groups.len(), self.width(), &mut values);
                let mut chunk = Chunk { first, groups, values };
                step(&mut chunk).map(|()| chunk.values)
            }))
        }))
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
        self.counts.to_vec()
    }

    fn pieces(&self, most: usize) -> Pieces<'_, Error> {
        match &*self.supply {
            Supply::Chosen(inner, choose) => inner.chosen(most, choose),
            // A step may make samples shorter, and its pieces must stay small before it too.
            Supply::Stepped(inner, step) => {
                inner.changed((most * self.width() / inner.width()).clamp(1, most), step)
            }
            Supply::Stores(stores) => {
                let places: HashMap<_, _> = self.names.iter().zip(0usize..).collect();
                Box::new(stores.iter().flat_map(move |store| {
                    store.pieces(most, store.groups().0.iter().map(|name| places[name]).collect())
                }))
            }
        }
    }

    fn scratch(&self) -> usize {
        self.inputs().into_iter().map(Input::scratch).max().unwrap_or(0)
    }

    fn is_narrow(&self) -> bool {
        match &*self.supply {
            Supply::Chosen(inner, _) => inner.is_narrow(),
            Supply::Stepped(..) => false,
            Supply::Stores(stores) => stores.iter().all(|store| match store {
                Store::File(input) => input.is_narrow(),
                Store::Memory(samples) => samples.is_narrow(),
            }),
        }
    }
}

/// Some samples of a piece.
struct Picked<'a> {
    values: Box<dyn Values + 'a>,
    samples: Vec<usize>,
}

impl Values for Picked<'_> {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        for stretch in self.samples[samples].chunk_by(|a, b| a + 1 == *b) {
            self.values.append(stretch[0]..stretch[0] + stretch.len(), width, out);
        }
    }

    fn lend(&self, samples: Range<usize>, width: usize) -> Option<&[f64]> {
        let picked = &self.samples[samples];
        let whole = picked[0]..picked[picked.len() - 1] + 1;
        (whole.len() == picked.len()).then(|| self.values.lend(whole, width))?
    }

    fn bytes(&self, sample: usize, width: usize) -> Option<(&[u8], Coding)> {
        self.values.bytes(self.samples[sample], width)
    }
}

//! A stream of samples: stores that are read one after the other, under layers that select or
//! change their samples.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use mcca_core::pass::{Piece, Pieces, Precision, Samples, Values};
use mcca_linalg::Coding;
use mcca_readers::{Input, UNLABELLED};

use super::foreign::{WithOurErrors, with_our_errors};
use crate::always_missing::AlwaysMissing;
use crate::error::{Error, Result};

/// The most samples in a piece of which only the groups are wanted.
const LABELS_AT_ONCE: usize = 1 << 14;

/// Where samples lie.
pub(crate) enum Store<'a> {
    File(Box<Input>),
    Other(Box<dyn Samples<Error = Error> + Send + 'a>),
}

impl<'a> Store<'a> {
    /// Samples that are no file of ours, such as an array or another stream.
    pub fn of(samples: impl Samples<Error: Into<Error>> + Send + 'a) -> Self {
        Self::Other(Box::new(WithOurErrors(samples)))
    }

    /// The names and sizes of the store's groups.
    fn groups(&self) -> (&[String], Vec<usize>) {
        match self {
            Self::File(input) => (input.names(), input.counts().into()),
            Self::Other(samples) => (samples.names(), samples.counts()),
        }
    }

    /// The store's pieces, in which its group g has become the stream's group `indices[g]`.
    fn pieces(&self, most: usize, indices: Vec<usize>) -> Pieces<'_, Error> {
        let pieces = match self {
            Self::File(input) => with_our_errors(input.pieces(most)),
            Self::Other(samples) => samples.pieces(most),
        };
        Box::new(pieces.map(move |piece| {
            let (groups, load) = piece?.into_parts();
            Ok(Piece::new(groups.into_iter().map(|g| indices[g]).collect(), load))
        }))
    }
}

/// Some consecutive samples of a stream, which [`Stream::mapped`] lets a function change in place.
pub(crate) struct Chunk<'a> {
    /// The row of the first sample in the stream.
    pub first: usize,
    /// The name of each sample's group.
    pub groups: Vec<&'a str>,
    /// The samples, end to end.
    pub values: Vec<f64>,
}

type Change<'a> = Box<dyn Fn(&mut Chunk) -> Result<()> + Send + Sync + 'a>;

/// Gets a sample's group and its index within that group. Returns the sample's group in the selection,
/// or None if the sample is left out.
type Choice = Box<dyn Fn(usize, usize) -> Option<usize> + Send + Sync>;

/// Samples in named groups, which can be read piece by piece as often as needed. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Stream<'a> {
    pub shape: Vec<usize>,
    pub precision: Precision,
    names: Arc<[String]>,
    counts: Arc<[usize]>,
    layer: Arc<Layer<'a>>,
    missing_in_first_sample: Arc<OnceLock<AlwaysMissing>>,
}

/// Where a stream gets its samples: from stores, or from another stream.
enum Layer<'a> {
    Stores(Vec<Store<'a>>),
    Selected(Stream<'a>, Choice),
    Mapped(Stream<'a>, Change<'a>),
}

impl<'a> Stream<'a> {
    /// The samples of all `stores`. Its groups are those of `names` that the stores have, in that order.
    pub fn new(stores: Vec<Store<'a>>, shape: &[usize], names: &[String]) -> Self {
        let mut counts = HashMap::<&str, usize>::new();
        for (names, sizes) in stores.iter().map(Store::groups) {
            for (name, size) in names.iter().zip(sizes) {
                *counts.entry(name).or_default() += size;
            }
        }
        let groups =
            names.iter().filter_map(|name| Some((name.clone(), *counts.get(name.as_str())?)));
        let (names, counts) = groups.unzip();
        Self::of(shape, names, counts, Layer::Stores(stores))
    }

    fn of(shape: &[usize], names: Vec<String>, counts: Vec<usize>, layer: Layer<'a>) -> Self {
        Self {
            shape: shape.into(),
            precision: Precision::Double,
            names: names.into(),
            counts: counts.into(),
            layer: layer.into(),
            missing_in_first_sample: Arc::default(),
        }
    }

    /// The samples for which `keep` is true. It gets a sample's group and its index within that group.
    /// Groups that have no sample left are dropped.
    pub fn select(&self, keep: impl Fn(usize, usize) -> bool + Send + Sync + 'static) -> Self {
        let mut names = Vec::new();
        let mut counts = Vec::new();
        let mut new_groups = Vec::new();
        for (g, &count) in self.counts.iter().enumerate() {
            new_groups.push(names.len());
            let kept = (0..count).filter(|&index| keep(g, index)).count();
            if kept > 0 {
                names.push(self.names[g].clone());
                counts.push(kept);
            }
        }
        let choice = move |g: usize, index: usize| keep(g, index).then_some(new_groups[g]);
        Self::of(&self.shape, names, counts, Layer::Selected(self.clone(), Box::new(choice)))
    }

    /// All samples as one group.
    pub fn ungrouped(&self) -> Self {
        self.regrouped(vec![UNLABELLED.into()], vec![self.counts.iter().sum()], |_, _| 0)
    }

    /// All samples in other groups, of these `names` and `counts`. `new_group` gets a sample's group and its index within that.
    pub fn regrouped(
        &self,
        names: Vec<String>,
        counts: Vec<usize>,
        new_group: impl Fn(usize, usize) -> usize + Send + Sync + 'static,
    ) -> Self {
        let choice = Box::new(move |g, index| Some(new_group(g, index)));
        let layer = Layer::Selected(self.clone(), choice);
        Self { precision: self.precision, ..Self::of(&self.shape, names, counts, layer) }
    }

    /// The samples after `change`, which leaves them with this `shape`.
    pub fn mapped(
        &self,
        shape: &[usize],
        change: impl Fn(&mut Chunk) -> Result<()> + Send + Sync + 'a,
    ) -> Self {
        let layer = Layer::Mapped(self.clone(), Box::new(change)).into();
        Self { shape: shape.into(), layer, missing_in_first_sample: Arc::default(), ..self.clone() }
    }

    /// Calls `visit` with each sample's group and its index within that group, in the order of a pass.
    /// No values are loaded.
    pub fn for_each_sample(&self, mut visit: impl FnMut(usize, usize)) -> Result<()> {
        let mut seen = vec![0; self.names.len()];
        for piece in self.pieces(LABELS_AT_ONCE) {
            for g in piece?.into_parts().0 {
                visit(g, seen[g]);
                seen[g] += 1;
            }
        }
        Ok(())
    }

    /// The values that the first sample lacks. In samples without gaps, these are the values that no
    /// sample has. The sample is read only once.
    pub fn missing_in_first_sample(&self) -> Result<AlwaysMissing> {
        if let Some(known) = self.missing_in_first_sample.get() {
            return Ok(known.clone());
        }
        let first = self.first_samples(1)?;
        let found = AlwaysMissing::where_true(first.iter().map(|value| value.is_nan()));
        Ok(self.missing_in_first_sample.get_or_init(|| found).clone())
    }

    /// The values of the first `count` samples, or of all if there are fewer.
    pub fn first_samples(&self, count: usize) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        let mut pieces = self.pieces(count);
        while let lacking @ 1.. = count - values.len() / self.width()
            && let Some(piece) = pieces.next()
        {
            let (groups, load) = piece?.into_parts();
            load()?.append(0..groups.len().min(lacking), self.width(), &mut values);
        }
        Ok(values)
    }

    /// The number of values in a sample, P.
    pub fn width(&self) -> usize {
        self.shape.iter().product()
    }

    /// The files that the samples come from.
    pub fn inputs(&self) -> Vec<&Input> {
        let stores = match &*self.layer {
            Layer::Selected(inner, _) | Layer::Mapped(inner, _) => return inner.inputs(),
            Layer::Stores(stores) => stores,
        };
        let files = stores.iter().filter_map(|store| match store {
            Store::File(input) => Some(&**input),
            Store::Other(_) => None,
        });
        files.collect()
    }

    /// Whether some samples of the stores may be left out.
    pub fn is_selection(&self) -> bool {
        match &*self.layer {
            Layer::Stores(_) => false,
            Layer::Mapped(inner, _) => inner.is_selection(),
            Layer::Selected(inner, _) => inner.is_selection() || inner.counts != self.counts,
        }
    }

    fn selected_pieces<'s>(&'s self, most: usize, choice: &'s Choice) -> Pieces<'s, Error> {
        let mut seen = vec![0; self.names.len()];
        let pieces = self.pieces(most).map(move |piece| {
            let (all_groups, load) = piece?.into_parts();
            let mut samples = Vec::new();
            let mut groups = Vec::new();
            for (at, &g) in all_groups.iter().enumerate() {
                if let Some(group) = choice(g, seen[g]) {
                    samples.push(at);
                    groups.push(group);
                }
                seen[g] += 1;
            }
            Ok(match samples.len() {
                0 => None,
                count if count == all_groups.len() => Some(Piece::new(groups, load)),
                _ => Some(Piece::new(groups, move || {
                    Ok(SelectedValues { values: load()?, samples })
                })),
            })
        });
        Box::new(pieces.filter_map(Result::transpose))
    }

    fn mapped_pieces<'s>(&'s self, most: usize, change: &'s Change) -> Pieces<'s, Error> {
        let mut next_row = 0;
        Box::new(self.pieces(most).map(move |piece| {
            let (indices, load) = piece?.into_parts();
            let groups: Vec<_> = indices.iter().map(|&g| self.names[g].as_str()).collect();
            let first = next_row;
            next_row += groups.len();
            Ok(Piece::new(indices, move || {
                let mut values = Vec::with_capacity(groups.len() * self.width());
                load()?.append(0..groups.len(), self.width(), &mut values);
                let mut chunk = Chunk { first, groups, values };
                change(&mut chunk)?;
                Ok(chunk.values)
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
        match &*self.layer {
            Layer::Selected(inner, choice) => inner.selected_pieces(most, choice),
            Layer::Mapped(inner, change) => {
                // A change may make the samples shorter, and the pieces must be small before it too.
                let most = (most * self.width() / inner.width()).clamp(1, most);
                inner.mapped_pieces(most, change)
            }
            Layer::Stores(stores) => {
                let indices: HashMap<_, _> = self.names.iter().zip(0usize..).collect();
                Box::new(stores.iter().flat_map(move |store| {
                    let (names, _) = store.groups();
                    store.pieces(most, names.iter().map(|name| indices[name]).collect())
                }))
            }
        }
    }

    fn scratch(&self) -> usize {
        self.inputs().into_iter().map(Input::scratch).max().unwrap_or(0)
    }

    fn precision(&self) -> Precision {
        self.precision
    }

    fn is_narrow(&self) -> bool {
        match &*self.layer {
            Layer::Selected(inner, _) => inner.is_narrow(),
            Layer::Mapped(..) => false,
            Layer::Stores(stores) => stores.iter().all(|store| match store {
                Store::File(input) => input.is_narrow(),
                Store::Other(samples) => samples.is_narrow(),
            }),
        }
    }
}

/// Some samples of a piece, given by their rising indices in it.
struct SelectedValues<'a> {
    values: Box<dyn Values + 'a>,
    samples: Vec<usize>,
}

impl Values for SelectedValues<'_> {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        for neighbours in self.samples[samples].chunk_by(|a, b| a + 1 == *b) {
            self.values.append(neighbours[0]..neighbours[0] + neighbours.len(), width, out);
        }
    }

    fn lend(&self, samples: Range<usize>, width: usize) -> Option<&[f64]> {
        let selected = &self.samples[samples];
        let span = selected[0]..selected[selected.len() - 1] + 1;
        if span.len() == selected.len() { self.values.lend(span, width) } else { None }
    }

    fn bytes(&self, sample: usize, width: usize) -> Option<(&[u8], Coding)> {
        self.values.bytes(self.samples[sample], width)
    }
}

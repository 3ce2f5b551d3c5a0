//! The names of a sample's modes and places, and matching two sets of those. A table's columns are
//! the places of its one mode.

use std::path::Path;

use mcca_readers::internal::{Mode, locate, read_names};
use mcca_readers::{Input, Options, match_columns};

use crate::error::{Error, Result};
use crate::settings::Setting;
use crate::warning::Warning;

/// What is known of one mode.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Axis {
    /// The mode's name, such as `channel`.
    pub name: Option<String>,
    /// Each place's name or number, as text.
    pub places: Option<Vec<String>>,
}

impl Axis {
    /// A mode of this name.
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: Some(name.into()).filter(|name| !name.is_empty()), places: None }
    }

    /// Gives the places names or numbers.
    #[must_use]
    pub fn with_places(self, places: impl IntoIterator<Item: ToString>) -> Self {
        Self { places: Some(places.into_iter().map(|place| place.to_string()).collect()), ..self }
    }

    /// Takes the places from a text file with one a line, in the encoding of `options`. Returns
    /// warnings about anything that was assumed in reading it.
    #[doc(hidden)]
    pub fn read_places(
        &mut self,
        path: impl AsRef<Path>,
        options: &Options,
    ) -> Result<Vec<Warning>> {
        let mut warnings = Vec::new();
        self.places = Some(read_names(path.as_ref(), options.encoding.as_deref(), &mut warnings)?);
        Ok(warnings.into_iter().map(Warning::Input).collect())
    }

    /// The places as numbers, if they all are.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        self.places.as_ref()?.iter().map(|place| mcca_readers::internal::number(place)).collect()
    }
}

/// The names of the modes and places of some samples, as far as they are known.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct DimensionNames {
    /// One axis for each mode, or none if nothing is named.
    axes: Vec<Axis>,
    /// The columns' names, if samples of several modes were read from the rows of a table.
    flat: Option<Vec<String>>,
}

/// How the modes and places of a sample are put into another order.
#[derive(Debug, Clone)]
pub(crate) struct Reordering {
    /// The shape that a sample is read as before it is reordered.
    pub from: Vec<usize>,
    /// For each mode of the result, the mode that it comes from and the places that it takes from that.
    pub modes: Vec<(usize, Vec<usize>)>,
}

impl DimensionNames {
    /// Takes the names of a table's columns, whose rows are samples of this `shape`.
    pub fn of_columns(columns: Option<Vec<String>>, shape: &[usize]) -> Self {
        match (columns, shape) {
            (places @ Some(_), [_]) => Self { axes: vec![Axis { name: None, places }], flat: None },
            (flat, _) => Self { axes: Vec::new(), flat },
        }
    }

    /// Takes the names that an `input` has.
    pub fn of_input(input: &Input) -> Self {
        let axis = |mode: &Mode| Axis { name: mode.name.clone(), places: mode.places.clone() };
        if input.modes().iter().all(|mode| *mode == Mode::default()) {
            return Self::of_columns(input.columns().map(Into::into), input.shape());
        }
        Self { axes: input.modes().iter().map(axis).collect(), flat: None }
    }

    /// The axes as the readers take them.
    pub fn modes(&self) -> Vec<Mode> {
        let mode = |axis: &Axis| Mode { name: axis.name.clone(), places: axis.places.clone() };
        self.axes.iter().map(mode).collect()
    }

    /// Takes every name that `axes` have, and keeps the present one where they have none.
    pub fn with_axes(mut self, axes: Vec<Axis>, shape: &[usize]) -> Result<Self> {
        let fault = |reason: String| Err(Error::setting(Setting::Axis, reason));
        if axes.len() != shape.len() {
            let named = if axes.len() == 1 {
                "1 mode is".into()
            } else {
                format!("{} modes are", axes.len())
            };
            let shape = crate::words::sizes(shape);
            return fault(format!(
                "the samples are {shape}, and {named} named; name each mode, in order"
            ));
        }
        self.axes.resize(shape.len(), Axis::default());
        for (k, axis) in axes.into_iter().enumerate() {
            let count = axis.places.as_ref().map_or(shape[k], Vec::len);
            if count != shape[k] {
                let mode =
                    axis.name.map_or((k + 1).to_string(), |name| format!("{} ({name})", k + 1));
                return fault(format!(
                    "mode {mode} has {} places, and {count} are named; give one name a place, without a header",
                    shape[k]
                ));
            }
            let is_taken = self.axes[..k].iter().any(|other| other.name == axis.name);
            if is_taken && let Some(name) = &axis.name {
                return fault(format!("two modes are named {name:?}; name them apart"));
            }
            let own = std::mem::take(&mut self.axes[k]);
            self.axes[k] =
                Axis { name: axis.name.or(own.name), places: axis.places.or(own.places) };
        }
        if self.axes.iter().all(|axis| *axis == Axis::default()) {
            self.axes.clear();
        }
        Ok(self)
    }

    /// Fails if `axes` give a mode or a place a name that another one has here.
    pub fn refuse_moved_names(&self, axes: &[Axis]) -> Result<()> {
        let names = |axes: &[Axis]| {
            Vec::from_iter(axes.iter().map(|axis| axis.name.clone().unwrap_or_default()))
        };
        let places = self
            .axes
            .iter()
            .zip(axes)
            .filter_map(|(own, new)| own.places.clone().zip(new.places.clone()));
        for (own, new) in [(names(&self.axes), names(axes))].into_iter().chain(places) {
            let positions = match_columns(&new, &own).unwrap_or_default();
            let is_moved = |&(at, position): &(usize, Option<usize>)| {
                position.is_some_and(|position| position != at)
                    && new.get(at) != own.get(at)
                    && !new[at].is_empty()
            };
            if let Some((at, _)) = positions.into_iter().enumerate().find(is_moved) {
                let reason = format!(
                    "an input already has the name {:?} in another position; give the names in its order or leave them out, or save the statistics of each input with its own names and fit those, which are matched by name",
                    new[at]
                );
                return Err(Error::setting(Setting::Axis, reason));
            }
        }
        Ok(())
    }

    /// Takes the names that `other` has and these lack. Modes are matched by name, or else by position.
    /// Places that only `other` names are taken in its order, since nothing here can contradict that.
    pub fn adopt(&mut self, other: &Self) {
        if self.axes.is_empty() {
            self.axes.clone_from(&other.axes);
        }
        let positions = self
            .mode_names()
            .zip(other.mode_names())
            .and_then(|(own, other)| match_columns(&own, &other));
        for (k, axis) in self.axes.iter_mut().enumerate() {
            let position = positions.as_ref().map_or(Some(k), |positions| positions[k]);
            if let Some(more) = position.and_then(|at| other.axes.get(at)) {
                axis.name = axis.name.take().or_else(|| more.name.clone());
                axis.places = axis.places.take().or_else(|| more.places.clone());
            }
        }
        self.flat = self.flat.take().or_else(|| other.flat.clone());
    }

    pub fn axes(&self) -> Option<&[Axis]> {
        Some(&*self.axes).filter(|axes| !axes.is_empty())
    }

    /// The names of a sample's values, if it is or was a row.
    pub fn columns(&self) -> Option<&[String]> {
        if let [only] = &self.axes[..] { only.places.as_deref() } else { self.flat.as_deref() }
    }

    /// The axis of each basis for samples of `shape`. One basis for several modes joins their names.
    pub fn of_bases(&self, shape: &[usize], bases: usize) -> Vec<Axis> {
        if bases == shape.len() {
            return self.axes().map_or_else(|| vec![Axis::default(); bases], Into::into);
        }
        let place = |(k, at): (usize, usize)| {
            self.axes[k]
                .places
                .as_ref()
                .map_or_else(|| (at + 1).to_string(), |places| places[at].clone())
        };
        let joined = |index: ndarray::IxDyn| {
            Vec::from_iter((0..shape.len()).map(|k| place((k, index[k])))).join(" / ")
        };
        let named = self.axes.iter().any(|axis| axis.places.is_some());
        let places = named.then(|| ndarray::indices(shape).into_iter().map(joined).collect());
        vec![Axis { name: None, places: places.or_else(|| self.flat.clone()) }]
    }

    /// The reordering that gives samples of `shape` with these names the order of the `expected`
    /// names, which belong to samples of the `wanted` shape. Returns None if the samples are taken by
    /// position: because they are in order, because one side has no names, or because the names
    /// have nothing in common.
    pub fn reordering(
        &self,
        shape: &[usize],
        expected: &Self,
        wanted: &[usize],
        path: &Path,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Reordering>> {
        let mut matcher = Matcher { path, warnings };
        let by_mode = shape.len() > 1
            && shape.len() == wanted.len()
            && self.axes().and(expected.axes()).is_some();
        if !by_mode {
            let order = matcher.order(expected.columns(), self.columns(), None)?;
            return Ok(order.map(|order| Reordering {
                from: vec![shape.iter().product()],
                modes: vec![(0, order)],
            }));
        }
        let order = matcher.order(
            expected.mode_names().as_deref(),
            self.mode_names().as_deref(),
            Some("modes"),
        )?;
        let mut moved = order.is_some();
        let mut modes = Vec::new();
        for (k, axis) in expected.axes.iter().enumerate() {
            let own = order.as_ref().map_or(k, |order| order[k]);
            let things = format!(
                "places of {}",
                axis.name.as_ref().map_or(format!("mode {}", k + 1), |name| format!("{name:?}"))
            );
            let places = matcher.order(
                axis.places.as_deref(),
                self.axes[own].places.as_deref(),
                Some(&things),
            )?;
            moved |= places.is_some();
            modes.push((own, places.unwrap_or_else(|| (0..shape[own]).collect())));
        }
        Ok(moved.then(|| Reordering { from: shape.into(), modes }))
    }

    /// Each mode's name, or its number where it has none. Returns None if no mode has a name.
    fn mode_names(&self) -> Option<Vec<String>> {
        let name =
            |(axis, k): (&Axis, usize)| axis.name.clone().unwrap_or_else(|| format!("mode {k}"));
        self.axes
            .iter()
            .any(|axis| axis.name.is_some())
            .then(|| self.axes.iter().zip(1..).map(name).collect())
    }
}

impl Reordering {
    /// The shape of the result.
    pub fn shape(&self) -> Vec<usize> {
        self.modes.iter().map(|(_, places)| places.len()).collect()
    }

    /// For each value of the result, its index in the original sample.
    pub fn order(&self) -> Vec<usize> {
        mcca_linalg::rearranged(&self.from, &self.modes)
    }
}

/// Matches the names of one input with the expected ones, and collects the warnings.
struct Matcher<'a> {
    path: &'a Path,
    warnings: &'a mut Vec<Warning>,
}

impl Matcher<'_> {
    /// For each `expected` name, its index among those `found`. Returns None if they go by position.
    /// `things` says in messages what is named, and is None for columns.
    fn order(
        &mut self,
        expected: Option<&[String]>,
        found: Option<&[String]>,
        things: Option<&str>,
    ) -> Result<Option<Vec<usize>>> {
        let Some((expected, found)) = expected.zip(found) else { return Ok(None) };
        let path = self.path.to_path_buf();
        let warn = |warning| self.warnings.push(Warning::Input(warning));
        let Some(order) = locate(expected, found, things.unwrap_or("columns"), &path, warn)? else {
            self.warnings.push(match things {
                Some(things) => Warning::ByPosition { path, things: things.into() },
                None => Warning::Input(mcca_readers::Warning::ColumnsByPosition(path)),
            });
            return Ok(None);
        };
        Ok(Some(order).filter(|order| !order.iter().copied().eq(0..found.len())))
    }
}

//! R's arrays as the library's sources. They are read where they lie, in column order.

use mcca::ndarray::{ArrayViewD, ShapeBuilder};
use mcca::{Axis, Element, Source};
use savvy::{IntegerSexp, ListSexp, LogicalSexp, RealSexp, Result, Sexp, StringSexp, TypedSexp};

use crate::values::{field, optional};

/// An integer or a logical value of R, whose least number is `NA`.
#[derive(Clone, Copy, bytemuck::TransparentWrapper)]
#[repr(transparent)]
struct Integer(i32);

impl Element for Integer {
    fn widen(self) -> f64 {
        if self.0 == i32::MIN { f64::NAN } else { self.0.into() }
    }
}

enum Numbers {
    Real(RealSexp),
    Integer(IntegerSexp),
    Logical(LogicalSexp),
}

/// The distinct names of some labels, and each sample's index among them.
type Labels = (Vec<String>, Vec<usize>);

/// One array of samples.
struct Part {
    numbers: Numbers,
    shape: Vec<usize>,
    axes: Vec<Axis>,
    groups: Option<Labels>,
}

/// The samples of a call: one array with the samples first, or one for each group with the samples last.
pub struct Data {
    parts: Vec<Part>,
    is_list: bool,
    subjects: Option<Labels>,
}

impl Data {
    pub fn new(given: &ListSexp) -> Result<Self> {
        let parts = optional::<ListSexp>(given, "parts")?;
        let parts =
            parts.iter().flat_map(ListSexp::values_iter).map(|part| Part::new(&part.try_into()?));
        Ok(Self {
            parts: parts.collect::<Result<_>>()?,
            is_list: optional(given, "is_list")?.unwrap_or(false),
            subjects: labels(given, "subjects")?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    pub fn is_list(&self) -> bool {
        self.is_list
    }

    pub fn source(&self) -> mcca::Result<Source<'_>> {
        let parts = self.parts.iter().map(|part| part.source(self.is_list));
        let mut parts = parts.collect::<mcca::Result<Vec<_>>>()?;
        let source = if self.is_list { Source::joined(&parts)? } else { parts.remove(0) };
        match &self.subjects {
            Some((names, labels)) => source.with_named_subjects(names, labels),
            None => Ok(source),
        }
    }
}

impl Part {
    fn new(part: &ListSexp) -> Result<Self> {
        let values = part.get("values").ok_or(savvy::Error::NotScalar)?;
        let shape =
            values.get_dim().unwrap_or_default().iter().map(|&size| size as usize).collect();
        let numbers = match values.into_typed() {
            TypedSexp::Integer(numbers) => Numbers::Integer(numbers),
            TypedSexp::Logical(numbers) => Numbers::Logical(numbers),
            TypedSexp::Real(numbers) => Numbers::Real(numbers),
            _ => return Err(savvy::Error::new("the samples must be numeric")),
        };
        let axis = |(name, places): (&str, Sexp)| match StringSexp::try_from(places) {
            Ok(places) => Axis::named(name).with_places(places.iter()),
            Err(_) => Axis::named(name),
        };
        let axes = field::<ListSexp>(part, "axes")?.iter().map(axis).collect();
        Ok(Self { numbers, shape, axes, groups: labels(part, "groups")? })
    }

    fn source(&self, has_samples_last: bool) -> mcca::Result<Source<'_>> {
        use bytemuck::TransparentWrapper;
        match &self.numbers {
            Numbers::Real(numbers) => self.borrow(numbers.as_slice(), has_samples_last),
            Numbers::Integer(numbers) => {
                self.borrow(Integer::wrap_slice(numbers.as_slice()), has_samples_last)
            }
            Numbers::Logical(numbers) => {
                self.borrow(Integer::wrap_slice(numbers.as_slice_raw()), has_samples_last)
            }
        }
    }

    fn borrow<'a, T: Element>(
        &self,
        values: &'a [T],
        has_samples_last: bool,
    ) -> mcca::Result<Source<'a>> {
        let array = ArrayViewD::from_shape(self.shape.clone().f(), values)
            .expect("R keeps dim and length in step");
        let mut order = Vec::from_iter(0..self.shape.len());
        order.rotate_right(has_samples_last.into());
        let array = array.permuted_axes(order);
        let source = match self.groups.clone() {
            Some((names, labels)) => Source::from_array(array, names, labels)?,
            None => Source::unlabelled(array)?,
        };
        source.with_axes(self.axes.clone())
    }
}

/// The factor of this `name`, if there is one.
fn labels(list: &ListSexp, name: &str) -> Result<Option<Labels>> {
    let Some(TypedSexp::Integer(factor)) = list.get(name).map(Sexp::into_typed) else {
        return Ok(None);
    };
    let levels: StringSexp =
        factor.get_attrib("levels")?.ok_or(savvy::Error::NotScalar)?.try_into()?;
    let indices = factor.iter().map(|&code| (code as usize).wrapping_sub(1)).collect();
    Ok(Some((levels.iter().map(String::from).collect(), indices)))
}

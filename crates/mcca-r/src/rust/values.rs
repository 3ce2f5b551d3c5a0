//! Values on their way from R and to R.

use mcca::fronts::Argument;
use mcca::ndarray::ArrayD;
use savvy::{
    ListSexp, NotAvailableValue, NullSexp, OwnedListSexp, OwnedRealSexp, Result, Sexp, TypedSexp,
};
use serde_json::Value as Json;

/// The element of this `name`, unless it is absent or `NULL`.
pub fn optional<T: TryFrom<Sexp, Error = savvy::Error>>(
    list: &ListSexp,
    name: &str,
) -> Result<Option<T>> {
    let value = list.get(name).filter(|value| !value.is_null());
    value.map(T::try_from).transpose().map_err(|error| error.with_arg_name(name))
}

pub fn field<T: TryFrom<Sexp, Error = savvy::Error>>(list: &ListSexp, name: &str) -> Result<T> {
    optional(list, name)?.ok_or_else(|| savvy::Error::new(format!("`{name}` is needed")))
}

/// An argument as the library takes it. An unsupported type becomes an empty vector, which every setting rejects.
pub fn argument(value: Sexp) -> Argument {
    match value.into_typed() {
        TypedSexp::Real(numbers) => Argument::Numbers(numbers.to_vec()),
        TypedSexp::Integer(numbers) => {
            Argument::Numbers(numbers.iter().map(|&x| x.into()).collect())
        }
        TypedSexp::String(texts) if let [text] = texts.to_vec()[..] => Argument::Text(text.into()),
        TypedSexp::Logical(flags) if let &[flag @ (0 | 1)] = flags.as_slice_raw() => {
            Argument::Flag(flag == 1)
        }
        _ => Argument::Numbers(Vec::new()),
    }
}

/// A result, which any thread may make.
pub enum Value {
    Json(Json),
    Array(ArrayD<f64>),
    Bytes(Vec<u8>),
    /// Elements with their names, which may be empty.
    List(Vec<(String, Value)>),
}

impl From<Json> for Value {
    fn from(json: Json) -> Self {
        Self::Json(json)
    }
}

impl Value {
    pub fn named(elements: impl IntoIterator<Item = (impl ToString, Self)>) -> Self {
        Self::List(elements.into_iter().map(|(name, value)| (name.to_string(), value)).collect())
    }

    pub fn list(elements: impl IntoIterator<Item = Self>) -> Self {
        Self::named(elements.into_iter().map(|value| ("", value)))
    }

    pub fn into_r(self) -> Result<Sexp> {
        match self {
            Self::Bytes(bytes) => bytes.try_into(),
            Self::Array(array) => {
                let in_column_order =
                    array.t().into_iter().map(|&x| if x.is_nan() { f64::na() } else { x });
                let mut numbers = OwnedRealSexp::try_from_iter(in_column_order)?;
                numbers.set_dim(array.shape())?;
                numbers.into()
            }
            Self::List(elements) => {
                let is_named = elements.iter().any(|(name, _)| !name.is_empty());
                let mut list = OwnedListSexp::new(elements.len(), is_named)?;
                for (at, (name, value)) in elements.into_iter().enumerate() {
                    list.set_value(at, value.into_r()?)?;
                    list.set_name(at, &name)?;
                }
                list.into()
            }
            Self::Json(Json::Null) => Ok(NullSexp.into()),
            Self::Json(Json::Object(map)) => {
                Self::named(map.into_iter().map(|(key, value)| (key, value.into()))).into_r()
            }
            Self::Json(Json::Array(items)) => vector(items),
            Self::Json(single) => vector(vec![single]),
        }
    }
}

/// A vector of the one type that the `items` have, with `NA` for null, or else a list.
fn vector(items: Vec<Json>) -> Result<Sexp> {
    fn all<'a, T: NotAvailableValue>(
        items: &'a [Json],
        of: impl Fn(&'a Json) -> Option<T>,
    ) -> Option<Vec<T>> {
        items.iter().map(|item| if item.is_null() { Some(T::na()) } else { of(item) }).collect()
    }
    if items.is_empty() {
        Vec::<&str>::new().try_into()
    } else if let Some(whole) = all(&items, |item| i32::try_from(item.as_i64()?).ok())
        && !items.iter().all(Json::is_null)
    {
        whole.try_into()
    } else if let Some(numbers) = all(&items, Json::as_f64) {
        numbers.try_into()
    } else if let Some(texts) = all(&items, Json::as_str) {
        texts.try_into()
    } else if let Some(flags) = Option::<Vec<_>>::from_iter(items.iter().map(Json::as_bool)) {
        flags.try_into()
    } else {
        Value::list(items.into_iter().map(Value::from)).into_r()
    }
}

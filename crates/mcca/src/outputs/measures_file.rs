//! The measures of a model as arrays of its file. A measure of each basis has the arrays `name_1` to
//! `name_M`, and any other has one array of its name.

use std::io;

use ndarray::ArrayD;

use crate::error::Result;
use crate::model::{Measure, Model};
use crate::storage::{Reader, Writer};

/// Release 0.3 refuses NaN in these two measures. So a group without a value has 0 in them, and 0 in
/// the array [`WAS_HELD_OUT`].
const MASKED: [Measure; 2] = [Measure::GroupHeldOut, Measure::GroupHeldOutOwn];
const WAS_HELD_OUT: &str = "group_was_held_out";

/// The name of the array of `measure` for basis `k`, counting from 0.
fn array_name(measure: Measure, k: usize) -> String {
    if measure.layout().is_by_basis() {
        format!("{measure}_{}", k + 1)
    } else {
        measure.to_string()
    }
}

pub(super) fn write(out: &mut Writer, model: &Model) -> io::Result<()> {
    for &measure in Measure::ALL {
        for (k, mut array) in model.measure(measure).into_iter().flatten().enumerate() {
            if measure == MASKED[0] {
                out.floats(WAS_HELD_OUT, &array.mapv(|x| f64::from(!x.is_nan())))?;
            }
            if MASKED.contains(&measure) {
                array.mapv_inplace(|x| if x.is_nan() { 0.0 } else { x });
            }
            let name = array_name(measure, k);
            if measure.layout().is_whole() {
                out.integers(&name, array.shape(), array.iter().map(|&count| count as u64))?;
            } else {
                out.floats(&name, &array)?;
            }
        }
    }
    Ok(())
}

/// Gives `model` every measure that `file` holds.
pub(super) fn read(file: &Reader, model: &mut Model) -> Result<()> {
    for &measure in Measure::ALL.iter().filter(|&&measure| file.has(&array_name(measure, 0))) {
        let mut arrays = Vec::new();
        for (k, shape) in model.shapes(measure.layout()).iter().enumerate() {
            let mut array = read_array(file, measure, k, shape)?;
            if MASKED.contains(&measure) {
                for (value, known) in array.iter_mut().zip(file.shares(WAS_HELD_OUT, shape[0])?) {
                    *value = if known > 0.0 { *value } else { f64::NAN };
                }
            }
            arrays.push(array.iter().copied().collect());
        }
        model.measures.set(measure, arrays);
    }
    let is_whole = model.measures.get(Measure::Folds).is_none() || model.held_out().is_some();
    file.ensure(is_whole, "it has folds, but not all of their measures")
}

fn read_array(file: &Reader, measure: Measure, k: usize, shape: &[usize]) -> Result<ArrayD<f64>> {
    let name = array_name(measure, k);
    let array =
        if measure.layout().may_lack_values() { file.numbers(&name)? } else { file.floats(&name)? };
    file.ensure(array.shape() == shape, format!("array {name:?} must have the shape {shape:?}"))?;
    let range = measure.range();
    let allowed = match *range.end() {
        f64::MAX => format!("of {} or more", range.start()),
        end => format!("from {} to {end}", range.start()),
    };
    let is_in_range = array.iter().all(|value| value.is_nan() || range.contains(value));
    file.ensure(is_in_range, format!("array {name:?} must hold values {allowed}"))?;
    Ok(array)
}

//! The library's tables as dicts from each column's name to its type and its cells.

use mcca::{Cell, Table};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};

pub fn columns<'py>(py: Python<'py>, table: Table) -> PyResult<Bound<'py, PyDict>> {
    let lists: Vec<_> = table.header.iter().map(|_| PyList::empty(py)).collect();
    for (cell, list) in table.rows.flat_map(|row| row.into_iter().zip(&lists)) {
        match cell {
            Cell::Whole(count) => list.append(count)?,
            Cell::Number(x) => list.append(x)?,
            Cell::Text(name) => list.append(name)?,
            Cell::Flag(flag) => list.append(flag)?,
            _ => list.append(py.None())?,
        }
    }
    let columns = PyDict::new(py);
    for ((name, kind), cells) in table.header.iter().zip(table.types).zip(lists) {
        columns.set_item(name, (kind.to_string(), cells))?;
    }
    Ok(columns)
}

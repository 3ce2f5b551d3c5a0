//! Whether the numbers in the first row, or in the first column, of some matrices are names or values.

use std::collections::{BTreeSet, HashMap};

use super::top::Row;
use crate::names::{number, place_name, single_precision};
use crate::text::{Decimal, rise_or_fall};

/// The first row or column of one matrix.
pub(super) struct Margin {
    /// A number in the corner of a first row, which may be a name like the others or stand above the rows' names.
    pub corner: Option<String>,
    pub cells: Vec<String>,
    /// What it is by the look of its own file. `None` if that is not clear.
    pub is_names: Option<bool>,
}

impl Margin {
    pub fn is_in_order(&self) -> bool {
        let numbers = self.cells.iter().map(|cell| number(&place_name(cell, Decimal::Comma)));
        Option::<Vec<_>>::from_iter(numbers).is_some_and(|numbers| rise_or_fall(&numbers))
    }

    /// The sets of names that it may stand for: without its corner, and with it.
    fn name_sets(&self) -> BTreeSet<BTreeSet<String>> {
        let with_corner = Vec::from_iter(self.corner.iter().chain(&self.cells).cloned());
        [&self.cells, &with_corner].into_iter().filter_map(|cells| distinct(cells)).collect()
    }
}

/// The `cells` as a set of names, if there are several and none is repeated.
pub(super) fn distinct(cells: &[String]) -> Option<BTreeSet<String>> {
    let name = |cell: &String| place_name(cell, Decimal::Comma);
    let rounded = BTreeSet::from_iter(cells.iter().map(|cell| single_precision(&name(cell))));
    let names =
        if rounded.len() == cells.len() { rounded } else { cells.iter().map(name).collect() };
    (names.len() == cells.len() && names.len() > 1).then_some(names)
}

/// Whether these `margins`, one of each matrix, are names. `None` if that is not clear. `expected` are a model's names.
pub(super) fn are_names(margins: &[Margin], expected: Option<&[String]>) -> Option<bool> {
    let all = |holds: &dyn Fn(&Margin) -> bool| margins.iter().all(holds);
    let expected = expected.and_then(distinct).unwrap_or_default();
    let is_expected = |margin: &Margin| {
        let overlap =
            |names: &BTreeSet<_>| names.is_subset(&expected) || names.is_superset(&expected);
        let matches =
            |names: &BTreeSet<_>| *names == expected || margin.is_in_order() && overlap(names);
        !expected.is_empty() && margin.name_sets().iter().any(matches)
    };
    if margins.is_empty() {
        return Some(false);
    } else if all(&is_expected) || all(&|margin| margin.is_names == Some(true)) {
        return Some(true);
    }

    let mut counts = HashMap::<_, usize>::new();
    for names in margins.iter().flat_map(Margin::name_sets) {
        *counts.entry(names).or_default() += 1;
    }
    let shared = counts.iter().filter(|&(_, &count)| count > 1);
    let (sharing, names) =
        shared.map(|(names, &count)| (count, names.len())).max().unwrap_or_default();
    if sharing == margins.len()
        && all(&|margin| margin.is_names != Some(false) || margin.is_in_order())
    {
        return Some(true);
    }
    let has_one_step =
        |margin: &Margin| Row { line: 0, cells: margin.cells.clone() }.has_one_step();
    let most_agree = 2 * sharing > margins.len() && names > 2;
    let all_are_axes = margins.len() > 1 && all(&has_one_step);
    (!most_agree && !all_are_axes && !all(&|margin| margin.is_names != Some(false)))
        .then_some(false)
}

//! An array that several threads write to, each in parts of its own.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The parts of an array that nobody has taken yet, by their first index.
pub(super) struct Unwritten<'a, T>(Mutex<BTreeMap<usize, &'a mut [T]>>);

impl<'a, T> Unwritten<'a, T> {
    pub fn new(array: &'a mut [T]) -> Self {
        Self(Mutex::new([(0, array)].into()))
    }

    /// Hands over the values in this `range`, none of which may have been taken before.
    pub fn take(&self, range: Range<usize>) -> &'a mut [T] {
        let mut parts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (&start, part) =
            parts.range_mut(..=range.start).next_back().expect("a part begins at 0");
        let (before, rest) = std::mem::take(part).split_at_mut(range.start - start);
        let (taken, after) = rest.split_at_mut(range.len());
        *part = before;
        parts.entry(range.end).or_insert(after);
        taken
    }
}

#[test]
fn parts_can_be_taken_in_any_order() {
    let mut array = [0; 10];
    let unwritten = Unwritten::new(&mut array);
    for (number, range) in (1..).zip([4..6, 8..10, 0..1, 6..8, 2..4, 1..2]) {
        unwritten.take(range).fill(number);
    }
    assert_eq!(array, [3, 6, 5, 5, 1, 1, 4, 4, 2, 2]);
}

//! Group names: their clean form and their order.

use std::collections::HashMap;
use std::io;

use unicode_normalization::UnicodeNormalization;

use crate::error::refuse;

/// Sorts as people count: by value if all are numbers, and otherwise `s2` before `s10`.
pub fn natural_order(names: &mut [String]) {
    let number = |name: &str| name.parse().unwrap_or(f64::NAN);
    if names.iter().all(|name| number(name).is_finite()) {
        names.sort_by(|a, b| number(a).total_cmp(&number(b)).then_with(|| a.cmp(b)));
    } else {
        names.sort_by_cached_key(|name| (natural_key(name), name.clone()));
    }
}

/// The name with every run of digits padded to one width.
fn natural_key(name: &str) -> Vec<u8> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let padding =
        |run: &[u8]| if run[0].is_ascii_digit() { 24usize.saturating_sub(run.len()) } else { 0 };
    runs.flat_map(|run| std::iter::repeat_n(b'0', padding(run)).chain(run.iter().copied()))
        .collect()
}

/// The group that a label stands for. Spaces around it, the way its accents are encoded, and a
/// zero fraction (`3.0`, `3.000e+00`) make no difference.
pub(crate) fn clean(label: &str) -> io::Result<String> {
    let label = label.trim();
    if label.is_empty() {
        refuse!("the group's name is empty");
    }
    if label.len() > 1000 || label.contains('\0') {
        refuse!("this is not a group's name: it is longer than 1,000 bytes or is not text");
    }
    Ok(match label.parse::<f64>() {
        Ok(x)
            if [".", "e+", "E+"].iter().any(|mark| label.contains(mark))
                && x.fract() == 0.0
                && x.abs() < 1e15 =>
        {
            (x as i64).to_string()
        }
        _ => label.nfc().collect(),
    })
}

/// Counts the samples of each group as labels go by.
#[derive(Default)]
pub(crate) struct Census(HashMap<String, usize>);

impl Census {
    pub fn add(&mut self, name: String) {
        *self.0.entry(name).or_default() += 1;
    }

    pub fn count(&self, name: &str) -> usize {
        self.0.get(name).copied().unwrap_or(0)
    }

    pub fn remove(&mut self, name: &str) {
        self.0.remove(name);
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &String> {
        self.0.keys()
    }

    /// The groups in natural order with their sizes. Names that look like slips get a warning.
    pub fn finish(self, warnings: &mut Vec<String>) -> Vec<(String, usize)> {
        let mut names: Vec<_> = self.0.keys().cloned().collect();
        natural_order(&mut names);
        let mut seen = HashMap::new();
        if let Some((a, b)) =
            names.iter().find_map(|b| Some((seen.insert(b.to_lowercase(), b)?, b)))
        {
            warnings
                .push(format!("{a:?} and {b:?} differ only in letter case, and are two groups"));
        }
        let lone: Vec<_> = names.iter().filter(|&name| self.0[name] == 1).collect();
        if lone.len() > 2 && lone.len() == names.len() {
            warnings.push(format!(
                "no label occurs twice, so each sample is a group of its own, such as {:?}",
                lone[0]
            ));
        } else if (1..names.len().div_ceil(2)).contains(&lone.len()) {
            warnings.push(format!(
                "the label {:?} occurs only once; check that it is a group and not a slip",
                lone[0]
            ));
        }
        if let Some(name) = names
            .iter()
            .find(|name| ["na", "n/a", "#n/a", "nan", "null"].contains(&&*name.to_lowercase()))
        {
            warnings.push(format!("the label {name:?} is read as a group, not as a missing value"));
        }
        names.iter().map(|name| (name.clone(), self.0[name])).collect()
    }
}

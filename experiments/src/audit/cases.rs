//! How counting the cases that bear a claim out leads to its verdict.

use std::fmt;

use crate::rows::Verdict;

/// A difference of at most this size is rounding.
pub const ROUNDING: f64 = 1e-12;

/// A claim's verdict, and the sentences that give the evidence for it.
pub type Finding = (Verdict, String);

/// How many cases bear a claim out. It prints as "7 of 10".
pub struct Cases {
    pub supporting: usize,
    pub all: usize,
}

impl Cases {
    pub fn count(cases: impl IntoIterator<Item = bool>) -> Self {
        let cases: Vec<bool> = cases.into_iter().collect();
        Self { supporting: cases.iter().filter(|&&case| case).count(), all: cases.len() }
    }

    /// The verdict on an observation: it holds in all cases, partly in more than half, and otherwise
    /// fails.
    pub fn verdict_on_observation(&self) -> Verdict {
        match self.verdict_on_theorem() {
            Verdict::Fails if 2 * self.supporting > self.all => Verdict::Partly,
            verdict => verdict,
        }
    }

    /// The verdict on a theorem, which one exception refutes. Nothing holds without cases.
    pub fn verdict_on_theorem(&self) -> Verdict {
        if self.supporting == self.all && self.all > 0 { Verdict::Holds } else { Verdict::Fails }
    }
}

impl fmt::Display for Cases {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} of {}", self.supporting, self.all)
    }
}

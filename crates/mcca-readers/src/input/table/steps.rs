//! The steps from each value of a column to the next, which tell a counter or an axis from data.

/// Steps are even if the largest is at most this many times the least. That allows for rounding, for months,
/// and for an axis that was converted from another unit.
const EVEN: f64 = 2.0;

/// The steps of one column in consecutive rows.
#[derive(Clone, Copy, Default)]
pub(super) enum Steps {
    #[default]
    NoRows,
    /// The values rise or fall in even steps. The range of the steps is empty for a single row.
    Even {
        first: f64,
        last: f64,
        least: f64,
        most: f64,
    },
    Uneven,
}

impl Steps {
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut steps = Self::NoRows;
        for value in values {
            let row = Self::Even {
                first: value,
                last: value,
                least: f64::INFINITY,
                most: f64::NEG_INFINITY,
            };
            steps = steps.followed_by(row);
            if matches!(steps, Self::Uneven) {
                break;
            }
        }
        steps
    }

    /// The steps of these rows and of the `later` ones that directly follow them.
    pub fn followed_by(self, later: Self) -> Self {
        match (self, later) {
            (Self::NoRows, only) | (only, Self::NoRows) => only,
            (
                Self::Even { first, last: before, least, most },
                Self::Even { first: after, last, least: later_least, most: later_most },
            ) => {
                let step = after - before;
                let least = least.min(later_least).min(step);
                let most = most.max(later_most).max(step);
                let rise_evenly = least > 0.0 && most <= EVEN * least;
                let fall_evenly = most < 0.0 && least >= EVEN * most;
                let are_even = !step.is_nan() && (rise_evenly || fall_evenly);
                if are_even { Self::Even { first, last, least, most } } else { Self::Uneven }
            }
            _ => Self::Uneven,
        }
    }

    pub fn are_even(self) -> bool {
        matches!(self, Self::Even { .. })
    }

    /// Whether each value is one more than the value before it.
    pub fn are_ones(self) -> bool {
        matches!(self, Self::Even { least: 1.0, most: 1.0, .. })
    }
}

/// A column cycles if this number of its changes, and ten more for each exception, repeat an earlier one.
const FEWEST_REPEATS: usize = 12;

/// Whether the `cells` of a column go round the same three or more texts, as a counter within groups does, or
/// a column of places in a long table. Each text is then followed by the one that followed it before.
pub(super) fn cycles<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut texts = Vec::from_iter(cells);
    texts.dedup();
    let mut successors = std::collections::HashMap::new();
    let mut repeats = 0;
    let mut exceptions = 0;
    for run in texts.windows(3) {
        match successors.insert(run[1], run[2]) {
            Some(earlier) if earlier == run[2] && run[0] != run[2] => repeats += 1,
            Some(_) => exceptions += 1,
            None => {}
        }
        if FEWEST_REPEATS + 10 * exceptions > texts.len() {
            return false;
        }
    }
    repeats >= FEWEST_REPEATS + 10 * exceptions
}

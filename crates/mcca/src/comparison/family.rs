//! The p-values of equality and of shape, for all groups or all pairs as one family.

use ndarray::{Array1, Array2, Axis, Zip};

use super::cells::CellSums;
use super::distances::Distances;
use super::permuting::{Draw, Permuter, Scores};
use super::totals::Members;
use crate::error::Result;

/// The scores of some groups, or of some pairs, with a column for each.
pub(super) struct Family {
    sizes: Scores,
    shapes: Scores,
    /// The scores of the shapes once each true group is brought to one size.
    pub at_one_size: Scores,
}

/// What a [`Family`] finds of each of its groups or pairs.
pub(super) struct Findings {
    /// The largest score.
    pub score: Array1<f64>,
    pub p_equal: Array1<f64>,
    /// The p-values of the shapes, with a row for each view. None is below that of equality.
    pub p_shapes: Array2<f64>,
}

impl Family {
    /// Compares each group of the `sums` with the rest. Two groups give a single column.
    pub fn of(sums: &CellSums, permuter: &Permuter, part: usize) -> Result<Self> {
        let design = &sums.design;
        let as_they_are = Distances::new(sums, &vec![1.0; design.groups]);
        let at_one_size = Distances::new(sums, &sums.variances());
        let measure = |draws: &mut [Draw]| {
            let members = |draw: &mut Draw| {
                let labels = draw.as_mut().map(|random| design.permuted_labels(random));
                Members::new(&labels.unwrap_or_else(|| design.labels()), design.groups)
            };
            let labellings = Vec::from_iter(draws.iter_mut().map(members));
            let both =
                as_they_are.under(&labellings).into_iter().zip(at_one_size.under(&labellings));
            both.map(|([sizes, shapes], [_, at_one_size])| [sizes, shapes, at_one_size]).collect()
        };
        let numbers = as_they_are.numbers_per_labelling() + design.cells.len();
        let [sizes, shapes, at_one_size] =
            permuter.scores(part, as_they_are.rows(), numbers, measure)?;
        Ok(Self { sizes, shapes, at_one_size })
    }

    /// One family of the columns of all `families`.
    pub fn joined(families: &[Self]) -> Self {
        let join = |set: fn(&Self) -> &Scores| {
            Scores::joined(Axis(1), &Vec::from_iter(families.iter().map(set)))
        };
        Self {
            sizes: join(|family| &family.sizes),
            shapes: join(|family| &family.shapes),
            at_one_size: join(|family| &family.at_one_size),
        }
    }

    /// The findings, in which no p-value of equality is below `least_equal`, and none of shape below `least_shape`.
    pub fn findings(&self, least_equal: f64, least_shape: f64) -> Findings {
        let all = Scores::joined(Axis(0), &[&self.sizes, &self.shapes]);
        let p_equal = least(&all.p_values()).mapv(|p_value| p_value.max(least_equal));
        // Groups of different sizes cannot trade subjects as they are, and sizes from few subjects are off. So
        // their shapes are compared both as they are and at one size, and the larger p-value counts.
        let p_shapes = Zip::from(&self.shapes.p_values())
            .and(&self.at_one_size.p_values())
            .and_broadcast(&p_equal)
            .map_collect(|a, &b, &equal| a.max(b).max(equal).max(least_shape));
        let score = all.observed.fold_axis(Axis(0), f64::NAN, |most, &z| most.max(z));
        Findings { score, p_equal, p_shapes }
    }
}

impl Findings {
    /// The least p-value of shape in each column, or NaN if no view has a shape.
    pub fn p_proportional(&self) -> Array1<f64> {
        least(&self.p_shapes)
    }
}

/// The least of each column, or NaN if there are no rows.
fn least(p_values: &Array2<f64>) -> Array1<f64> {
    p_values.fold_axis(Axis(0), f64::NAN, |least, &p_value| least.min(p_value))
}

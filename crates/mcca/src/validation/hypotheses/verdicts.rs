//! Gathers the sums of the cells, runs the permutations, and gives a model its p-values.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mcca_core::{PooledScatter, Progress};
use mcca_linalg::multiply_modes;
use mcca_linalg::precision::{EQUAL_STATISTICS, LEAST_SHARE};
use ndarray::{Array1, Array2, s};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::axes::OffAxes;
use super::cells::{SumsLayout, add_scaled};
use super::design::Design;
use super::differences::Comparison;
use crate::error::Result;
use crate::model::{MOST_TESTED_DIRECTIONS, Measure, Model};
use crate::plan::{FEWEST_TO_SPLIT, Plan, Strata};
use crate::warning::Warning;
use crate::words::first_few;

/// The random streams of the tests start here, beyond those of the halves.
const FIRST_STREAM: u64 = 1 << 63;

/// The tests hold this many copies of the cells' sums at most.
const COPIES_OF_CELLS: f64 = 4.0;

/// The numbers that a thread holds for each cell while it permutes them.
const NUMBERS_A_CELL: f64 = 3.0;

/// With fewer permutations than this, no p-value can be as small as 0.05.
const FEWEST_PERMUTATIONS: usize = 19;

/// The three tests, while they take in the samples.
pub(crate) struct Tests<'a> {
    plan: &'a Plan,
    permutations: usize,
    /// For each mode, the pooled directions as rows. The fit's own would favour the group that varies most.
    directions: Vec<Array2<f64>>,
    layout: SumsLayout,
    design: Design,
}

impl<'a> Tests<'a> {
    /// The leading directions of each mode's `pooled` scatter, without any that hold only rounding. The first
    /// mode's are divided by a sample's norm, so that products of products of the cores cannot overflow.
    pub fn pooled_directions(pooled: &PooledScatter) -> Result<Vec<Array2<f64>>> {
        let mut directions = Vec::new();
        for scatter in &pooled.scatters {
            let most = MOST_TESTED_DIRECTIONS.min(scatter.order());
            let found = scatter.leading(most).map_err(mcca_core::Error::from)?;
            let real = found.values.iter().filter(|&&value| value > LEAST_SHARE * found.values[0]);
            directions.push(found.vectors.slice(s![..real.count(), ..]).to_owned());
        }
        directions[0] /= (pooled.scatters[0].trace() / pooled.means.samples() as f64).sqrt();
        Ok(directions)
    }

    /// Tests along as many of the pooled `directions` as the fit has `ranks`.
    pub fn new(
        plan: &'a Plan,
        strata: &Strata,
        mut directions: Vec<Array2<f64>>,
        ranks: &[usize],
    ) -> Self {
        for (directions, &rank) in directions.iter_mut().zip(ranks) {
            *directions = directions.slice(s![..rank.min(directions.nrows()), ..]).to_owned();
        }
        Self {
            plan,
            permutations: plan.settings.permutations.unwrap_or_default(),
            layout: SumsLayout { ranks: directions.iter().map(Array2::nrows).collect() },
            directions,
            design: Design::new(strata, &mut random_stream(plan, 0)),
        }
    }

    /// The number of values in a record.
    pub fn width(&self) -> usize {
        self.layout.width()
    }

    /// The sums of the cells before any sample is added. Fails if the memory limit has no room for them.
    pub fn empty_cells(&self) -> Result<Array2<f64>> {
        let shape = (self.design.labels().len(), self.width());
        let numbers = shape.0 as f64 * (COPIES_OF_CELLS * shape.1 as f64 + NUMBERS_A_CELL);
        self.plan.control().memory().check("permuting these subjects", numbers)?;
        Ok(Array2::zeros(shape))
    }

    /// A record for each of the `centred` samples: the sums of its core alone.
    pub fn records(&self, centred: &[f64]) -> Array2<f64> {
        let mut sizes: Vec<_> = self.directions.iter().map(Array2::ncols).collect();
        let maps: Vec<_> = self.directions.iter().map(|rows| Some(rows.view())).collect();
        let mut cores = centred.to_vec();
        multiply_modes(&mut cores, &mut sizes, &maps, &mut Vec::new());
        let cores = cores.chunks_exact(self.layout.entries());
        let mut records = Array2::zeros((cores.len(), self.width()));
        for (mut record, core) in records.outer_iter_mut().zip(cores) {
            self.layout.set(record.as_slice_mut().expect("standard layout"), core);
        }
        records
    }

    /// Adds to the `cells` the `record` of a sample of this `subject` in group `g`.
    pub fn add(&self, cells: &mut Array2<f64>, subject: u32, g: usize, record: &[f64]) {
        if let Some(cell) = self.design.cell_of(subject, g) {
            add_scaled(cells.row_mut(cell).into_slice().expect("standard layout"), 1.0, record);
        }
    }

    /// Gives the `model` the p-values of the `cells` of all samples, or the reason why it gets none.
    pub fn conclude(&self, cells: Array2<f64>, model: &mut Model) -> Result<()> {
        model.resampling_seed = Some(self.plan.settings.seed);
        model.measures.set_number(Measure::Permutations, self.permutations as f64);
        let means = model.projection.means().clone();
        let names_of =
            |groups: &[usize]| Vec::from_iter(groups.iter().map(|&g| means.names()[g].clone()));
        let tested = &self.design.groups;
        if tested.len() < 2 {
            let reason = format!("they need two groups of {FEWEST_TO_SPLIT} subjects or more");
            model.note_of_tests(Warning::Untested(reason));
            return Ok(());
        }
        let left_out =
            Vec::from_iter((0..means.names().len()).filter(|g| tested.binary_search(g).is_err()));
        if !left_out.is_empty() {
            model.test_notes.push(format!(
                "The tests leave out the groups {}, which have fewer than {FEWEST_TO_SPLIT} subjects.",
                first_few(&names_of(&left_out))
            ));
        }

        // Centring takes one sample's worth of variance from each group, which these factors give back.
        let labels = self.design.labels();
        let counts: Array1<f64> = tested.iter().map(|&g| means.counts()[g] as f64).collect();
        let unbiased = (&counts / (&counts - 1.0)).sqrt();
        let comparison =
            Comparison::new(&self.layout, cells, tested.len()).scaled(&labels, &unbiased);
        let sizes = comparison.sizes(&labels);
        let least = LEAST_SHARE * sizes.sum();
        let constant =
            tested.iter().zip(&sizes).filter(|&(_, &size)| size <= least).map(|(&g, _)| g);
        if let constant @ [_, ..] = &Vec::from_iter(constant)[..] {
            let reason = format!(
                "the groups {} do not vary along the tested directions",
                first_few(&names_of(constant))
            );
            model.note_of_tests(Warning::Untested(reason));
            return Ok(());
        }

        for (measure, p_value) in self.p_values(&comparison, &labels, &sizes)? {
            model.measures.set_number(measure, p_value);
        }
        if !comparison.has_shapes() {
            let note = "Along a single direction a covariance is only a size, so proportionality and common axes are not tested.";
            model.test_notes.push(note.into());
        }
        if let apart @ [_, ..] = &self.design.groups_apart()[..] {
            model.note_of_tests(Warning::GroupsApart(names_of(apart)));
        }
        if self.permutations < FEWEST_PERMUTATIONS {
            model.note_of_tests(Warning::FewPermutations(self.permutations));
        }
        Ok(())
    }

    /// The p-values of the hypotheses that can be tested, for groups of these true `labels` and `sizes`.
    fn p_values(
        &self,
        comparison: &Comparison,
        labels: &[usize],
        sizes: &Array1<f64>,
    ) -> Result<Vec<(Measure, f64)>> {
        let in_all = |labels: &[usize]| {
            let found = comparison.differences(labels);
            [found.in_size + found.in_shape, found.in_shape]
        };
        if !comparison.has_shapes() {
            let [equal, _] = self
                .permute(in_all(labels), |random| in_all(&self.design.permuted_labels(random)))?;
            return Ok(vec![(Measure::PEqual, equal)]);
        }
        // Groups of different sizes cannot trade subjects as they are, and sizes from few subjects are off. So
        // their shapes are compared both as they are and at one size, and the larger p-value counts.
        let at_one_size = comparison.scaled(labels, &sizes.sqrt().recip());
        let totals = comparison.totals(labels);
        let off_axes =
            OffAxes::new(&self.layout, &comparison.cells, &totals, labels, self.plan.control())?;
        let statistics = |labels: &[usize], off_axes: f64| {
            let [in_all, in_shape] = in_all(labels);
            [in_all, in_shape, at_one_size.differences(labels).in_shape, off_axes]
        };
        let [equal, shape, shape_at_one_size, axes] =
            self.permute(statistics(labels, off_axes.observed()), |random| {
                let signs = self.design.random_signs(random);
                statistics(&self.design.permuted_labels(random), off_axes.flipped(&signs))
            })?;
        Ok(vec![
            (Measure::PEqual, equal),
            (Measure::PProportional, shape.max(shape_at_one_size)),
            (Measure::PCommonAxes, axes),
        ])
    }

    /// For each `observed` statistic, the share of it and the `permuted` ones that are at least as large. Each
    /// permutation has a random stream of its own, so the shares do not depend on the threads.
    fn permute<const N: usize>(
        &self,
        observed: [f64; N],
        permuted: impl Fn(&mut ChaCha8Rng) -> [f64; N] + Sync,
    ) -> Result<[f64; N]> {
        let control = self.plan.control();
        let begun = AtomicUsize::new(0);
        let reaches = |index: usize| -> Result<[usize; N]> {
            let number = begun.fetch_add(1, Relaxed) + 1;
            control.report(Progress::Permutation { number, total: self.permutations })?;
            let statistics = permuted(&mut random_stream(self.plan, index + 1));
            // A statistic that is NaN is not below the observed one, and so cannot make a p-value small.
            let is_below =
                |at: usize| statistics[at] < observed[at] - EQUAL_STATISTICS * (1.0 + observed[at]);
            Ok(std::array::from_fn(|at| usize::from(!is_below(at))))
        };
        let add = |a: [usize; N], b: [usize; N]| Ok(std::array::from_fn(|at| a[at] + b[at]));
        let each_thread = NUMBERS_A_CELL
            * (self.design.labels().len() + self.design.groups.len() * self.width()) as f64;
        let counts = control.memory().confine(each_thread, || {
            (0..self.permutations).into_par_iter().map(reaches).try_reduce(|| [0; N], add)
        })?;
        Ok(counts.map(|count| (count as f64 + 1.0) / (self.permutations as f64 + 1.0)))
    }
}

fn random_stream(plan: &Plan, number: usize) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(plan.settings.seed);
    random.set_stream(FIRST_STREAM | number as u64);
    random
}

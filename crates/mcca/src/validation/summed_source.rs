//! Samples that were summed once, subject by subject, so that a refit of any half needs no pass.

use std::collections::HashMap;
use std::sync::Arc;

use mcca_core::Centring;
use mcca_core::internal::CellSums;
use mcca_linalg::precision::TRUSTED_SPREAD;
use mcca_readers::UNLABELLED;

use super::refits::Refits;
use crate::error::Result;
use crate::fit::fit;
use crate::method::Method;
use crate::model::Model;
use crate::plan::{Plan, Route, Strata};
use crate::preprocessing::Preprocessing;
use crate::source::Source;
use crate::statistics::Statistics;

/// If a group has over four times this number of subjects, those of each stratum are merged into so many blocks.
const BLOCKS: usize = 64;

/// Samples with fewer values than this are refitted quickly as they are, and so are not merged into blocks.
const LEAST_VALUES_FOR_BLOCKS: f64 = (1 << 20) as f64;

/// The copies of the sums that their pass holds: the total, and the part of it that is being merged.
const COPIES: f64 = 2.0;

/// The samples of one subject in one group are a cell. Under a global mean, the groups do not count.
pub(super) struct Cells {
    /// The subjects, or the blocks that take their place.
    pub strata: Arc<Strata>,
    /// For each group of the source, the cell of each of its samples.
    of_samples: Vec<Vec<u32>>,
    /// For each cell, its group, its subject and its number of samples.
    groups: Vec<usize>,
    subjects: Vec<u32>,
    counts: Vec<usize>,
}

impl Cells {
    /// The cells whose sums serve the refits of `model`, if any do. That does not depend on the memory limit, so
    /// neither do the halves.
    pub fn serving(refits: &Refits, model: &Model) -> Option<Self> {
        let Refits { plan, source, strata, .. } = refits;
        let shape = plan.method().sizes(source.shape());
        let scales_one_of_several = plan.standardised_mode.is_some() && source.shape().len() > 1;
        if plan.fills_gaps() || scales_one_of_several || reads_samples_again(model) {
            return None;
        }
        let samples: usize = source.counts().iter().sum();
        let values = samples as f64 * shape.iter().product::<usize>() as f64;
        let most = values / CellSums::values_per_cell(&shape);
        let if_few = |strata: Arc<Strata>| {
            let cells = (strata.count as f64 <= most).then(|| Self::new(strata, plan.centring));
            cells.filter(|cells| cells.counts.len() as f64 <= most)
        };
        let of_blocks = || if_few(strata.in_blocks(BLOCKS, plan.settings.seed).into());
        let has_many = strata.largest() > 4 * BLOCKS && values >= LEAST_VALUES_FOR_BLOCKS;
        has_many.then(of_blocks).flatten().or_else(|| if_few(Arc::clone(strata)))
    }

    fn new(strata: Arc<Strata>, centring: Centring) -> Self {
        let mut known = HashMap::new();
        let (mut groups, mut subjects, mut counts) = (Vec::new(), Vec::new(), Vec::new());
        let mut of_samples = Vec::new();
        for (g, members) in strata.subjects_by_group.iter().enumerate() {
            let group = if centring == Centring::Group { g } else { 0 };
            let cell_of = |&subject: &u32| {
                let cell = *known.entry((group, subject)).or_insert_with(|| {
                    groups.push(group);
                    subjects.push(subject);
                    counts.push(0);
                    counts.len() - 1
                });
                counts[cell] += 1;
                cell as u32
            };
            of_samples.push(members.iter().map(cell_of).collect());
        }
        Self { strata, of_samples, groups, subjects, counts }
    }
}

/// Whether a fit like that of `model` needs more than statistics: MPCA sweeps over the samples, and PCA
/// resolves very small variances in a second pass.
fn reads_samples_again(model: &Model) -> bool {
    match (model.method(), model.component_variance()) {
        (Method::Pca, Some([shares])) => {
            let determined = &shares[..shares.len() - model.padding[0]];
            determined.iter().any(|share| share * TRUSTED_SPREAD < shares[0])
        }
        (method, _) => !method.is_common(),
    }
}

/// The sums of all cells, which can be selected and fitted as the samples can.
pub(super) struct SummedSource<'a> {
    source: &'a Source<'a>,
    /// The plan of a refit, by way of statistics.
    plan: Plan,
    sums: CellSums,
    /// Each cell's subject.
    subjects: Vec<u32>,
}

impl<'a> SummedSource<'a> {
    /// Sums the `cells` in one pass. Returns `None` if the memory limit has no room for that.
    pub fn new(refits: &Refits<'a>, cells: Cells) -> Result<Option<Self>> {
        let Refits { plan, source, .. } = refits;
        let Cells { of_samples, groups, subjects, counts, .. } = cells;
        let shape = plan.method().sizes(source.shape());
        let values = COPIES * counts.len() as f64 * CellSums::values_per_cell(&shape);
        let memory = plan.control().memory();
        // The other half of the limit is for the threads.
        if memory.check("", 2.0 * values).and(memory.check_moments(&shape, &counts)).is_err() {
            return Ok(None);
        }
        let steps = Preprocessing { precision: plan.precision(), ..Preprocessing::without_gaps() };
        let samples = source.preprocess(source.local_samples()?, &steps)?;
        let numbers = (0..counts.len()).map(|cell| cell.to_string()).collect();
        let cells = samples.regrouped(numbers, counts, move |g, at| of_samples[g][at] as usize);
        let one_group = [UNLABELLED.into()];
        let names = if plan.centring == Centring::Group { source.names() } else { &one_group };
        let sums = CellSums::from_samples(&cells, &shape, names, &groups, plan.control())?;
        let plan = Plan { route: Route::Statistics, ..plan.clone() };
        Ok(Some(Self { source, plan, sums, subjects }))
    }

    /// About how many numbers the statistics of a selection hold.
    pub fn values(&self) -> f64 {
        let groups =
            if self.plan.centring == Centring::Group { self.source.names().len() } else { 1 };
        groups as f64 * CellSums::values_per_cell(&self.plan.method().sizes(self.source.shape()))
    }

    /// Fits the subjects for which `keep` is true. Returns `None` if only their samples can give their covariances.
    pub fn fit(&self, keep: impl Fn(u32) -> bool) -> Option<Result<Model>> {
        let is_standardised = self.plan.standardised_mode.is_some();
        let statistics = Statistics {
            moments: self.sums.select(&|cell| keep(self.subjects[cell]), is_standardised)?,
            dimension_names: Default::default(),
            always_missing: self.source.always_missing(),
        };
        Some(fit(&self.plan, &Source::from(&statistics), None))
    }
}

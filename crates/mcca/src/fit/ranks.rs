//! The second stage: what every tuple of ranks keeps, and where the noise begins.

use mcca_core::pass::{self, Batch};
use mcca_core::{Control, Means, Size, parameters};
use mcca_linalg::precision::LEAST_SHARE;
use mcca_linalg::{centre, flat, multiply_modes, rows};
use ndarray::{Array2, ArrayD, Axis, Dimension, IxDyn};
use serde::Serialize;

use crate::error::{Error, Result};
use crate::prepare::{Gaps, Prepared};
use crate::settings::Settings;
use crate::source::{Source, Stream};
use crate::tables::{Cell, Table};
use crate::task::{Work, part};

/// Some ranks, with their cost and their worth.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RankChoice {
    /// One rank a basis.
    pub ranks: Vec<usize>,
    /// The compression ratio (equation 6.3).
    pub cr: f64,
    /// What the leading eigenvectors of the pooled scatters keep at these ranks. That is PCA's fit
    /// and MPCA's start. MCCA and CCA, which have another aim, usually keep a little less.
    pub explained_variance: f64,
}

/// The ranks that are worth a look.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RankTable {
    /// Those that no cheaper ones beat, from the cheapest up.
    pub choices: Vec<RankChoice>,
    /// Those at which the noise begins, by generalised cross-validation.
    pub auto: RankChoice,
}

impl RankTable {
    /// The cheapest ranks that keep this `share` of the variance, if any do.
    pub fn cheapest(&self, share: f64) -> Option<&RankChoice> {
        self.choices.iter().find(|choice| choice.explained_variance >= share)
    }

    /// The choices and `auto` as the table `ranks`.
    pub fn table(&self) -> Table<'_> {
        let mut choices = Vec::from_iter(&self.choices);
        if !choices.contains(&&self.auto) {
            choices.insert(choices.partition_point(|choice| choice.cr <= self.auto.cr), &self.auto);
        }
        let rows = choices.into_iter().map(|choice| {
            let ranks = choice.ranks.iter().copied().map(Cell::Whole);
            let measures = [choice.cr, choice.explained_variance].map(Cell::Number);
            ranks.chain(measures).chain([Cell::Flag(*choice == self.auto)]).collect()
        });
        let ranks = String::from_iter((1..=self.auto.ranks.len()).map(|k| format!("rank_{k},")));
        Table::new("ranks", &(ranks + "cr,explained_variance,auto"), rows)
    }
}

impl Settings {
    /// What each tuple of ranks would keep under these settings, in two passes. It needs no fit.
    pub fn rank_table(&self, source: &Source) -> Result<RankTable> {
        let asked = self.clone().auto_ranks().folds(None);
        asked.check()?;
        asked.check_method(source)?;
        let pooled = asked.pooled();
        pooled.check_source(source)?;
        pooled.confined(source, || pooled.survey(&mut pooled.prepare(source, None)?))
    }

    pub(super) fn size(&self, data: &mut Prepared) -> Result<Size> {
        Ok(match &self.size {
            Some(size) => size.clone(),
            None if self.auto => Size::Ranks(self.survey(data)?.auto.ranks),
            None => Size::Ranks(self.full_ranks(data.source)),
        })
    }

    fn survey(&self, data: &mut Prepared) -> Result<RankTable> {
        let (means, scatters) = data.scatters()?;
        let freedom = means.freedom();
        let samples = means.samples();
        let mut kept = if let [scatter] = &scatters[..] {
            let mut values = scatter.eigenvalues().map_err(mcca_core::Error::from)?;
            values.retain(|&value| value > 0.0);
            ndarray::Array1::from(values).into_dyn()
        } else {
            let found =
                scatters.iter().map(|scatter| Ok(scatter.leading(scatter.order())?.vectors));
            let directions = found.collect::<mcca_core::Result<_>>()?;
            part!(Array, data.run(Work::Squares(means, directions)))
        };
        for k in 0..kept.ndim() {
            kept.accumulate_axis_inplace(Axis(k), |before, sum| *sum += before);
        }
        let total = kept.fold(0.0, |total, sum| sum.max(total));
        let sizes = self.method.sizes(data.source.shape());
        let gaps = data.gaps.as_ref().map_or(0, Gaps::count);
        Ok(choose(&(kept / total), &sizes, samples, freedom, gaps))
    }
}

/// The table, from the share that is `kept` at each tuple of ranks, counting from 0. `freedom` is the
/// number of samples less that of the means. The `gaps` were filled without noise, and so are no freedom.
fn choose(
    kept: &ArrayD<f64>,
    sizes: &[usize],
    samples: usize,
    freedom: usize,
    gaps: usize,
) -> RankTable {
    let width = sizes.iter().product::<usize>() as f64;
    let ranks_at = |index: IxDyn| Vec::from_iter(index.slice().iter().map(|r| r + 1));
    let choice = |(index, &share): (IxDyn, &f64)| {
        let ranks = ranks_at(index);
        let cr = parameters(sizes, &ranks, samples) as f64 / (samples as f64 * width);
        RankChoice { ranks, cr, explained_variance: share }
    };
    let validation = |choice: &RankChoice| {
        let core = choice.ranks.iter().product::<usize>() as f64;
        let bases: usize = sizes.iter().zip(&choice.ranks).map(|(size, r)| r * (size - r)).sum();
        let left = freedom as f64 * (width - core) - (bases + gaps) as f64;
        (1.0 - choice.explained_variance + LEAST_SHARE) / left.max(0.0).powi(2)
    };
    let mut choices = Vec::from_iter(kept.indexed_iter().map(choice));
    choices.sort_by(|a, b| {
        a.cr.total_cmp(&b.cr).then(b.explained_variance.total_cmp(&a.explained_variance))
    });
    let auto = choices.iter().min_by(|a, b| validation(a).total_cmp(&validation(b))).cloned();
    let mut best = -1.0;
    choices.retain(|choice| {
        let better = choice.explained_variance > best;
        best = choice.explained_variance.max(best);
        better
    });
    choices.shrink_to_fit();
    RankTable { choices, auto: auto.expect("data that varies has a direction") }
}

/// The coordinates of `centred` samples along each mode's `directions`, which are rows.
pub(super) fn cores(mut centred: Vec<f64>, directions: &[Array2<f64>]) -> Vec<f64> {
    let mut shape = Vec::from_iter(directions.iter().map(Array2::ncols));
    let maps = Vec::from_iter(directions.iter().map(|map| Some(map.view())));
    multiply_modes(&mut centred, &mut shape, &maps, &mut Vec::new());
    centred
}

/// The sum of each core entry's square, in one pass.
pub(crate) fn squares(
    samples: &Stream,
    means: &Means,
    directions: &[Array2<f64>],
    control: &Control,
) -> Result<ArrayD<f64>> {
    let ranks = Vec::from_iter(directions.iter().map(Array2::nrows));
    let entries = ranks.iter().product();
    let map = |batch: &Batch| {
        let mut sums = ndarray::Array1::<f64>::zeros(entries);
        batch.for_each_run(|run| {
            let mut centred = Vec::new();
            centre(run.values, flat(means.of(run.name)), &mut centred);
            for core in rows(&cores(centred, directions), entries).rows() {
                sums.zip_mut_with(&core, |sum, x| *sum += x * x);
            }
            Ok::<_, mcca_core::Error>(())
        })?;
        Ok(sums)
    };
    let mut all = ndarray::Array1::<f64>::zeros(entries);
    pass::run(samples, control, entries, map, |sums| {
        all += &sums;
        Ok::<_, Error>(())
    })?;
    Ok(all.into_shape_with_order(ranks).expect("one sum an entry"))
}

//! Multilinear principal component analysis (Lu, Plataniotis and Venetsanopoulos, 2008).

use mcca_core::internal::{PooledScatter, Size};
use mcca_core::pass::Samples;
use mcca_core::{
    Centring, Control, Error, Groups, Means, Progress, Projection, Result, Statistics, Stopping,
};
use mcca_linalg::precision::LEAST_LOSS;
use mcca_linalg::{Eigen, ScatterMatrix, canonical, fill};
use ndarray::{Array2, ArrayView2};

use crate::directions::{CentredSamples, leading_pairs};
use crate::fit::{Fit, count_means};

/// The settings of multilinear principal component analysis, which finds the one basis a mode
/// that keeps the most variance.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Mpca {
    size: Size,
    centring: Centring,
    stopping: Stopping,
    control: Control,
}

/// One mode's basis during the sweeps.
struct ModeBasis<'a> {
    /// The mode's scatter of the whole samples, before any other mode is projected.
    scatter: &'a ScatterMatrix,
    /// V', `(R, P)`.
    basis: Array2<f64>,
    /// How many of the last directions the data does not determine.
    padding: usize,
}

impl Mpca {
    /// The default [`tolerance`](Self::tolerance).
    pub const TOLERANCE: f64 = 1e-6;

    /// Takes the ranks `(R_1, ..., R_M)`, each from 1 to its mode's size.
    pub fn new(ranks: impl Into<Vec<usize>>) -> Self {
        Self::of_size(Size::Ranks(ranks.into()))
    }

    #[doc(hidden)]
    pub fn of_size(size: Size) -> Self {
        let stopping = Stopping::new(Self::TOLERANCE);
        Self { size, centring: Centring::Global, stopping, control: Control::default() }
    }

    /// In each mode, keeps the fewest directions that hold `share` (above 0, at most 1) of the
    /// variance about the mean in use.
    pub fn for_variance(share: f64) -> Self {
        Self::of_size(Size::Share(share))
    }

    /// Sets the centring. The default is [`Centring::Global`].
    pub fn centring(self, centring: Centring) -> Self {
        Self { centring, ..self }
    }

    mcca_core::setters!(sweeps until "the residual's norm by less than this share of the centred data's");

    /// Checks the settings and the [limits](mcca_core::limits) before any data is read, for groups
    /// of `counts` samples of shape `(P_1, ..., P_M)`.
    pub fn check(&self, shape: &[usize], counts: &[usize]) -> Result<()> {
        self.size.check(shape)?;
        self.stopping.check()?;
        let memory = self.control.memory();
        memory.check_covariances(shape, 1)?;
        memory.check(
            "MPCA",
            2.0 * count_means(self.centring, counts) as f64 * memory.check_shape(shape)? as f64,
        )
    }

    /// Fits the bases `(P_k, R_k)`.
    pub fn fit(&self, groups: &Groups) -> Result<Fit> {
        self.fit_samples(groups)
    }

    /// Fits the bases to any samples: one pass for the start, and one for each mode of each sweep.
    pub fn fit_samples<S>(&self, samples: &S) -> std::result::Result<Fit, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        self.check(samples.shape(), &samples.counts())?;
        let pooled =
            PooledScatter::from_samples(samples, samples.shape(), self.centring, &self.control)?;
        self.fit_pooled(&pooled, samples)
    }

    /// Starts from the `pooled` scatter of `samples`, and reads them again for each update.
    #[doc(hidden)]
    pub fn fit_pooled<S>(
        &self,
        pooled: &PooledScatter,
        samples: &S,
    ) -> std::result::Result<Fit, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        let means = &pooled.means;
        let data =
            CentredSamples { samples, means, shape: samples.shape(), control: &self.control };
        let modes =
            self.start(pooled, |k, scatter, rank| data.leading_pairs(scatter, rank, k, &[]))?;
        self.alternate(means, modes, |k, bases| {
            let others = other_than(k, bases);
            let projected = data.scatter(k, &others)?;
            data.leading_pairs(&projected, bases[k].nrows(), k, &others)
        })
    }

    /// Fits the start alone, which is all that statistics give: the leading eigenvectors of each
    /// mode's scatter. With one mode, that is the fit.
    pub fn fit_statistics(&self, statistics: &Statistics) -> Result<Fit> {
        self.check(statistics.shape(), &[])?;
        self.fit_start(&statistics.pooled_scatter(self.centring)?)
    }

    /// Fits the start alone to a `pooled` scatter.
    #[doc(hidden)]
    pub fn fit_start(&self, pooled: &PooledScatter) -> Result<Fit> {
        let modes =
            self.start(pooled, |_, scatter, rank| leading_pairs(scatter, rank, &pooled.means))?;
        finish(pooled.means.clone(), modes, 0, false)
    }

    /// Fits samples that lie elsewhere. Their `statistics` give the start. For each update,
    /// `scatter` gets the model so far and a mode, and returns the sum of [`Mpca::scatter`] over
    /// all parts of the samples.
    pub fn fit_remotely<E: From<Error>>(
        &self,
        statistics: &Statistics,
        scatter: impl FnMut(&Projection, usize) -> std::result::Result<Array2<f64>, E>,
    ) -> std::result::Result<Fit, E> {
        self.check(statistics.shape(), &[])?;
        self.fit_pooled_remotely(&statistics.pooled_scatter(self.centring)?, scatter)
    }

    /// Fits samples that lie elsewhere as [`fit_remotely`](Self::fit_remotely) does, from their
    /// `pooled` scatter.
    #[doc(hidden)]
    pub fn fit_pooled_remotely<E: From<Error>>(
        &self,
        pooled: &PooledScatter,
        mut scatter: impl FnMut(&Projection, usize) -> std::result::Result<Array2<f64>, E>,
    ) -> std::result::Result<Fit, E> {
        let means = &pooled.means;
        let modes = self.start(pooled, |_, scatter, rank| leading_pairs(scatter, rank, means))?;
        self.alternate(means, modes, |k, bases| {
            let rank = bases[k].nrows();
            let bases = bases.iter().map(|basis| basis.t().to_owned()).collect();
            let sum = scatter(&Projection::new(means.clone(), bases)?, k)?;
            let size = means.shape()[k];
            if sum.dim() != (size, size) || !sum.iter().all(|x| x.is_finite()) {
                return Err(Error::Inconsistent("a scatter does not suit its mode".into()).into());
            }
            Ok(leading_pairs(&ScatterMatrix::of_matrix(sum), rank, means)?)
        })
    }

    /// The scatter of mode `k`, `(P_k, P_k)`, of what `model` keeps of `samples` in its other modes.
    pub fn scatter<S>(
        model: &Projection,
        k: usize,
        samples: &S,
        control: &Control,
    ) -> std::result::Result<Array2<f64>, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        let modes = model.bases().len();
        if samples.shape() != model.shape() || modes != model.shape().len() || k >= modes {
            let reason = "the samples do not have the model's modes";
            return Err(Error::Inconsistent(reason.into()).into());
        }
        let data = CentredSamples { samples, means: model.means(), shape: model.shape(), control };
        let bases: Vec<_> = model.bases().iter().map(|basis| basis.t()).collect();
        Ok(data.scatter(k, &other_than(k, &bases))?.matrix().into_owned())
    }

    /// Starts each basis as the leading eigenvectors of its mode's scatter. `find` gets the mode, its
    /// scatter and its rank, and gives the eigenpairs.
    fn start<'p, E: From<Error>>(
        &self,
        pooled: &'p PooledScatter,
        find: impl Fn(usize, &ScatterMatrix, usize) -> std::result::Result<Eigen, E>,
    ) -> std::result::Result<Vec<ModeBasis<'p>>, E> {
        let mut modes = Vec::new();
        for (k, scatter) in pooled.scatters.iter().enumerate() {
            let rank = self.size.rank(k, scatter)?;
            let mut mode =
                ModeBasis { basis: Array2::zeros((rank, scatter.size())), scatter, padding: 0 };
            mode.move_to(find(k, scatter, rank)?)?;
            modes.push(mode);
        }
        Ok(modes)
    }

    /// Alternating least squares: each mode in turn takes the leading eigenvectors of what the other
    /// modes keep. `find` gets the mode and every V', and gives those eigenpairs.
    fn alternate<E: From<Error>>(
        &self,
        means: &Means,
        mut modes: Vec<ModeBasis>,
        mut find: impl FnMut(usize, &[ArrayView2<f64>]) -> std::result::Result<Eigen, E>,
    ) -> std::result::Result<Fit, E> {
        let mut residuals = vec![1.0];
        let mut converged = false;
        while !converged && residuals.len() <= self.stopping.max_iterations {
            self.control.report(Progress::Sweep(residuals.len()))?;
            let mut kept = 0.0;
            // A single mode has no others, so its start is its fit.
            for k in (0..modes.len()).filter(|_| means.shape().len() > 1) {
                let bases: Vec<_> = modes.iter().map(|mode| mode.basis.view()).collect();
                let found = find(k, &bases)?;
                kept = modes[k].move_to(found)?;
            }
            residuals.push((1.0 - kept).max(LEAST_LOSS).sqrt());
            converged = self.stopping.converged(&residuals, |_| 1.0);
        }
        Ok(finish(means.clone(), modes, residuals.len() - 1, converged)?)
    }
}

impl ModeBasis<'_> {
    /// Takes the eigenvectors that were `found` as the basis, and returns the share of the variance that they hold.
    fn move_to(&mut self, found: Eigen) -> Result<f64> {
        let rank = self.basis.nrows();
        self.padding = rank - found.values.len();
        self.basis = match self.padding {
            0 => found.vectors,
            _ => fill(found.vectors, self.scatter.factor().view(), rank)?,
        };
        Ok(found.values.iter().sum::<f64>() / self.scatter.trace())
    }
}

/// The maps that project every mode but `k` onto its basis.
fn other_than<'a>(k: usize, bases: &[ArrayView2<'a, f64>]) -> Vec<Option<ArrayView2<'a, f64>>> {
    (0..bases.len()).map(|j| (j != k).then(|| bases[j])).collect()
}

fn finish(means: Means, modes: Vec<ModeBasis>, iterations: usize, converged: bool) -> Result<Fit> {
    let bases: Vec<_> = modes.iter().map(|mode| canonical(mode.basis.view())).collect();
    let shares = modes.iter().zip(&bases).map(|(mode, basis)| mode.scatter.shares(basis.t()));
    let component_variance: Vec<_> = shares.collect();
    // If all modes but one keep everything, no sweep can improve on the start.
    let loses_variance = |shares: &&Vec<f64>| 1.0 - shares.iter().sum::<f64>() > LEAST_LOSS;
    let is_exact = component_variance.iter().filter(loses_variance).count() <= 1;
    Ok(Fit {
        component_variance,
        squares: modes.iter().map(|mode| mode.scatter.diagonal().to_vec()).collect(),
        padding: modes.iter().map(|mode| mode.padding).collect(),
        projection: Projection::new(means, bases)?,
        iterations,
        converged: converged || is_exact,
    })
}

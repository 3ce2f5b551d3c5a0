//! Multilinear principal component analysis (Lu, Plataniotis and Venetsanopoulos, 2008).

use mcca_core::checks::check_variance;
use mcca_core::pass::Samples;
use mcca_core::{
    Centring, Control, Error, Groups, Means, Progress, Projection, Result, Size, Statistics,
    Stopping,
};
use mcca_linalg::precision::LEAST_LOSS;
use mcca_linalg::{Eigen, ScatterMatrix, canonical, fill};
use ndarray::{Array2, ArrayView2};

use crate::centred::{Centred, count_means};
use crate::directions;
use crate::fit::Fit;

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

/// One mode during the sweeps.
struct Mode {
    /// The scatter of the whole samples along it.
    scatter: ScatterMatrix,
    /// V', `(R, P)`.
    basis: Array2<f64>,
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

    /// The same for any samples: two passes for the start, and one for each mode of each sweep.
    pub fn fit_samples<S>(&self, samples: &S) -> std::result::Result<Fit, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        let shape = samples.shape();
        self.check(shape, &samples.counts())?;
        let data = Centred::new(samples, self.centring, &self.control)?;
        let scatters = data.scatters(shape, &Vec::from_iter(0..shape.len()), &[])?;
        let modes =
            self.start(scatters, |k, scatter, rank| data.directions(scatter, rank, shape, k, &[]))?;
        self.alternate(&data.means, modes, |k, bases| {
            let others = other_than(k, bases);
            let within = data.scatters(shape, &[k], &others)?.remove(0);
            data.directions(&within, bases[k].nrows(), shape, k, &others)
        })
    }

    /// The start alone, which is all that statistics give: the leading eigenvectors of each mode's
    /// scatter. With one mode, that is the fit.
    pub fn fit_statistics(&self, statistics: &Statistics) -> Result<Fit> {
        let (means, modes) = self.start_from(statistics)?;
        let exact = modes.len() == 1;
        finish(means, modes, 0, exact)
    }

    /// Fits samples that lie elsewhere. Their `statistics` give the start. For each update,
    /// `scatter` gets the model so far and a mode, and returns the sum of [`Mpca::scatter`] over
    /// all parts of the samples.
    pub fn fit_remotely<E: From<Error>>(
        &self,
        statistics: &Statistics,
        mut scatter: impl FnMut(&Projection, usize) -> std::result::Result<Array2<f64>, E>,
    ) -> std::result::Result<Fit, E> {
        let (means, modes) = self.start_from(statistics)?;
        self.alternate(&means, modes, |k, bases| {
            let rank = bases[k].nrows();
            let bases = bases.iter().map(|basis| basis.t().to_owned()).collect();
            let sum = scatter(&Projection::new(means.clone(), bases)?, k)?;
            let size = means.shape()[k];
            if sum.dim() != (size, size) || !sum.iter().all(|x| x.is_finite()) {
                return Err(Error::Inconsistent("a scatter does not suit its mode".into()).into());
            }
            Ok(directions::of_scatter(&ScatterMatrix::of_matrix(sum), rank, &means)?)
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
            return Err(
                Error::Inconsistent("the samples do not have the model's modes".into()).into()
            );
        }
        let data = Centred { samples, means: model.means().clone(), control };
        let bases: Vec<_> = model.bases().iter().map(|basis| basis.t()).collect();
        Ok(data.scatters(model.shape(), &[k], &other_than(k, &bases))?[0].matrix().into_owned())
    }

    fn start_from(&self, statistics: &Statistics) -> Result<(Means, Vec<Mode>)> {
        self.check(statistics.shape(), &[])?;
        let scatter = |k| statistics.pooled_factor(k, self.centring).map(ScatterMatrix::of_rows);
        let scatters = (0..statistics.shape().len()).map(scatter).collect::<Result<_>>()?;
        let means = statistics.means()?.centred(self.centring);
        let find = |_, scatter: &ScatterMatrix, rank| directions::of_scatter(scatter, rank, &means);
        let modes = self.start(scatters, find)?;
        Ok((means, modes))
    }

    /// The leading eigenvectors of each mode's scatter. `find` gets the mode, that and the rank.
    fn start<E: From<Error>>(
        &self,
        scatters: Vec<ScatterMatrix>,
        find: impl Fn(usize, &ScatterMatrix, usize) -> std::result::Result<Eigen, E>,
    ) -> std::result::Result<Vec<Mode>, E> {
        let mode = |(k, scatter): (usize, ScatterMatrix)| {
            check_variance(scatter.trace())?;
            let rank = self.size.rank(k, &scatter)?;
            let found = find(k, &scatter, rank)?;
            let mut mode =
                Mode { basis: Array2::zeros((rank, scatter.size())), scatter, padding: 0 };
            mode.move_to(found)?;
            Ok(mode)
        };
        scatters.into_iter().enumerate().map(mode).collect()
    }

    /// Each mode in turn takes the leading eigenvectors of what the others keep. `find` gets the
    /// mode and every V', and gives those.
    fn alternate<E: From<Error>>(
        &self,
        means: &Means,
        mut modes: Vec<Mode>,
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

impl Mode {
    /// Takes the pairs that were `found`, and returns the share of the variance that they hold.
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

/// Each V' but that of mode `k`, as the maps of a pass.
fn other_than<'a>(k: usize, bases: &[ArrayView2<'a, f64>]) -> Vec<Option<ArrayView2<'a, f64>>> {
    (0..bases.len()).map(|j| (j != k).then(|| bases[j])).collect()
}

fn finish(means: Means, modes: Vec<Mode>, iterations: usize, converged: bool) -> Result<Fit> {
    let bases: Vec<_> = modes.iter().map(|mode| canonical(mode.basis.view())).collect();
    Ok(Fit {
        component_variance: modes
            .iter()
            .zip(&bases)
            .map(|(mode, v)| mode.scatter.shares(v.t()))
            .collect(),
        squares: modes.iter().map(|mode| mode.scatter.diagonal().to_vec()).collect(),
        padding: modes.iter().map(|mode| mode.padding).collect(),
        projection: Projection::new(means, bases)?,
        iterations,
        converged,
    })
}

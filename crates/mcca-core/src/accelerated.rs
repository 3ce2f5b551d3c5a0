//! Anderson acceleration of the sequential update, which takes fewer sweeps.
//!
//! A sweep maps bases x to bases g(x), and converges linearly. The mixture of the last few g(x)
//! whose steps g(x) - x best cancel lies much nearer the fixed point. It is accepted only if it
//! raises the objective, so the objective never falls.

use std::collections::VecDeque;

use mcca_linalg::precision::{DEPENDENT_STEP, POLAR_SPREAD};
use mcca_linalg::{flat, gram, leading, product};
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};

use crate::error::Result;
use crate::mode::{Mode, ProjectedMode, objective};

/// The most sweeps whose results are mixed.
const HISTORY_LENGTH: usize = 6;

/// How often a step is doubled at most, in the search along it. By then it has left any saddle.
const DOUBLINGS: usize = 10;

/// The transposed bases V' of all modes, flattened into one vector.
type Point = Array1<f64>;

/// The state of Anderson acceleration: what it remembers of the last few sweeps.
#[derive(Default)]
pub(crate) struct Anderson {
    /// Where the last sweep began.
    origin: Option<Point>,
    /// Each sweep's result and step, the newest last.
    history: VecDeque<(Point, Point)>,
}

impl Anderson {
    /// Replaces `bases`, the result of the last sweep, by bases with a higher objective if it finds
    /// any. It tries Anderson's mixture first, and then ever longer multiples of the last step.
    pub fn extrapolate<'a>(
        &mut self,
        modes: &'a [Mode<'a>],
        bases: &mut Vec<ProjectedMode<'a>>,
    ) -> Result<()> {
        let origin = self.origin.take();
        let result = match &origin {
            Some(origin) => aligned(bases, origin)?,
            None => None,
        };
        let (Some(result), Some(origin)) = (result, origin) else {
            self.history.clear();
            self.origin = Some(flatten(bases));
            return Ok(());
        };
        let step = &result - &origin;
        if self.history.len() == HISTORY_LENGTH {
            self.history.pop_front();
        }
        self.history.push_back((result.clone(), step.clone()));
        self.origin = Some(result);

        if self.history.len() == 1 || self.take_if_better(modes, bases, &self.mixture()?)? {
            return Ok(());
        }
        // Near a saddle the steps grow, and a mixture points back to it.
        self.history.clear();
        for doubling in 1..=DOUBLINGS {
            let further = &origin + &step * f64::from(1 << doubling);
            if !self.take_if_better(modes, bases, &further)? {
                break;
            }
        }
        Ok(())
    }

    /// Anderson's mixture: the last result, less a combination of its differences from the earlier
    /// results. The weights are those whose differences of steps best cancel the last step, by
    /// least squares.
    fn mixture(&self) -> Result<Point> {
        let (result, step) = self.history.back().expect("there are two sweeps or more");
        let earlier = self.history.len() - 1;
        let mut results = Array2::zeros((earlier, result.len()));
        let mut steps = results.clone();
        for (i, (old_result, old_step)) in self.history.range(..earlier).enumerate() {
            results.row_mut(i).assign(&(result - old_result));
            steps.row_mut(i).assign(&(step - old_step));
        }
        let eigen = leading(gram(steps.t()).view(), earlier)?;
        let target = steps.dot(step);
        let mut weights = Array1::<f64>::zeros(earlier);
        for (vector, &value) in eigen.vectors.outer_iter().zip(&eigen.values) {
            if value > DEPENDENT_STEP * eigen.values[0] {
                weights.scaled_add(vector.dot(&target) / value, &vector);
            }
        }
        Ok(result - weights.dot(&results))
    }

    /// Replaces `bases` by the orthonormal bases nearest `target` if their objective is higher, and
    /// returns whether it did.
    fn take_if_better<'a>(
        &mut self,
        modes: &'a [Mode<'a>],
        bases: &mut Vec<ProjectedMode<'a>>,
        target: &Point,
    ) -> Result<bool> {
        let mut candidate = Vec::new();
        for (mode, part) in modes.iter().zip(unflatten(target, bases)) {
            let Some(basis) = polar_factor(part)? else { return Ok(false) };
            candidate.push(ProjectedMode::new(mode, basis));
        }
        let value =
            |bases: &[ProjectedMode]| objective(modes, bases.iter().map(|basis| &basis.kept));
        let better = value(&candidate) > value(bases);
        if better {
            self.origin = Some(flatten(&candidate));
            *bases = candidate;
        }
        Ok(better)
    }
}

fn flatten(bases: &[ProjectedMode]) -> Point {
    bases.iter().flat_map(|projected| projected.basis.iter().copied()).collect()
}

/// `point` cut into matrices of the shapes of `bases`.
fn unflatten<'p>(point: &'p Point, bases: &[ProjectedMode]) -> Vec<ArrayView2<'p, f64>> {
    let mut rest = flat(point.view());
    let mut matrices = Vec::new();
    for ProjectedMode { basis, .. } in bases {
        let values = rest.split_off(..basis.len()).expect("a whole point");
        matrices.push(mcca_linalg::rows(values, basis.ncols()));
    }
    matrices
}

/// Rotates each basis within its span to lie nearest its counterpart in `origin` (the orthogonal
/// Procrustes problem), since only the span matters. Returns `None` if a basis has a direction at
/// nearly a right angle to its counterpart's span.
fn aligned(bases: &[ProjectedMode], origin: &Point) -> Result<Option<Point>> {
    let mut values = Vec::with_capacity(origin.len());
    for (ProjectedMode { basis, .. }, old) in bases.iter().zip(unflatten(origin, bases)) {
        let Some(rotation) = polar_factor(product(old, basis.t()).view())? else { return Ok(None) };
        values.extend(product(rotation.view(), basis.view()));
    }
    Ok(Some(values.into()))
}

/// The polar factor (A A')^(-1/2) A of `matrix`, which is the nearest matrix with orthonormal rows.
/// Returns `None` if A is too near a lower rank.
fn polar_factor(matrix: ArrayView2<f64>) -> Result<Option<Array2<f64>>> {
    let eigen = leading(gram(matrix.t()).view(), matrix.nrows())?;
    if eigen.values.len() < matrix.nrows() || eigen.spread() > POLAR_SPREAD {
        return Ok(None);
    }
    let roots = aview1(&eigen.values).sqrt().insert_axis(Axis(1));
    let inverse_root = product(eigen.vectors.t(), (&eigen.vectors / &roots).view());
    Ok(Some(product(inverse_root.view(), matrix)))
}

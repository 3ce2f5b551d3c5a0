//! Fewer sweeps: Anderson mixing over whole sequential sweeps.
//!
//! A sweep maps bases x to bases g(x), and converges linearly. The mixture of the last few g(x)
//! whose steps g(x) - x best cancel lies much nearer the fixed point. It is taken only if it raises
//! the objective, so that never falls.

use std::collections::VecDeque;

use mcca_linalg::precision::{DEPENDENT_STEP, POLAR_SPREAD};
use mcca_linalg::{flat, gram, leading, product};
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};

use crate::error::Result;
use crate::mode::{Mode, Projected, objective};

/// The sweeps that are mixed.
const MEMORY: usize = 6;

/// A step that was doubled this often has left any saddle.
const DOUBLINGS: usize = 10;

/// V' of every mode, end to end.
type Point = Array1<f64>;

/// The memory of the last sweeps.
#[derive(Default)]
pub(crate) struct Mixer {
    /// Where the last sweep began.
    origin: Option<Point>,
    /// Each sweep's result and step, the newest last.
    history: VecDeque<(Point, Point)>,
}

impl Mixer {
    /// Moves `bases`, which the last sweep left, to better ones for the next if it finds any.
    pub fn leap<'a>(
        &mut self,
        modes: &'a [Mode<'a>],
        bases: &mut Vec<Projected<'a>>,
    ) -> Result<()> {
        let aligned = self
            .origin
            .take()
            .map(|origin| Ok::<_, crate::Error>((aligned(bases, &origin)?, origin)));
        let Some((Some(result), origin)) = aligned.transpose()? else {
            self.history.clear();
            self.origin = Some(point(bases));
            return Ok(());
        };
        let step = &result - &origin;
        if self.history.len() == MEMORY {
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

    /// The last result, less the combination of changes that best cancels its step.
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

    /// Moves to the orthonormal bases nearest `target` if their objective is higher.
    fn take_if_better<'a>(
        &mut self,
        modes: &'a [Mode<'a>],
        bases: &mut Vec<Projected<'a>>,
        target: &Point,
    ) -> Result<bool> {
        let mut candidate = Vec::new();
        for (mode, part) in modes.iter().zip(parts(target, bases)) {
            let Some(basis) = polar(part)? else { return Ok(false) };
            candidate.push(Projected::new(mode, basis));
        }
        let value = |bases: &[Projected]| objective(modes, bases.iter().map(|basis| &basis.kept));
        let better = value(&candidate) > value(bases);
        if better {
            self.origin = Some(point(&candidate));
            *bases = candidate;
        }
        Ok(better)
    }
}

fn point(bases: &[Projected]) -> Point {
    bases.iter().flat_map(|projected| projected.basis.iter().copied()).collect()
}

/// `point` cut into matrices of the shapes of `bases`.
fn parts<'p>(point: &'p Point, bases: &[Projected]) -> Vec<ArrayView2<'p, f64>> {
    let mut rest = flat(point.view());
    let part = |Projected { basis, .. }: &Projected| {
        mcca_linalg::rows(rest.split_off(..basis.len()).expect("a whole point"), basis.ncols())
    };
    bases.iter().map(part).collect()
}

/// Each basis turned within its span to lie nearest that of `origin`, since only the span matters.
/// None if one has a direction at nearly a right angle to the other's span.
fn aligned(bases: &[Projected], origin: &Point) -> Result<Option<Point>> {
    let mut values = Vec::with_capacity(origin.len());
    for (Projected { basis, .. }, old) in bases.iter().zip(parts(origin, bases)) {
        let Some(turn) = polar(product(old, basis.t()).view())? else { return Ok(None) };
        values.extend(product(turn.view(), basis.view()));
    }
    Ok(Some(values.into()))
}

/// The matrix with orthonormal rows that lies nearest `matrix`, (A A')^(-1/2) A.
fn polar(matrix: ArrayView2<f64>) -> Result<Option<Array2<f64>>> {
    let eigen = leading(gram(matrix.t()).view(), matrix.nrows())?;
    if eigen.values.len() < matrix.nrows() || eigen.spread() > POLAR_SPREAD {
        return Ok(None);
    }
    let roots = aview1(&eigen.values).sqrt().insert_axis(Axis(1));
    let inverse_root = product(eigen.vectors.t(), (&eigen.vectors / &roots).view());
    Ok(Some(product(inverse_root.view(), matrix)))
}

//! The paper written out slowly, Kronecker products and all. It shares no code with the library.

use mcca_core::{Groups, Update};
use ndarray::linalg::kron;
use ndarray::{Array2, ArrayViewD, Axis};

pub type Matrix = Array2<f64>;

/// Equation 3.2, indexed `[mode][group]`.
pub fn covariances(groups: &Groups) -> Vec<Vec<Matrix>> {
    let covariance = |samples: ArrayViewD<f64>, k: usize| {
        let centred = &samples - samples.mean_axis(Axis(0)).unwrap();
        let size = groups.shape()[k];
        let mut sum = Matrix::zeros((size, size));
        for fibre in centred.lanes(Axis(k + 1)) {
            sum += &Matrix::from_shape_fn((size, size), |(i, j)| fibre[i] * fibre[j]);
        }
        sum / (samples.len() / size) as f64
    };
    (0..groups.shape().len())
        .map(|k| groups.iter().map(|(_, x)| covariance(x, k)).collect())
        .collect()
}

/// The Kronecker product of `factors`, in their order.
pub fn kronecker<'a>(factors: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    factors.into_iter().fold(Matrix::eye(1), |product, factor| kron(&product, factor))
}

/// tr(V' M V).
pub fn trace_on(m: &Matrix, v: &Matrix) -> f64 {
    v.t().dot(m).dot(v).diag().sum()
}

/// M(V) of equation 3.7.
pub fn m(covariances: &[Matrix], weights: &[f64], v: &Matrix) -> Matrix {
    let terms = covariances.iter().zip(weights).map(|(s, &w)| s.dot(v).dot(&v.t()).dot(s) * w);
    terms.reduce(|a, b| a + b).unwrap()
}

/// Problem 3.5, on the Kronecker products.
pub fn objective(covariances: &[Vec<Matrix>], bases: &[Matrix]) -> f64 {
    let groups = covariances[0].len();
    let whole: Vec<_> =
        (0..groups).map(|g| kronecker(covariances.iter().map(|mode| &mode[g]))).collect();
    let v = kronecker(bases);
    trace_on(&m(&whole, &vec![1.0; groups], &v), &v)
}

/// The leading eigenvectors as columns, by Jacobi rotations.
pub fn eigenvectors(matrix: &Matrix, rank: usize) -> Matrix {
    let size = matrix.nrows();
    let mut a = matrix.clone();
    let mut v = Matrix::eye(size);
    for _ in 0..12 {
        for (p, q) in (0..size).flat_map(|p| (0..p).map(move |q| (p, q))) {
            if a[(p, q)] != 0.0 {
                let angle = 0.5 * (2.0 * a[(p, q)] / (a[(q, q)] - a[(p, p)])).atan();
                let (sin, cos) = angle.sin_cos();
                let rotate = |columns: &mut Matrix| {
                    for mut row in columns.rows_mut() {
                        (row[p], row[q]) =
                            (cos * row[p] - sin * row[q], sin * row[p] + cos * row[q]);
                    }
                };
                rotate(&mut v);
                rotate(&mut a);
                a.swap_axes(0, 1);
                rotate(&mut a);
            }
        }
    }
    let mut order: Vec<_> = (0..size).collect();
    order.sort_by(|&i, &j| a[(j, j)].total_cmp(&a[(i, i)]));
    v.select(Axis(1), &order[..rank])
}

/// V_0 and the contraction ratio of Definition 1 under `weights`.
pub fn start(covariances: &[Matrix], weights: &[f64], rank: usize) -> (Matrix, f64) {
    let matrix = m(covariances, weights, &Matrix::eye(covariances[0].nrows()));
    let v = eigenvectors(&matrix, rank);
    let alpha = trace_on(&matrix, &v) / matrix.diag().sum();
    (v, alpha)
}

/// Line 8 of Algorithm 1 for every mode.
pub fn sweep(covariances: &[Vec<Matrix>], bases: &mut [Matrix], update: Update) {
    let before = bases.to_vec();
    for k in 0..bases.len() {
        let factor = |g: usize, j: usize| {
            let s = &covariances[j][g];
            match update {
                Update::Published => trace_on(&s.dot(s), &before[j]),
                _ => trace_on(&s.dot(&bases[j]).dot(&bases[j].t()).dot(s), &bases[j]),
            }
        };
        let weight = |g| (0..bases.len()).filter(|&j| j != k).map(|j| factor(g, j)).product();
        let weights: Vec<f64> = (0..covariances[k].len()).map(weight).collect();
        bases[k] = eigenvectors(&m(&covariances[k], &weights, &bases[k]), bases[k].ncols());
    }
}

//! Jacobi's method for every rotation: each pair of directions in turn gets its best angle.

use mcca_core::{Control, Progress};
use mcca_linalg::vectorised;
use ndarray::{Array2, ArrayView1, ArrayView2, ArrayView3, Axis};

use crate::error::Result;

/// The sweeps end when no pair of directions turns by this many radians.
const SETTLED: f64 = 1e-9;

/// A pair whose criterion moves by less than this share has no best angle, and is not turned.
const INDIFFERENT: f64 = 1e-13;

/// After this many sweeps, the rotation converges slowly, and each pair is turned further than its best
/// angle by [`OVER_RELAXATION`]. Any factor below 2 still raises the criterion.
const PLAIN_SWEEPS: usize = 12;
const OVER_RELAXATION: f64 = 1.6;

/// Four numbers, which one instruction works on. A line of numbers is padded with zeros to fill these.
type Lanes = [f64; 4];

/// What a rotation is judged by, as lines of `length` lanes each.
pub(super) struct Criterion {
    /// For varimax, each direction has one line: its loadings. Otherwise each pair of directions has one,
    /// in C order: the groups' normalised latent covariances.
    lines: Vec<Lanes>,
    length: usize,
    rank: usize,
    kind: Kind,
}

enum Kind {
    Varimax,
    Diagonal,
    /// Holds a line of the groups' degrees of freedom.
    Flury(Vec<Lanes>),
}

impl Criterion {
    /// The varimax criterion of an orthonormal `basis`, `(P, R)`.
    pub fn varimax(basis: ArrayView2<f64>) -> Self {
        Self::of_columns(basis, basis.ncols(), Kind::Varimax)
    }

    /// The criterion that makes the `latent` covariances, `(G, R, R)`, diagonal by least squares.
    pub fn diagonal(latent: ArrayView3<f64>) -> Self {
        Self::of_groups(latent, Kind::Diagonal)
    }

    /// The likelihood of common principal components (Flury, 1984), for groups with these `latent`
    /// covariances and degrees of `freedom`. A covariance that counts must not be singular.
    pub fn flury(latent: ArrayView3<f64>, freedom: ArrayView1<f64>) -> Self {
        let line = Self::varimax(freedom.insert_axis(Axis(1))).lines;
        Self::of_groups(latent, Kind::Flury(line))
    }

    fn of_groups(latent: ArrayView3<f64>, kind: Kind) -> Self {
        let (count, rank, _) = latent.dim();
        let mut groups =
            latent.to_shape((count, rank * rank)).expect("as many values").into_owned();
        for mut group in groups.outer_iter_mut() {
            let norm = group.fold(0.0, |norm: f64, &x| norm.hypot(x));
            group.mapv_inplace(|x| if norm > 0.0 { x / norm } else { 0.0 });
        }
        Self::of_columns(groups.view(), rank, kind)
    }

    fn of_columns(columns: ArrayView2<f64>, rank: usize, kind: Kind) -> Self {
        let length = columns.nrows().div_ceil(4).max(1);
        let mut lines = vec![Lanes::default(); length * columns.ncols()];
        for (line, column) in lines.chunks_exact_mut(length).zip(columns.columns()) {
            line.as_flattened_mut().iter_mut().zip(column).for_each(|(entry, &x)| *entry = x);
        }
        Self { lines, length, rank, kind }
    }

    /// Finds the rotation matrix, whose rows give the new directions in terms of the old ones. Also
    /// returns the largest angle of the last sweep.
    pub fn maximise(mut self, most_sweeps: usize, control: &Control) -> Result<(Array2<f64>, f64)> {
        let rank = self.rank;
        let mut rotation = Self::varimax(Array2::eye(rank).view());
        let mut largest = 0.0;
        for sweep in 1..=most_sweeps {
            control.report(Progress::Sweep(sweep))?;
            let factor = if sweep > PLAIN_SWEEPS { OVER_RELAXATION } else { 1.0 };
            largest = vectorised(
                #[inline(always)]
                || self.sweep(&mut rotation, factor),
            );
            if largest < SETTLED {
                break;
            }
        }
        let entry = |(i, j): (usize, usize)| rotation.line(i).as_flattened()[j];
        Ok((Array2::from_shape_fn((rank, rank), entry), largest))
    }

    /// Turns each pair by `factor` times its best angle, here and in `rotation`. Returns the largest angle.
    #[inline(always)]
    fn sweep(&mut self, rotation: &mut Self, factor: f64) -> f64 {
        let mut largest: f64 = 0.0;
        for j in 0..self.rank {
            for i in 0..j {
                let angle = match &self.kind {
                    Kind::Flury(freedom) => self.likelier_angle(i, j, freedom),
                    Kind::Varimax | Kind::Diagonal => self.best_angle(i, j),
                };
                largest = largest.max(angle.abs());
                let turn = (factor * angle).sin_cos();
                rotation.turn_directions(i, j, turn);
                self.turn_directions(i, j, turn);
            }
        }
        largest
    }

    #[inline(always)]
    fn line(&self, index: usize) -> &[Lanes] {
        &self.lines[index * self.length..][..self.length]
    }

    /// The lines of the groups' two variances along the directions `i` and `j`, and of their covariances.
    #[inline(always)]
    fn lines_of_pair(&self, i: usize, j: usize) -> [&[Lanes]; 3] {
        [(i, i), (j, j), (i, j)].map(|(row, column)| self.line(row * self.rank + column))
    }

    /// One step of the G algorithm of Flury and Gautschi (1986): the angle that makes a weighted sum of the
    /// groups' 2 x 2 covariances diagonal.
    #[inline(always)]
    fn likelier_angle(&self, i: usize, j: usize, freedom: &[Lanes]) -> f64 {
        let [firsts, seconds, covariances] = self.lines_of_pair(i, j).map(<[Lanes]>::as_flattened);
        let mut sine = 0.0;
        let mut cosine = 0.0;
        let mut total_freedom = 0.0;
        for (g, freedom) in freedom.as_flattened().iter().enumerate() {
            let difference = firsts[g] - seconds[g];
            let product = firsts[g] * seconds[g];
            let weight = if product > 0.0 { freedom * difference / product } else { 0.0 };
            sine += 2.0 * weight * covariances[g];
            cosine += weight * difference;
            total_freedom += freedom;
        }
        if sine.hypot(cosine) > INDIFFERENT * total_freedom {
            sine.atan2(cosine) / 2.0
        } else {
            0.0
        }
    }

    /// Varimax and least squares both sum the squared differences of the diagonals of symmetric 2 x 2 matrices: one for each
    /// group, or for each place. So one formula gives the best angle. Varimax takes those about their
    /// mean, which is zero for orthonormal directions.
    #[inline(always)]
    fn best_angle(&self, i: usize, j: usize) -> f64 {
        let mut sums = [Lanes::default(); 3];
        let mut add = |lane: usize, [first, second, off_diagonal]: [f64; 3]| {
            let difference = first - second;
            sums[0][lane] += 4.0 * difference * off_diagonal;
            sums[1][lane] += difference * difference - 4.0 * off_diagonal * off_diagonal;
            sums[2][lane] += (first + second) * (first + second);
        };
        if let Kind::Varimax = self.kind {
            for (x, y) in self.line(i).iter().zip(self.line(j)) {
                (0..4).for_each(|n| add(n, [x[n] * x[n], y[n] * y[n], x[n] * y[n]]));
            }
        } else {
            let [a, b, c] = self.lines_of_pair(i, j);
            for ((a, b), c) in a.iter().zip(b).zip(c) {
                (0..4).for_each(|n| add(n, [a[n], b[n], c[n]]));
            }
        }
        let [sine, cosine, size] = sums.map(|lanes| lanes.iter().sum::<f64>());
        if sine.hypot(cosine) > INDIFFERENT * size { sine.atan2(cosine) / 4.0 } else { 0.0 }
    }

    /// Applies the Givens rotation with this sine and cosine to the directions `i` and `j`, where i < j.
    #[inline(always)]
    fn turn_directions(&mut self, i: usize, j: usize, turn: (f64, f64)) {
        if let Kind::Varimax = self.kind {
            return turn_lines(&mut self.lines, self.length, i, j, turn);
        }
        let row_length = self.rank * self.length;
        turn_lines(&mut self.lines, row_length, i, j, turn);
        for row in self.lines.chunks_exact_mut(row_length) {
            turn_lines(row, self.length, i, j, turn);
        }
    }
}

/// Rotates the lines `i` and `j` of `length` lanes each, where i < j.
#[inline(always)]
fn turn_lines(lines: &mut [Lanes], length: usize, i: usize, j: usize, (sine, cosine): (f64, f64)) {
    let (before, after) = lines.split_at_mut(j * length);
    for (x, y) in before[i * length..][..length].iter_mut().zip(&mut after[..length]) {
        let (old_x, old_y) = (*x, *y);
        *x = std::array::from_fn(|n| cosine * old_x[n] + sine * old_y[n]);
        *y = std::array::from_fn(|n| cosine * old_y[n] - sine * old_x[n]);
    }
}

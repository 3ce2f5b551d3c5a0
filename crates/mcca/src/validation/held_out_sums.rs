//! Sums of squares of held-out samples, and the shares and the sharing cost that follow from them.

/// Sums of squares over the observed values of some held-out samples.
#[derive(Clone, Copy, Default)]
pub(super) struct HeldOutSquares {
    pub total: f64,
    pub missed_by_common: f64,
    pub missed_by_own: f64,
}

impl HeldOutSquares {
    pub fn add(&mut self, more: &Self) {
        self.total += more.total;
        self.missed_by_common += more.missed_by_common;
        self.missed_by_own += more.missed_by_own;
    }

    /// What the group's own bases keep beyond the common ones.
    fn gain(&self) -> f64 {
        self.missed_by_common - self.missed_by_own
    }
}

/// The sums over the held-out subjects of one group. Each share is NaN if those have no variance.
#[derive(Clone, Default)]
pub(super) struct GroupSums {
    squares: HeldOutSquares,
    subjects: usize,
    /// The sums of each subject's gain squared, of its gain times its total, and of its total squared.
    products: [f64; 3],
    /// Whether some fold left too few of the group's samples for bases of its own.
    pub lacks_own_bases: bool,
}

impl GroupSums {
    /// Adds the sums over all samples of one subject.
    pub fn add_subject(&mut self, squares: &HeldOutSquares) {
        let gain = squares.gain();
        let products = [gain * gain, gain * squares.total, squares.total * squares.total];
        self.merge(&Self { squares: *squares, subjects: 1, products, lacks_own_bases: false });
    }

    pub fn merge(&mut self, more: &Self) {
        self.squares.add(&more.squares);
        self.subjects += more.subjects;
        self.lacks_own_bases |= more.lacks_own_bases;
        for (sum, more) in self.products.iter_mut().zip(more.products) {
            *sum += more;
        }
    }

    pub fn kept_by_common(&self) -> f64 {
        (1.0 - self.share(self.squares.missed_by_common)).clamp(0.0, 1.0)
    }

    pub fn kept_by_own(&self) -> f64 {
        (1.0 - self.share(self.squares.missed_by_own)).clamp(0.0, 1.0)
    }

    /// The sharing cost: the gain as a share of the held-out variance.
    pub fn cost(&self) -> f64 {
        if self.lacks_own_bases {
            return f64::NAN;
        }
        self.share(self.squares.gain()).clamp(-1.0, 1.0)
    }

    /// The standard error of the cost as a ratio estimator (Cochran, 1977, chapter 6), from the
    /// subjects' residuals, gain less cost times total. It is NaN for a single subject.
    pub fn cost_error(&self) -> f64 {
        if self.subjects < 2 || self.lacks_own_bases {
            return f64::NAN;
        }
        let [gains, mixed, totals] = self.products;
        let cost = self.cost();
        let residual_squares = (gains - 2.0 * cost * mixed + cost * cost * totals).max(0.0);
        let subjects = self.subjects as f64;
        self.share((subjects / (subjects - 1.0) * residual_squares).sqrt())
    }

    fn share(&self, part: f64) -> f64 {
        if self.squares.total > 0.0 { part / self.squares.total } else { f64::NAN }
    }
}

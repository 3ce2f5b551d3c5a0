//! Every threshold that tells data from rounding, or ends a rank, with its reason. Those that only
//! steer one solver's own steps stay beside it, since its result is checked afterwards.

// The range of the numbers.

/// The reciprocal of a smaller trace could overflow, so its matrix counts as zero.
pub const LEAST_TRACE: f64 = 1e-300;

/// A sum of squares below this has lost digits to underflow, or will once it is averaged or
/// multiplied by a share of rounding. Its deviations are below 1e-140.
pub const LEAST_VARIANCE: f64 = 1e-280;

/// The traces whose squares neither overflow nor lose digits.
pub const SQUARABLE: std::ops::Range<f64> = 1e-100..1e100;

// What counts as variation of the data.

/// A value whose deviations are below this share of it is constant but for their rounding. Two such
/// values differ by at most twice as much.
pub const CONSTANT: f64 = 8.0 * f64::EPSILON;

/// What rounding took from a mean is let go if its square is below this share of the least variance.
/// A later merge is then right to twelve digits.
pub const NEGLIGIBLE_REST: f64 = 1e-24;

/// A mean, and so every deviation from it, may be off by this share of it.
pub const MEAN_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A direction with this share of the variance is real however large the means are. They may hold
/// constant values, such as a mask's, which have no rounding.
pub const SURELY_REAL: f64 = 1e-12;

/// What a covariance that was summed in `float32` may be off by, as a share of its variances.
pub const SINGLE_PRECISION: f64 = 1e-6;

// Where the rank of a matrix ends.

/// An eigenvalue below this share of the largest is rounding.
pub const EIGENVALUE_NOISE: f64 = 1e-14;

/// Bisection cannot tell an eigenvalue below this share of the trace from zero.
pub const BISECTION_RESOLUTION: f64 = 1e-15;

/// A column that the others explain up to this share of its own variance depends on them: the
/// rounding of a long sum of squares reaches about a tenth of it.
pub const DEPENDENT_COLUMN: f64 = 1e-13;

/// A factor that gives a column this share more than its own variance has pivoted on errors. Those
/// of a sum of squares stay a hundred times below it.
pub const INDEFINITE: f64 = 1e-11;

/// The rounding of a given matrix scatters its zero eigenvalues evenly about zero. So one that is
/// below this many times the size of the most negative is rounding too.
pub const ABOVE_NEGATIVE: f64 = 2.0;

/// Taking directions out of a factor leaves rounding of about 1e-15 of its norm. What holds less
/// than this share of its squared norm is too near that to be the data's.
pub const LEFT_BY_ROUNDING: f64 = 1e-26;

/// A direction that holds less than this share of the variance was not found by a fit on squared
/// covariances: its square is near what their rounding leaves.
pub const LEAST_SHARE: f64 = 1e-12;

/// The weights of a mixture of sweeps ignore what lies below this share of the steps' Gram matrix, since
/// nearly dependent steps would give huge weights that cancel.
pub const DEPENDENT_STEP: f64 = 1e-12;

// How far eigenvalues may spread, as the largest over the least.

/// Vectors taken across a factor lose orthogonality in proportion to the spread of their values.
/// Up to this spread the loss stays near rounding.
pub const ORTHOGONAL_SPREAD: f64 = 1e3;

/// Up to this spread a vector is so exact that taking it out leaves less than [`LEFT_BY_ROUNDING`].
pub const EXACT_SPREAD: f64 = 1e4;

/// A matrix whose squared singular values spread further is too near a lower rank to have a polar
/// factor that is orthonormal to rounding.
pub const POLAR_SPREAD: f64 = 1e4;

/// CCA's scores from the kernel lose digits as the eigenvalues spread. Up to this spread they keep ten.
pub const KERNEL_SPREAD: f64 = 1e5;

/// An eigenvector's error is about 1e-16 times the largest value over its own. Up to this spread it
/// has eight digits or more.
pub const TRUSTED_SPREAD: f64 = 1e8;

// When two results are the same.

/// Entries whose magnitudes differ by less than this share are equal within rounding.
pub const EQUAL_MAGNITUDES: f64 = 1e-12;

/// In the QP start, ratios that differ by less than this share are a tie, which the first group wins.
pub const EQUAL_RATIOS: f64 = 1e-10;

/// Objectives closer than this are equal within rounding.
pub const EQUAL_OBJECTIVES: f64 = 1e-12;

/// What rounding can add to a bound on a share.
pub const BOUND_ROUNDING: f64 = 1e-12;

/// A sweep that changes the objective by less than this share has changed only its rounding.
pub const AT_REST: f64 = 1e-14;

/// An exact fit leaves a covariance error of this size, whose relative change never settles.
pub const LEAST_ERROR: f64 = 1e-14;

/// A smaller share of lost variance is rounding, whose root would change without end.
pub const LEAST_LOSS: f64 = 1e-13;

/// A difference of squared norms below this share of them has lost four digits to rounding.
pub const CANCELLED: f64 = 1e-4;

/// How far V'V may be from the identity: as far as [`TRUSTED_SPREAD`] leaves a vector.
pub const ORTHONORMAL: f64 = 1e-8;

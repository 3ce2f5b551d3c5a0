//! Every threshold that tells data from rounding, or decides a numerical rank, with its reason. A
//! threshold that only steers one solver's own steps stays beside that solver, whose result is
//! checked afterwards.

// The range of the numbers.

/// A matrix whose trace is not above this value counts as zero, since the reciprocal of the trace
/// could overflow.
pub const LEAST_TRACE: f64 = 1e-300;

/// The smallest usable sum of squares. A smaller one has lost digits to underflow, or will once it
/// is averaged or multiplied by a share of rounding. Its deviations are below 1e-140.
pub const LEAST_VARIANCE: f64 = 1e-280;

/// The traces whose squares neither overflow nor lose digits.
pub const SQUARABLE: std::ops::Range<f64> = 1e-100..1e100;

/// The mean squares that `f32` holds with room to spare for far larger and far smaller terms.
pub const SINGLE_SQUARES: std::ops::Range<f64> = 1e-20..1e25;

// What counts as variation of the data.

/// A variable whose deviations are below this share of its magnitude is constant but for rounding.
/// Two observations of such a variable differ by at most twice that share.
pub const CONSTANT: f64 = 8.0 * f64::EPSILON;

/// The rounding error that is kept beside a mean is dropped if its square is below this share of
/// the smallest variance. A later merge is then right to twelve digits.
pub const NEGLIGIBLE_REST: f64 = 1e-24;

/// The relative rounding error of a mean. Every deviation from the mean may be off by as much.
pub const MEAN_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A direction with this share of the variance is real however large the means are. Large means may
/// be those of constant values, such as a mask's, which have no rounding.
pub const SURELY_REAL: f64 = 1e-12;

/// What a covariance that was summed in `float32` may be off by, as a share of its variances.
pub const SINGLE_PRECISION: f64 = 1e-6;

/// A variance below this share of the largest may be off by a hundredth or more in single precision.
pub const SINGLE_RESOLUTION: f64 = 1e-5;

// Where the rank of a matrix ends.

/// An eigenvalue below this share of the largest is rounding.
pub const EIGENVALUE_NOISE: f64 = 1e-14;

/// Bisection cannot tell an eigenvalue below this share of the trace from zero.
pub const BISECTION_RESOLUTION: f64 = 1e-15;

/// When ranks are chosen, a direction with less than this share of the largest variance is an exact
/// dependence, such as an average reference. Values that were stored as `float32` leave that little.
pub const EXACT_DEPENDENCE: f64 = 1e-10;

/// The tests leave out a direction that has under this share of the variance that its places would give if they
/// were independent. It holds the rounding of a total, as when percentages were printed with two decimals.
pub const ROUNDED_TOTAL: f64 = 1e-4;

/// A column counts as linearly dependent if the other columns leave at most this share of its
/// variance unexplained. The rounding of a long sum of squares reaches about a tenth of this share.
pub const DEPENDENT_COLUMN: f64 = 1e-13;

/// A Cholesky factor that exceeds a column's variance by this share has pivoted on errors in the
/// matrix. The rounding errors of a sum of squares stay a hundred times smaller.
pub const INDEFINITE: f64 = 1e-11;

/// An eigenvalue of a given matrix is rounding if it is below this many times the magnitude of the
/// most negative one. Rounding the entries scatters the zero eigenvalues evenly about zero.
pub const ABOVE_NEGATIVE: f64 = 2.0;

/// Projecting directions out of a factor leaves rounding of about 1e-15 of its norm. A direction
/// that holds less than this share of the squared norm is too near that rounding to be the data's.
pub const LEFT_BY_ROUNDING: f64 = 1e-26;

/// A direction that holds less than this share of the variance was not found by a fit on squared
/// covariances: its square is near what their rounding leaves.
pub const LEAST_SHARE: f64 = 1e-12;

/// Anderson acceleration ignores eigenvalues of its steps' Gram matrix that are below this share of
/// the largest, since nearly dependent steps would give huge weights that cancel.
pub const DEPENDENT_STEP: f64 = 1e-12;

// Limits on the spread of eigenvalues, which is their condition number: the largest over the least.

/// Eigenvectors of B'B that are derived from those of B B' lose orthogonality in proportion to the
/// condition number. Up to this condition number the loss stays near rounding.
pub const ORTHOGONAL_SPREAD: f64 = 1e3;

/// Up to this condition number an eigenvector is so accurate that projecting it out of the data
/// leaves less than [`LEFT_BY_ROUNDING`].
pub const EXACT_SPREAD: f64 = 1e4;

/// A matrix A whose A A' has a larger condition number than this is too near a lower rank to have a
/// polar factor that is orthonormal to rounding.
pub const POLAR_SPREAD: f64 = 1e4;

/// CCA's scores from the kernel matrix lose digits as the condition number grows. Up to this
/// condition number they keep ten.
pub const KERNEL_SPREAD: f64 = 1e5;

/// An eigenvector's error is about 1e-16 times the largest eigenvalue over its own. Up to this
/// condition number it has eight digits or more.
pub const TRUSTED_SPREAD: f64 = 1e8;

// When pairs that were found by products are certain.

/// A vector has settled if its residual is below this share of its eigenvalue. Its error is then that
/// share over the relative gap to the next value, and the value's error is far smaller.
pub const KRYLOV_RESIDUAL: f64 = 1e-11;

/// A residual below this share of the largest eigenvalue is the rounding that any solver leaves.
pub const KRYLOV_ROUNDING: f64 = 1e-15;

/// Eigenvalues within this share of each other may be too close for the residuals to show a missing one.
pub const KRYLOV_TIE: f64 = 1e-6;

// When two results are the same.

/// Entries whose magnitudes differ by less than this share are equal within rounding.
pub const EQUAL_MAGNITUDES: f64 = 1e-12;

/// In the QP start, ratios that differ by less than this share are a tie, which the first group
/// wins.
pub const EQUAL_RATIOS: f64 = 1e-10;

/// Rotated directions whose variances differ by less than this share are tied. A rotation stops before
/// its variances are exact to rounding.
pub const EQUAL_VARIANCES: f64 = 1e-7;

/// Objectives closer than this are equal within rounding.
pub const EQUAL_OBJECTIVES: f64 = 1e-12;

/// A permuted test statistic within this share of the observed one ties with it. Their scale is 1 or more.
pub const EQUAL_STATISTICS: f64 = 1e-9;

/// What rounding can add to a bound on a share.
pub const BOUND_ROUNDING: f64 = 1e-12;

/// A sweep that changes the objective by less than this share has changed only its rounding.
pub const AT_REST: f64 = 1e-14;

/// An exact fit leaves a covariance error of this size, whose relative change never settles.
pub const LEAST_ERROR: f64 = 1e-14;

/// A share of lost variance below this value is rounding, and its square root would never settle.
pub const LEAST_LOSS: f64 = 1e-13;

/// A difference of squared norms below this share of them has lost four digits to rounding.
pub const CANCELLED: f64 = 1e-4;

/// A scatter that is the difference of two sums is used only if it keeps this share of them, and so 13 digits.
pub const CANCELLED_IN_SUMS: f64 = 1e-3;

/// Such a difference is only rounding if it is below this share of the sums.
pub const ROUNDING_OF_SUMS: f64 = 1e-12;

/// How far V'V may be from the identity: as far as [`TRUSTED_SPREAD`] leaves a vector.
pub const ORTHONORMAL: f64 = 1e-8;

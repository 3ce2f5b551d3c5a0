#' Fit common components
#'
#' Finds one basis for each mode of the samples that all groups share, and can test whether the
#' groups' covariances differ. MCCA and CCA mean common component analysis, and not canonical
#' correlation.
#'
#' @param x A data frame, a matrix, or an array with the samples first, whose \code{dimnames} name
#'   the modes and places. Or a list with one array a group and the samples last, in which an
#'   rTensor \code{Tensor} counts as its array, and the rows of a data frame are its samples.
#' @param ranks One rank a mode, a single one for PCA and CCA, or \code{"auto"}. The default is
#'   full rank.
#' @param groups Each sample's group, or a data frame of several factors.
#' @param method \code{"mcca"}, \code{"mpca"}, \code{"cca"} or \code{"pca"}.
#' @param subjects Each sample's subject, where some samples are not independent.
#' @param ... Further settings, named as the flags of the command \code{mcca fit}:
#'   \describe{
#'     \item{\code{permutations}}{How many, such as 999, for the tests of equal covariances,
#'       proportional covariances and common axes.}
#'     \item{\code{resamples}, \code{folds}}{How many, for standard errors and the ratios of
#'       variances, and for the held-out variance.}
#'     \item{\code{seed}}{The seed of those. It is 0 by default, whatever \code{set.seed} says.}
#'     \item{\code{weights}}{\code{"paper"}, \code{"equal"}, or \code{"samples"}, which suits a
#'       comparison of groups.}
#'     \item{\code{rotate}}{\code{"none"}, \code{"varimax"}, \code{"flury"} or \code{"diagonal"}.}
#'     \item{\code{missing}}{\code{"refuse"}, or \code{"fill"} to fill each \code{NA}.}
#'     \item{\code{standardise}, \code{standardise_mode}}{\code{TRUE} for unit variance in each
#'       column, or the number or name of a mode whose places get it.}
#'     \item{\code{variance}}{The share of the variance to keep, in place of ranks.}
#'     \item{\code{centring}}{\code{"global"} or \code{"group"}, for PCA and MPCA.}
#'     \item{\code{init}, \code{update}, \code{tol}, \code{max_iterations}}{How the algorithm
#'       starts, goes on and stops.}
#'   }
#' @param threads The number of threads. The default is every core. Results do not depend on it.
#' @return A list of class \code{mccar}, with the keys of the command's JSON summary, such as
#'   \code{p_equal} and \code{explained_variance}. It also has the bases \code{V}, for MCCA the
#'   latent covariances \code{Lambda} by group and then by mode, and \code{reconst.rate}, which is
#'   the reconstruction error rate in percent. If \code{x} is a list, \code{core} has the cores in
#'   the same layout. \code{model} holds the bytes of the model's file.
#' @references Yoshikawa, K. and Kawano, S. (2021). Multilinear common component analysis via
#'   Kronecker product representation. Neural Computation 33(10), 2853-2880.
#' @examples
#' mcca(iris[1:4], groups = iris$Species, rotate = "flury", resamples = 200, permutations = 999)
#'
#' data <- replicate(3, array(rnorm(6 * 5 * 20), c(6, 5, 20)), simplify = FALSE)
#' mcca(data, ranks = c(2, 2))$reconst.rate
#' @export
mcca <- function(x, ranks = NULL, groups = NULL, method = "mcca", subjects = NULL, ...,
                 threads = NULL) {
  samples <- as_samples(x, groups, subjects)
  settings <- given_settings(method = method, ranks = ranks, ...)
  fit <- as_fit(run("fit", settings = settings, samples = samples, threads = threads))
  if (samples$is_list) {
    fit$core <- by_group(fit$core, samples)
  }
  fit
}

#' Fit common components to covariance matrices
#'
#' The model has means of zero, so \code{predict} takes samples as centred already.
#'
#' @param s A list with one covariance or correlation matrix a group, or an array (P, P, G).
#' @param ranks The number of directions. The default is all.
#' @param ...,threads Further settings, as for \code{\link{mcca}}.
#' @return A fit, as \code{\link{mcca}} gives it.
#' @examples
#' mcca_covariances(lapply(split(iris[1:4], iris$Species), cov), rotate = "flury")$V
#' @export
mcca_covariances <- function(s, ranks = NULL, ..., threads = NULL) {
  if (!is_group_list(s)) {
    s <- if (length(dim(s)) == 3) asplit(s, 3) else list(s)
  }
  as_sample <- function(given) {
    values <- as_array(given)
    variables <- if (is.null(colnames(values))) rownames(values) else colnames(values)
    rows <- if (setequal(rownames(values), variables)) rownames(values) else variables
    is_square <- identical(dim(values), rep(nrow(values), 2))
    array(values, c(dim(values), 1), if (is_square) list(rows, variables, NULL))
  }
  samples <- as_samples(lapply(s, as_sample))
  settings <- given_settings(ranks = ranks, ...)
  as_fit(run("fit_covariances", settings = settings, samples = samples, threads = threads))
}

given_settings <- function(...) {
  Filter(Negate(is.null), list(...))
}

as_fit <- function(described) {
  fit <- c(described$summary, described[names(described) != "summary"])
  fit["reconst.rate"] <- list(if (!is.null(fit$rer)) 100 * fit$rer)
  if (length(fit$V) == length(fit$shape)) {
    for (k in seq_along(fit$axes)) {
      rownames(fit$V[[k]]) <- fit$axes[[k]]$places
    }
  } else {
    # The library flattens a sample with its last index running fastest, and R with its first.
    in_column_order <- aperm(array(seq_len(prod(fit$shape)), rev(fit$shape)))
    fit$V[[1]] <- fit$V[[1]][c(in_column_order), , drop = FALSE]
  }
  structure(fit, class = "mccar")
}

#' Save and read a model file
#'
#' These are the files of the command \code{mcca} and of the Python package. Within R,
#' \code{saveRDS} serves too.
#'
#' @param fit A fit.
#' @param path The name of an \code{.npz} file.
#' @return \code{read_mcca} gives a fit, and \code{write_mcca} its \code{path}, invisibly.
#' @examples
#' path <- write_mcca(mcca(iris[1:4], 2, iris$Species), tempfile(fileext = ".npz"))
#' read_mcca(path)$explained_variance
#' @export
write_mcca <- function(fit, path) {
  run("write", model = model_of(fit), path = as_path(path))
  invisible(path)
}

#' @rdname write_mcca
#' @export
read_mcca <- function(path) {
  as_fit(run("read", path = as_path(path)))
}

as_path <- function(path) {
  enc2utf8(path.expand(path))
}

model_of <- function(fit) {
  if (!inherits(fit, "mccar")) {
    stop("fit: give the result of mcca(), mcca_covariances() or read_mcca()", call. = FALSE)
  }
  fit$model
}

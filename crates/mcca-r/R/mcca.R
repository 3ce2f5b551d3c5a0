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
#' @param subjects Each sample's subject, where some samples are not independent. With a formula,
#'   it is looked up in \code{data}.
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
#'     \item{\code{precision}}{\code{"double"}, or \code{"single"}, which is faster and gives
#'       variances to about 1e-7 of the largest.}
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
#' mcca(. ~ Species, iris, rotate = "flury", resamples = 200, permutations = 999)
#'
#' data <- replicate(3, array(rnorm(6 * 5 * 20), c(6, 5, 20)), simplify = FALSE)
#' mcca(data, ranks = c(2, 2))$reconst.rate
#' @export
mcca <- function(x, ...) {
  UseMethod("mcca")
}

#' @rdname mcca
#' @export
mcca.default <- function(x, ranks = NULL, groups = NULL, method = "mcca", subjects = NULL, ...,
                         threads = NULL) {
  samples <- as_samples(x, groups, subjects)
  check_samples_are_last(samples)
  has_one_a_sample <- length(ranks) == samples$parts[[1]]$count && length(ranks) > length(dim(x))
  if (is.factor(ranks) || is.data.frame(ranks) || has_one_a_sample && !samples$is_list) {
    stop("ranks: these look like labels; name them, as in mcca(x, groups = labels)", call. = FALSE)
  }
  settings <- given_settings(method = method, ranks = ranks, ...)
  fit <- as_fit(run("fit", settings = settings, samples = samples, threads = threads))
  if (!is.null(fit[["scores"]])) {
    fit$scores <- as_given(fit$scores, samples, direction_names(fit))
  }
  fit$core <- if (samples$is_list) fit$scores
  fit$has_factor <- is.factor(groups) || is.list(groups)
  fit$call <- match.call()
  fit$call[[1]] <- quote(mccar::mcca)
  fit
}

#' Tell what ranks cost and keep
#'
#' @param x,groups,...,threads As for \code{\link{mcca}}.
#' @return A data frame with a row for each set of ranks that no cheaper one beats: the ranks, the
#'   compression ratio \code{cr}, the explained variance, and whether \code{"auto"} would take them.
#' @examples
#' rank_table(iris[1:4], iris$Species)
#' @export
rank_table <- function(x, groups = NULL, ..., threads = NULL) {
  samples <- as_samples(x, groups)
  check_samples_are_last(samples)
  settings <- given_settings(...)
  list2DF(run("rank_table", settings = settings, samples = samples, threads = threads)$columns)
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

as_fit <- function(described) {
  fit <- c(described$summary, described[names(described) != "summary"])
  fit["reconst.rate"] <- list(if (!is.null(fit$rer)) 100 * fit$rer)
  if (length(fit$V) == length(fit$shape)) {
    for (k in seq_along(fit$places)) {
      rownames(fit$V[[k]]) <- fit$places[[k]]
    }
  } else {
    # The library flattens a sample with its last index running fastest, and R with its first.
    in_column_order <- aperm(array(seq_len(prod(fit$shape)), rev(fit$shape)))
    fit$V[[1]] <- fit$V[[1]][c(in_column_order), , drop = FALSE]
  }
  directions <- direction_names(fit)
  fit$V <- Map(`colnames<-`, fit$V, directions)
  as_square <- function(latent, own) `dimnames<-`(latent, list(own, own))
  if (!is.null(fit$Lambda)) {
    fit$Lambda <- lapply(fit$Lambda, function(group) Map(as_square, group, directions))
  }
  # stats::loadings is no generic, and reads this element.
  fit$loadings <- coef.mccar(fit)
  structure(fit, class = "mccar")
}

# For each basis, the names of its principal or common components.
direction_names <- function(fit) {
  prefix <- if (fit$method %in% c("pca", "mpca")) "PC" else "CC"
  lapply(fit$ranks, function(rank) paste0(prefix, seq_len(rank)))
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

#' Tell what a fit found
#'
#' The summary begins with the tests' verdicts, in sentences that can go into a paper.
#' \code{print} gives those and a few lines.
#'
#' @param x,object A fit.
#' @param ... Not used.
#' @return \code{summary} gives the lines of the summary, which print as they are. \code{coef} gives
#'   the basis, or a list of several, as \code{loadings} does. \code{nobs} counts the samples.
#' @examples
#' summary(mcca(. ~ Species, iris, permutations = 999))
#' @export
summary.mccar <- function(object, ...) {
  words <- run("summary", model = model_of(object))
  words <- count_from_one(words, if (is.array(object[["scores"]])) rownames(object$scores))
  dropped <- if (!is.null(object$na.action)) paste0("(", stats::naprint(object$na.action), ")")
  structure(c(strsplit(words, "\n", fixed = TRUE)[[1]], dropped), class = "summary.mccar")
}

#' @rdname summary.mccar
#' @export
print.summary.mccar <- function(x, ...) {
  # A page of a document cannot fold a long line, as a console does.
  fold <- function(line) {
    is_long <- isTRUE(getOption("knitr.in.progress")) && nchar(line) > getOption("width")
    if (is_long) strwrap(line, exdent = 2) else line
  }
  writeLines(unlist(lapply(x, fold)))
  invisible(x)
}

#' @rdname summary.mccar
#' @export
print.mccar <- function(x, ...) {
  lines <- summary(x)
  is_detail <- cumsum(startsWith(lines, "method  ")) > 0
  is_shown <- !is_detail | grepl("^(method|data|ranks|explained variance|[(].*) ", lines)
  print(structure(lines[is_shown], class = class(lines)))
  invisible(x)
}

#' @rdname summary.mccar
#' @importFrom stats coef
#' @export
coef.mccar <- function(object, ...) {
  if (length(object$V) == 1) object$V[[1]] else object$V
}

#' @rdname summary.mccar
#' @importFrom stats nobs
#' @export
nobs.mccar <- function(object, ...) {
  if (is.null(object[["samples"]])) NA_integer_ else object$samples
}

#' Map samples to cores, and back
#'
#' Modes, places and columns are matched by name.
#'
#' @param object,fit A fit.
#' @param newdata Samples in any layout that \code{\link{mcca}} takes. The default is those of the
#'   fit, which keeps their scores if they are at most ten million numbers.
#' @param cores What \code{predict} has given.
#' @param groups With each sample's group, its own mean is taken away or added. Without, the
#'   pooled mean is, so that all cores can be compared. The elements of a list are its groups.
#' @param ... Not used.
#' @return A matrix or array with the samples first, or for a list, one array a group with the
#'   samples last.
#' @examples
#' fit <- mcca(iris[1:4], 2, iris$Species)
#' scores <- predict(fit, iris)
#' head(reconstruct(fit, scores))
#' @importFrom stats predict
#' @export
predict.mccar <- function(object, newdata = NULL, groups = NULL, ...) {
  chkDots(...)
  if (is.null(newdata)) {
    return(fitted_scores(object, groups))
  }
  samples <- new_samples(object, newdata, groups)
  cores <- run("predict", model = model_of(object), samples = samples)
  as_given(cores, samples, direction_names(object))
}

fitted_scores <- function(fit, groups) {
  scores <- if (is.null(fit[["scores"]])) fit[["core"]] else fit$scores
  if (is.null(scores) || !is.null(groups)) {
    stop("newdata: give the samples, since the fit has not kept these scores", call. = FALSE)
  }
  stats::napredict(fit$na.action, scores)
}

#' @rdname predict.mccar
#' @export
reconstruct <- function(fit, cores, groups = NULL) {
  model <- model_of(fit)
  samples <- as_samples(cores, groups, known_groups = fit$group_names)
  check_modes(samples, length(fit$ranks))
  places <- run("places", model = model)
  places <- if (length(places) == 0) vector("list", length(fit$shape)) else places
  as_given(run("reconstruct", model = model, samples = samples), samples, places)
}

#' Get the results as tidy tables
#'
#' @param fit A fit.
#' @return A list of data frames: \code{loadings}, \code{directions} and \code{groups}, and where
#'   the fit has their values, \code{latent}, \code{variances}, \code{ratios}, \code{tests},
#'   \code{modes}, \code{pairs} and \code{contrasts}. Groups that were a factor are one here too.
#' @examples
#' tables(mcca(. ~ Species, iris, permutations = 999))$pairs
#' @export
tables <- function(fit) {
  as_frame <- function(table) {
    is_factor <- table$names_groups & isTRUE(fit$has_factor)
    table$columns[is_factor] <- lapply(table$columns[is_factor], factor, fit$group_names)
    list2DF(table$columns)
  }
  lapply(run("tables", model = model_of(fit)), as_frame)
}

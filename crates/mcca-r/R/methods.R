#' Tell what a fit found
#'
#' The summary begins with the tests' verdicts, in sentences that can go into a paper.
#'
#' @param x,object A fit.
#' @param ... Not used.
#' @return \code{summary} gives the lines of the summary, which print as they are.
#' @examples
#' summary(mcca(iris[1:4], groups = iris$Species, permutations = 999))
#' @export
summary.mccar <- function(object, ...) {
  words <- run("summary", model = model_of(object))
  structure(strsplit(words, "\n", fixed = TRUE)[[1]], class = "summary.mccar")
}

#' @rdname summary.mccar
#' @export
print.summary.mccar <- function(x, ...) {
  writeLines(x)
  invisible(x)
}

#' @rdname summary.mccar
#' @export
print.mccar <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

#' Map samples to cores, and back
#'
#' Modes, places and columns are matched by name.
#'
#' @param object,fit A fit.
#' @param newdata Samples in any layout that \code{\link{mcca}} takes.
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
predict.mccar <- function(object, newdata, groups = NULL, ...) {
  chkDots(...)
  samples <- new_samples(object, newdata, groups)
  cores <- run("predict", model = model_of(object), samples = samples)
  if (samples$is_list) {
    return(by_group(cores, samples))
  }
  rownames(cores) <- rownames(samples$parts[[1]]$values)
  cores
}

#' @rdname predict.mccar
#' @export
reconstruct <- function(fit, cores, groups = NULL) {
  model <- model_of(fit)
  samples <- as_samples(cores, groups)
  check_modes(samples, length(fit$ranks))
  restored <- run("reconstruct", model = model, samples = samples)
  if (samples$is_list) {
    return(by_group(restored, samples))
  }
  if (!is.null(fit$axes)) {
    modes <- vapply(fit$axes, function(axis) toString(axis$name), "")
    dimnames(restored) <- c(list(rownames(cores)), lapply(fit$axes, `[[`, "places"))
    names(dimnames(restored)) <- if (any(nzchar(modes))) c("", modes)
  }
  restored
}

# A data frame may have columns of labels beside those of the model.
new_samples <- function(fit, x, groups) {
  if (is.data.frame(x) && !is.null(fit$column_names)) {
    x <- x[vapply(x, holds_numbers, TRUE) | names(x) %in% fit$column_names]
    return(as_samples(x, groups))
  }
  samples <- as_samples(x, groups)
  check_modes(samples, length(fit$shape))
  samples
}

# The library would take flattened rows, but in another order than R flattens them.
check_modes <- function(samples, modes) {
  found <- vapply(samples$parts, function(part) length(part$axes), 0L)
  if (any(found != modes)) {
    stop("the array must have ", modes + 1, " dimensions, one of them for the samples; ",
         "keep that with drop = FALSE, or set dim()", call. = FALSE)
  }
}

#' Get the results as tidy tables
#'
#' @param fit A fit.
#' @return A list of data frames: \code{loadings}, \code{directions} and \code{groups}, and where
#'   the fit has their values, \code{latent}, \code{variances}, \code{ratios} and \code{tests}.
#' @examples
#' tables(mcca(iris[1:4], 2, iris$Species, resamples = 100))$ratios
#' @export
tables <- function(fit) {
  lapply(run("tables", model = model_of(fit)), list2DF)
}

#' Draw a fit
#'
#' The figure is an SVG. It is saved if there is a \code{file}, and otherwise shown in the
#' document that knitr is making, or in the viewer or browser of an interactive session.
#'
#' @param x A fit.
#' @param newdata,groups Samples whose scores are drawn too, and their groups.
#' @param ... Not used.
#' @param part Only \code{"differences"}, \code{"scores"}, \code{"variance"},
#'   \code{"components"}, \code{"groups"} or \code{"errors"}. The default is the whole sheet.
#' @param cores A list of the core entries to draw, such as \code{list(c(1, 1), c(2, 2))}.
#' @param bare Whether to leave out the title and the explanations.
#' @param width The width in millimetres that the figure is laid out for.
#' @param file The name of an \code{.svg} file.
#' @return The text of the SVG, invisibly, or in knitr the figure.
#' @examples
#' fit <- mcca(iris[1:4], 2, iris$Species)
#' plot(fit, iris, iris$Species, part = "scores", width = 85, file = tempfile(fileext = ".svg"))
#' @export
plot.mccar <- function(x, newdata = NULL, groups = NULL, ..., part = NULL, cores = NULL,
                       bare = FALSE, width = NULL, file = NULL) {
  chkDots(...)
  is_knitted <- is.null(file) && isTRUE(getOption("knitr.in.progress"))
  is_viewed <- is.null(file) && !is_knitted && interactive()
  if (is_knitted) {
    # Two figures of one chunk need two names.
    file <- tempfile(basename(knitr::fig_path("")), dirname(knitr::fig_path("")), ".svg")
    dir.create(dirname(file), showWarnings = FALSE, recursive = TRUE)
  } else if (is_viewed) {
    file <- tempfile(fileext = ".svg")
  } else if (!is.null(file) && !isTRUE(grepl("[.]svg$", file, ignore.case = TRUE))) {
    stop("file: give the name of an .svg file; Inkscape makes PDF or PNG of that", call. = FALSE)
  }
  svg <- run(
    "plot", model = model_of(x), part = part, cores = as.list(cores), bare = bare, width = width,
    path = if (!is.null(file)) as_path(file),
    samples = if (!is.null(newdata)) new_samples(x, newdata, groups)
  )
  if (is_knitted) {
    return(knitr::include_graphics(file))
  }
  if (is_viewed) {
    getOption("viewer", utils::browseURL)(file)
  }
  invisible(svg)
}

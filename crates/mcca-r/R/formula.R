# The formula interface, which makes a matrix, groups and subjects for the default method.

#' @rdname mcca
#' @param formula Such as \code{cbind(a, log(b)) ~ site}, or \code{. ~ site} for all other numeric
#'   columns. Several factors are crossed, and \code{~ 1} gives no groups.
#' @param data,subset,na.action As for \code{\link[stats]{lm}}. With \code{missing = "fill"}, rows
#'   with \code{NA} are kept by default.
#' @export
mcca.formula <- function(formula, data = NULL, subset, na.action, subjects, ...) { # nolint: object_name_linter, line_length_linter. R's models name it so.
  call <- match.call()
  if (length(formula) != 3) {
    stop("formula: give the values on its left, as in cbind(a, b) ~ site", call. = FALSE)
  }
  if (identical(formula[[2]], quote(.))) {
    formula[[2]] <- other_numeric_columns(data, c(all.vars(formula[[3]]), all.vars(call$subjects)))
  }
  # A model frame would flatten an array, so that is refused before.
  response_of(formula, data)
  framing <- call[c(1, match(c("subset", "na.action", "subjects"), names(call), 0))]
  framing[[1]] <- quote(stats::model.frame)
  framing$formula <- with_checked_cbind(formula)
  framing$data <- data
  if (missing(na.action) && identical(list(...)[["missing"]], "fill")) {
    framing$na.action <- stats::na.pass
  }
  frame <- eval(framing, parent.frame())

  values <- as_columns(frame[[1]], formula[[2]])
  rownames(values) <- rownames(frame)
  factors <- unname(as.list(frame[setdiff(names(frame)[-1], "(subjects)")]))
  groups <- if (length(factors) > 1) factors else if (length(factors) == 1) factors[[1]]
  fit <- mcca.default(values, groups = groups, subjects = frame[["(subjects)"]], ...)
  call[[1]] <- quote(mccar::mcca)
  fit[c("call", "formula", "na.action")] <- list(call, formula, attr(frame, "na.action"))
  fit
}

other_numeric_columns <- function(data, taken) {
  columns <- setdiff(names(Filter(is.numeric, as.list(data))), taken)
  if (length(columns) == 0) {
    stop("data: give a data frame with numeric columns for the dot to stand for", call. = FALSE)
  }
  as.call(c(quote(cbind), lapply(columns, as.name)))
}

# R's own cbind would give the codes of a factor, and no name to a column such as log(b).
with_checked_cbind <- function(formula) {
  checked <- function(...) {
    columns <- lapply(list(...), as_doubles)
    written <- vapply(substitute(list(...))[-1], deparse1, "", USE.NAMES = FALSE)
    given <- if (is.null(names(columns))) character(length(columns)) else names(columns)
    is_named <- nzchar(given) | vapply(columns, function(own) !is.null(colnames(own)), TRUE)
    names(columns) <- ifelse(is_named, given, written)
    as_array(do.call(data.frame, c(columns, check.names = FALSE)))
  }
  environment(formula) <- list2env(list(cbind = checked), parent = environment(formula))
  formula
}

# The left side of a `formula` as a matrix, with its variables from `data`.
response_of <- function(formula, data) {
  values <- eval(formula[[2]], data, environment(with_checked_cbind(formula)))
  if (length(dim(values)) > 2) {
    stop("formula: its left side must be columns; give an array as x, with groups", call. = FALSE)
  }
  values <- as_columns(values, formula[[2]])
  if (is.data.frame(data) && nrow(data) == nrow(values)) {
    rownames(values) <- rownames(data)
  }
  values
}

as_columns <- function(values, expression) {
  is_vector <- is.null(dim(values))
  as_array(if (is_vector) stats::setNames(list2DF(list(values)), deparse1(expression)) else values)
}

# The groups of the rows of `data` by the right side of a fit's `formula`, if it has those columns.
groups_in <- function(formula, data) {
  columns <- all.vars(formula[[3]])
  if (is.data.frame(data) && length(columns) > 0 && all(columns %in% names(data))) {
    unname(as.list(stats::model.frame(formula[-2], data, na.action = stats::na.pass)))
  }
}

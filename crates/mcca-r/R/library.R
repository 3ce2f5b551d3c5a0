# The one way into the Rust library, and the samples as it takes them.

#' @useDynLib mccar, .registration = TRUE, .fixes = "c_"
NULL

# Does one operation, raises its warnings, and returns its value. An interrupt ends `listen`.
run <- function(operation, ..., samples = NULL, threads = NULL) {
  if (!is.null(threads) && !isTRUE(is.numeric(threads) && threads %in% 1:1024)) {
    stop("threads: give one whole number from 1 to 1024, or NULL for every core", call. = FALSE)
  }
  listen <- function() Sys.sleep(0)
  given <- c(list(..., listen = listen, threads = as.integer(max(threads, 0))), samples)
  outcome <- .Call(c_run, operation, given) # nolint: object_usage_linter. R makes it on loading.
  for (message in outcome$warnings) {
    warning(warningCondition(message, class = "mccar_warning"))
  }
  outcome$value
}

is_group_list <- function(x) {
  is.list(x) && !is.data.frame(x)
}

# One array with the samples first, or a list with one array a group and the samples last.
as_samples <- function(x, groups = NULL, subjects = NULL) {
  if (!is_group_list(x)) {
    parts <- list(as_part(as_array(x), 1, as_labels(groups, "groups")))
  } else if (is.null(groups)) {
    parts <- Map(as_group, x, names_or_numbers(x))
  } else {
    stop("groups: the elements of a list are its groups, so leave this out", call. = FALSE)
  }
  subjects <- as_labels(subjects, "subjects")
  list(parts = unname(parts), is_list = is_group_list(x), subjects = subjects)
}

names_or_numbers <- function(x) {
  numbers <- as.character(seq_along(x))
  if (is.null(names(x))) numbers else ifelse(names(x) %in% c("", NA), numbers, names(x))
}

# The rows of a data frame are samples, also within a list.
as_group <- function(x, name) {
  values <- if (is.data.frame(x)) t(as_array(x)) else as_array(x)
  last <- length(dim(values))
  as_part(values, last, factor(rep(enc2utf8(name), dim(values)[last])))
}

# `values` has its samples `along` one dimension, and the others are the modes.
as_part <- function(values, along, groups) {
  count <- dim(values)[along]
  if (!is.null(groups) && length(groups) != count) {
    stop("groups: there are ", length(groups), " for ", count, " samples; give one a sample",
         call. = FALSE)
  }
  axes <- if (is.null(dimnames(values))) vector("list", length(dim(values))) else dimnames(values)
  axes <- lapply(axes, function(places) if (!is.null(places)) enc2utf8(places))
  names(axes) <- enc2utf8(if (is.null(names(axes))) character(length(axes)) else names(axes))
  list(values = values, axes = axes[-along], groups = groups)
}

holds_numbers <- function(x) {
  is.numeric(x) || is.logical(x)
}

# An array is passed on as it is, and so is not copied.
as_array <- function(x) {
  if (isS4(x) && inherits(x, "Tensor")) {
    x <- x@data
  }
  if (is.data.frame(x)) {
    refused <- names(x)[!vapply(x, holds_numbers, TRUE)]
    if (length(refused) > 0) {
      stop("the columns ", toString(dQuote(refused, FALSE), 200), " are not numeric; ",
           "leave them out, or give them as groups or subjects", call. = FALSE)
    }
    x <- as.matrix(x)
  }
  if (!holds_numbers(x) || inherits(x, "integer64")) {
    stop("the samples are of class ", class(x)[1], " and type ", typeof(x),
         "; give a data frame, or a numeric matrix or array", call. = FALSE)
  }
  if (length(dim(x)) < 2) {
    stop("the samples have one dimension; give a matrix with one sample in each row, ",
         "such as x[1, , drop = FALSE]", call. = FALSE)
  }
  x
}

# Labels as a factor without unused levels. Several columns are crossed.
as_labels <- function(labels, argument) {
  if (is.null(labels)) {
    return(NULL)
  }
  if (is.list(labels) && !inherits(labels, "POSIXlt")) {
    return(interaction(lapply(labels, as_labels, argument), drop = TRUE, sep = " / ",
                       lex.order = TRUE))
  }
  distinct <- sort(unique(labels), method = "radix")
  if (anyNA(labels) || anyNA(as.character(distinct))) {
    stop(argument, ": a label is NA; give one, or leave its sample out", call. = FALSE)
  }
  text <- if (is.numeric(distinct)) sprintf("%.15g", distinct) else as.character(distinct)
  factor(match(labels, distinct), seq_along(distinct), enc2utf8(text))
}

# Splits the `results` of all groups, with the samples first, into one array a group with them last.
by_group <- function(results, samples) {
  shape <- dim(results)[-1]
  columns <- t(matrix(results, nrow(results)))
  groups <- lapply(samples$parts, `[[`, "groups")
  rows <- split(seq_len(nrow(results)), rep(seq_along(groups), lengths(groups)))
  arrays <- lapply(rows, function(own) array(columns[, own], c(shape, length(own))))
  stats::setNames(arrays, vapply(groups, levels, ""))
}

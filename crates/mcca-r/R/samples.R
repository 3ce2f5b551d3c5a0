# R's arrays, data frames and lists as the library takes them.

is_group_list <- function(x) {
  is.list(x) && !is.data.frame(x)
}

# One array with the samples first, or a list with one array a group and the samples last.
as_samples <- function(x, groups = NULL, subjects = NULL, known_groups = NULL) {
  if (!is_group_list(x)) {
    parts <- list(as_part(as_array(x), 1, as_labels(groups, "groups", known_groups)))
  } else if (is.null(groups)) {
    parts <- Map(as_group, x, as_utf8(names_or_numbers(x)), seq_along(x))
    parts <- Filter(function(part) part$count > 0, parts)
  } else {
    stop("groups: the elements of a list are its groups, so leave this out", call. = FALSE)
  }
  if (length(parts) == 0) {
    stop("there are no samples in the list", call. = FALSE)
  }
  row_names <- lapply(parts, `[[`, "row_names")
  row_names <- if (all(lengths(row_names) > 0)) unlist(row_names, use.names = FALSE)
  check_label_names(groups, row_names, "groups")
  check_label_names(subjects, row_names, "subjects")
  list(parts = unname(parts), is_list = is_group_list(x), row_names = row_names,
       subjects = as_labels(subjects, "subjects"))
}

names_or_numbers <- function(x) {
  numbers <- as.character(seq_along(x))
  if (is.null(names(x))) numbers else ifelse(names(x) %in% c("", NA), numbers, names(x))
}

# The rows of a data frame are samples, also within a list.
as_group <- function(x, name, number) {
  values <- if (is.data.frame(x)) t(as_array(x)) else as_array(x)
  last <- length(dim(values))
  part <- as_part(values, last, factor(rep(name, dim(values)[last])))
  utils::modifyList(part, list(number = number, has_rows = is.data.frame(x)))
}

# `values` has its samples `along` one dimension, and the others are the modes.
as_part <- function(values, along, groups) {
  count <- dim(values)[along]
  if (!is.null(groups) && length(groups) != count) {
    last <- length(dim(values))
    cure <- if (length(groups) != dim(values)[last]) "give one a sample" else paste0(
      "the samples must be first and seem to be last, so give aperm(x, c(",
      toString(c(last, seq_len(last - 1))), "))"
    )
    stop("groups: there are ", length(groups), " for ", count, " samples; ", cure, call. = FALSE)
  }
  axes <- if (is.null(dimnames(values))) vector("list", length(dim(values))) else dimnames(values)
  modes <- lapply(axes[-along], function(places) if (!is.null(places)) as_utf8(places))
  names(modes) <- if (is.null(names(modes))) character(length(modes)) else as_utf8(names(modes))
  list(values = values, axes = modes, groups = groups, count = count,
       row_names = unname(axes[[along]]), has_rows = TRUE)
}

# A list's arrays have their samples last. Says so if their sizes or names put the samples first.
check_samples_are_last <- function(samples) {
  arrays <- lapply(Filter(function(part) !part$has_rows, samples$parts), `[[`, "values")
  are_shared <- function(of) length(arrays) > 1 && length(unique(lapply(arrays, of))) == 1
  last_names <- function(values) dimnames(values)[[length(dim(values))]]
  rule <- paste("the arrays of a list have their samples last, but these seem to have them first;",
                "give data frames, transpose them, or give one array with `groups`")
  if (are_shared(function(values) dim(values)[-1]) && !are_shared(nrow)) {
    stop(rule, call. = FALSE)
  }
  has_variables_last <- are_shared(last_names) &&
    anyNA(suppressWarnings(as.numeric(last_names(arrays[[1]]))))
  if (has_variables_last && (is.null(rownames(arrays[[1]])) || !are_shared(rownames))) {
    warn(rule)
  }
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
    x <- as.data.frame(x)
    is_long <- vapply(x, inherits, TRUE, "integer64")
    x[is_long] <- lapply(x[is_long], as_doubles)
    refused <- names(x)[!vapply(x, holds_numbers, TRUE)]
    if (length(refused) > 0) {
      stop("the columns ", toString(dQuote(refused, FALSE), 200), " are not numeric; ",
           "leave them out, or give them as groups or subjects", call. = FALSE)
    }
    x <- as.matrix(x)
  }
  x <- as_doubles(x)
  if (!holds_numbers(x)) {
    stop("the samples are of class ", class(x)[1], " and type ", typeof(x),
         "; give a data frame, or a numeric matrix or array", call. = FALSE)
  }
  if (length(dim(x)) < 2) {
    stop("the samples have one dimension; give a matrix with one sample in each row, ",
         "such as x[1, , drop = FALSE]", call. = FALSE)
  }
  x
}

# Samples for a fit that exists. A data frame may have columns of labels beside those of the model.
new_samples <- function(fit, x, groups) {
  if (is.data.frame(x) && !is.null(fit[["formula"]])) {
    x <- response_of(fit$formula, x)
  } else if (is.data.frame(x) && !is.null(fit$column_names)) {
    x <- as.data.frame(x)
    x <- x[vapply(x, holds_numbers, TRUE) | as_utf8(names(x)) %in% fit$column_names]
    return(as_samples(x, groups, known_groups = fit$group_names))
  }
  samples <- as_samples(x, groups, known_groups = fit$group_names)
  if (is.null(fit[["formula"]])) {
    check_modes(samples, length(fit$shape))
  }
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

# Lays out `results`, whose samples are first, as the `samples` were, with these `places`.
as_given <- function(results, samples, places) {
  with_rows <- function(row_names, along) {
    all <- append(places, list(row_names), along - 1)
    if (any(lengths(all) > 0) || !is.null(names(all))) all
  }
  if (!samples$is_list) {
    dimnames(results) <- with_rows(samples$row_names, 1)
    return(results)
  }
  shape <- dim(results)[-1]
  columns <- t(matrix(results, nrow(results)))
  counts <- vapply(samples$parts, `[[`, 0, "count")
  of_group <- function(part, own) {
    array(columns[, own], c(shape, part$count), with_rows(part$row_names, length(shape) + 1))
  }
  rows <- split(seq_len(nrow(results)), rep(seq_along(counts), counts))
  stats::setNames(Map(of_group, samples$parts, rows),
                  vapply(samples$parts, function(part) levels(part$groups), ""))
}

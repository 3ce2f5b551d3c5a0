# The one way into the Rust library.

#' @useDynLib mccar, .registration = TRUE, .fixes = "c_"
NULL

# Does one operation, raises its warnings, and returns its value.
run <- function(operation, ..., samples = NULL, threads = NULL) {
  if (!is.null(threads) && !isTRUE(is.numeric(threads) && threads %in% 1:1024)) {
    stop("threads: give one whole number from 1 to 1024, or NULL for every core", call. = FALSE)
  }
  # An interrupt ends this. On Windows, a sleep of no time would handle no events.
  listen <- function() Sys.sleep(0.001)
  index_of <- function(index) as_index(index, samples)
  own <- list(listen = listen, index_of = index_of, threads = as.integer(max(threads, 0)))
  given <- c(list(...), own, samples)
  outcome <- .Call(c_run, operation, given) # nolint: object_usage_linter. R makes it on loading.
  for (message in outcome$warnings) {
    warn(count_from_one(message, samples$row_names))
  }
  outcome$value
}

warn <- function(...) {
  warning(warningCondition(paste0(...), class = "mccar_warning"))
}

# The library marks each number that counts from 0. A sample gets its row name if there is one.
count_from_one <- function(text, row_names = NULL) {
  marked <- gregexpr("([Ss]ample )?[0-9]+ [(]counting from 0[)]", text)
  regmatches(text, marked) <- lapply(regmatches(text, marked), function(found) {
    number <- as.integer(sub("[^0-9]*([0-9]+).*", "\\1", found)) + 1L
    sample <- if (is.null(row_names)) number else dQuote(row_names[number], FALSE)
    ifelse(grepl("ample", found), paste(substr(found, 1, 6), sample), number)
  })
  text
}

# How R would index a value of the `samples`. The `index` has its sample first, and then its places.
as_index <- function(index, samples) {
  ends <- cumsum(vapply(samples$parts, `[[`, 0, "count"))
  part <- samples$parts[[which(index[1] <= ends)[1]]]
  row <- as.integer(index[1] - max(0, ends[ends < index[1]]))
  row <- if (is.null(part$row_names)) row else dQuote(part$row_names[row], FALSE)
  places <- as.integer(index[-1])
  within <- toString(if (part$has_rows) c(row, places) else c(places, row))
  paste0("x", if (samples$is_list) paste0("[[", part$number, "]]"), "[", within, "]")
}

given_settings <- function(...) {
  Filter(Negate(is.null), list(...))
}

model_of <- function(fit) {
  if (!inherits(fit, "mccar")) {
    stop("fit: give the result of mcca(), mcca_covariances() or read_mcca()", call. = FALSE)
  }
  fit$model
}

as_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path)) {
    stop("give the name of one file", call. = FALSE)
  }
  as_utf8(path.expand(path))
}

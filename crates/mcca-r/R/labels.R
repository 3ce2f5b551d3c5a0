# Labels and names as the library takes them: text in UTF-8 that differs wherever the values do.

# Text of any encoding in UTF-8. Bytes that are no text are written out, so that names stay apart.
as_utf8 <- function(text) {
  is_bare <- Encoding(text) %in% c("unknown", "bytes")
  has_no_letters <- !l10n_info()$MBCS && !l10n_info()$`Latin-1` && is.null(l10n_info()$codepage)
  if (l10n_info()$`UTF-8` || has_no_letters) {
    Encoding(text[is_bare]) <- "UTF-8"
  }
  text <- enc2utf8(text)
  is_invalid <- !validUTF8(text)
  if (any(is_invalid)) {
    text[is_invalid] <- iconv(text[is_invalid], "UTF-8", "UTF-8", sub = "byte")
    warn("the name ", dQuote(text[is_invalid][1], FALSE), " is not valid UTF-8; read its file ",
         'with its encoding, as in read.csv(file, fileEncoding = "latin1")')
  }
  text
}

# The billions and the rest of an integer64 vector, whose doubles only lend their bits.
split_integer64 <- function(x) {
  bytes <- writeBin(as.double(unclass(x)), raw(), endian = "little")
  limbs <- matrix(readBin(bytes, "integer", 4 * length(x), 2, FALSE, "little"), 4)
  is_na <- limbs[4, ] == 2^15 & colSums(limbs) == 2^15
  limbs[4, ] <- ifelse(is_na, NA, (limbs[4, ] + 2^15) %% 2^16 - 2^15)
  billions <- rest <- 0
  for (k in 4:1) {
    rest <- rest * 2^16 + limbs[k, ]
    billions <- billions * 2^16 + rest %/% 1e9
    rest <- rest %% 1e9
  }
  list(billions = billions, rest = rest)
}

as_doubles <- function(x) {
  if (!inherits(x, "integer64")) {
    return(x)
  }
  parts <- split_integer64(x)
  structure(parts$billions * 1e9 + parts$rest, dim = dim(x), dimnames = dimnames(x))
}

# Labels as a factor without unused levels. Several columns are crossed. `known` are a fit's groups.
as_labels <- function(labels, argument, known = NULL) {
  if (is.null(labels)) {
    return(NULL)
  }
  if (is.list(labels) && !inherits(labels, "POSIXlt")) {
    return(interaction(lapply(labels, as_labels, argument), drop = TRUE, sep = " / ",
                       lex.order = TRUE))
  }
  labels <- as_comparable(labels)
  distinct <- sort(unique(labels), method = "radix")
  if (anyNA(labels) || anyNA(as.character(distinct))) {
    stop(argument, ": a label is NA; give one, or leave its sample out", call. = FALSE)
  }
  text <- if (is.numeric(distinct)) number_names(distinct, known) else other_names(distinct)
  factor(match(labels, distinct), seq_along(distinct), text)
}

# Labels as a vector that R sorts and matches by its values.
as_comparable <- function(labels) {
  if (inherits(labels, "integer64")) {
    numbers <- c(as_doubles(labels))
    parts <- split_integer64(labels)
    digits <- sprintf("%.0f%09.0f", parts$billions, parts$rest)
    is_long <- abs(numbers) >= 2^53
    return(if (isTRUE(any(is_long))) ifelse(is_long, digits, sprintf("%.0f", numbers)) else numbers)
  }
  if (is.character(labels)) as_utf8(c(labels)) else if (is.array(labels)) c(labels) else labels
}

# The fewest digits that give each number back. A fit of release 0.5 knows its groups by 15 digits.
number_names <- function(numbers, known) {
  numbers <- as.double(numbers) + 0
  text <- sprintf("%.15g", numbers)
  is_settled <- text %in% known & !text %in% text[duplicated(text)]
  for (format in c("%.16g", "%.17g")) {
    is_inexact <- !is_settled & as.double(text) != numbers
    text[is_inexact] <- sprintf(format, numbers[is_inexact])
  }
  ifelse(!is_settled & numbers %% 1 == 0 & abs(numbers) <= 2^53, sprintf("%.0f", numbers), text)
}

# Times within one second print alike, and so do those of the hour that autumn repeats.
other_names <- function(distinct) {
  text <- as_utf8(as.character(distinct))
  if (inherits(distinct, "POSIXt") && anyDuplicated(text)) {
    text <- format(distinct, "%Y-%m-%d %H:%M:%OS6 %z")
  }
  text
}

# Labels go by position, so names of their own that are not the samples' are a sign of a mix-up.
check_label_names <- function(labels, row_names, argument) {
  own <- if (is.data.frame(labels)) given_row_names(labels) else if (!is.list(labels)) names(labels)
  if (!is.null(own) && !is.null(row_names) && !identical(own, row_names)) {
    warn(argument, ": their names are not the samples' row names in the same order, and they are ",
         "taken by position; index them by the row names, or use unname()")
  }
}

given_row_names <- function(frame) {
  if (.row_names_info(frame) > 0) rownames(frame)
}

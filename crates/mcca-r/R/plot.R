# The library lays a figure out, and grid replays its marks.

#' Draw a fit
#'
#' The figure is drawn on the current device, laid out for its width and made smaller if it is too
#' tall. The whole sheet is tall, so for a document choose a \code{part}.
#'
#' @param x A fit.
#' @param newdata,groups Samples whose scores are drawn too, and their groups.
#' @param ... Not used.
#' @param part Only \code{"differences"}, \code{"scores"}, \code{"variance"},
#'   \code{"components"}, \code{"groups"} or \code{"errors"}. The default is the whole sheet.
#' @param cores A list of the core entries to draw, such as \code{list(c(1, 1), c(2, 2))}.
#' @param bare Whether to leave out the title and the explanations.
#' @param width The width in millimetres that the figure is laid out for.
#' @param file The name of an \code{.svg}, \code{.pdf} or \code{.png} file to draw in instead. Its
#'   page has the size of the figure.
#' @return The figure as the text of an SVG, invisibly.
#' @examples
#' fit <- mcca(. ~ Species, iris, permutations = 999)
#' plot(fit, part = "differences")
#' plot(fit, iris, part = "scores", width = 85, file = tempfile(fileext = ".pdf"))
#' @export
plot.mccar <- function(x, newdata = NULL, groups = NULL, ..., part = NULL, cores = NULL,
                       bare = FALSE, width = NULL, file = NULL) {
  chkDots(...)
  kind <- if (is.null(file)) "device" else tolower(sub(".*[.]", "", as_path(file)))
  if (!is.null(file) && !kind %in% c("svg", "pdf", "png")) {
    stop("file: give the name of an .svg, .pdf or .png file", call. = FALSE)
  }
  if (is.null(groups)) {
    groups <- groups_in(x[["formula"]], newdata)
  }
  if (is.null(width) && kind != "svg") {
    width <- if (is.null(file)) min(max(10 * grDevices::dev.size("cm")[1], 60), 1000) else 180
  }
  figure <- run(
    "plot", model = model_of(x), part = part, cores = as.list(cores), bare = bare, width = width,
    path = if (kind == "svg") as_path(file),
    samples = if (!is.null(newdata)) new_samples(x, newdata, groups)
  )
  if (kind == "device") {
    draw(figure)
  } else if (kind != "svg") {
    draw_in_file(figure, path.expand(file), kind, width / 25.4 * figure$size / figure$size[1])
  }
  invisible(figure$svg)
}

# The file appears whole or not at all, and the current device stays the current one.
draw_in_file <- function(figure, file, kind, inches) {
  staged <- tempfile(".mccar", dirname(file))
  if (!suppressWarnings(file.create(staged))) {
    stop("file: cannot write ", file, "; give a folder that you may write to", call. = FALSE)
  }
  current <- grDevices::dev.cur()
  on.exit({
    unlink(staged)
    if (current > 1) grDevices::dev.set(current)
  })
  name <- gsub("%", "%%", staged, fixed = TRUE)
  if (kind == "png") {
    grDevices::png(name, inches[1], inches[2], units = "in", res = 300)
  } else {
    pdf <- if (capabilities("cairo")) grDevices::cairo_pdf else grDevices::pdf
    pdf(name, inches[1], inches[2])
  }
  tryCatch(draw(figure), finally = grDevices::dev.off())
  if (!suppressWarnings(file.rename(staged, file))) {
    stop("file: cannot replace ", file, "; close it, or give another name", call. = FALSE)
  }
}

draw <- function(figure) {
  size <- figure$size
  page <- grid::vpStack(
    grid::viewport(layout = grid::grid.layout(1, 1, size[1], size[2], respect = TRUE)),
    grid::viewport(layout.pos.row = 1, layout.pos.col = 1, xscale = c(0, size[1]),
                   yscale = c(size[2], 0))
  )
  grid::grid.newpage()
  grid::grid.draw(grid::gTree(marks = figure$marks, vp = page, cl = "mccar_figure"))
}

# grid calls this for each drawing, so text and lines keep their proportions in a resized window.
#' @importFrom grid makeContent
#' @export
makeContent.mccar_figure <- function(x) {
  points_per_unit <- grid::convertWidth(grid::unit(1, "native"), "bigpts", valueOnly = TRUE)
  grid::setChildren(x, do.call(grid::gList, lapply(x$marks, as_grob, points_per_unit)))
}

as_grob <- function(marks, points_per_unit) {
  x <- grid::unit(marks$x, "native")
  y <- grid::unit(marks$y, "native")
  # A line width of 1 is 1/96 of an inch.
  stroke <- function() {
    grid::gpar(col = marks$colour, fill = NA, lwd = marks$width * points_per_unit * 96 / 72,
               lineend = "butt")
  }
  fill <- grid::gpar(col = NA, fill = marks$colour)
  radius <- function() grid::unit(marks$radius * points_per_unit, "bigpts")
  switch(marks$kind,
    line = grid::polylineGrob(x, y, id.lengths = marks$count, gp = stroke()),
    polygon = grid::polygonGrob(x, y, id.lengths = marks$count, gp = fill),
    disc = grid::circleGrob(x, y, radius(), gp = fill),
    circle = grid::circleGrob(x, y, radius(), gp = stroke()),
    text = grid::textGrob(
      for_device(marks$text), x, y, hjust = marks$hjust, vjust = marks$vjust, rot = marks$degrees,
      gp = grid::gpar(col = marks$colour, fontsize = 12, cex = marks$size * points_per_unit / 12)
    ),
    picture = grid::rasterGrob(
      marks$pixels, x[1], y[1], grid::unit(diff(marks$x) * points_per_unit, "bigpts"),
      grid::unit(diff(marks$y) * points_per_unit, "bigpts"), c("left", "top"), interpolate = FALSE
    )
  )
}

# The fonts of pdf() and postscript() lack the ellipsis that ends a shortened name.
for_device <- function(text) {
  is_plain <- names(grDevices::dev.cur()) %in% c("pdf", "postscript")
  if (is_plain) gsub("\u2026", "...", text, fixed = TRUE) else text
}

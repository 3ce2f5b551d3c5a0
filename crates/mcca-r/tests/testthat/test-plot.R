set.seed(1)
fit <- mcca(. ~ Species, iris, ranks = 2, weights = "samples", permutations = 99)

test_that("each figure is one page of text and shapes on the current device", {
  path <- tempfile(fileext = ".pdf")
  pdf(path, compress = FALSE, useKerning = FALSE)
  for (part in c("differences", "components")) expect_silent(plot(fit, part = part))
  images <- mcca(array(runif(40 * 20 * 20), c(40, 20, 20)), c(2, 2), method = "mpca")
  plot(images)
  dev.off()
  text <- readLines(path, warn = FALSE)
  for (words in c("/Count 3", "(virginica) Tj", "/Subtype /Image")) {
    expect_true(any(grepl(words, text, fixed = TRUE, useBytes = TRUE)), words)
  }
})

test_that("a file gets the figure, and the current device stays", {
  folder <- tempfile()
  dir.create(folder)
  pdf(NULL)
  current <- dev.cur()
  for (kind in c("pdf", "png")) {
    path <- file.path(folder, paste0("100%.", kind))
    plot(fit, part = "variance", file = path)
    expect_equal(rawToChar(readBin(path, "raw", 4)[2:4]), toupper(kind))
  }
  expect_equal(dev.cur(), current)
  dev.off()
  svg <- plot(fit, iris, part = "scores", cores = 2:1, width = 85,
              file = file.path(folder, "a.svg"))
  expect_match(svg, 'width="85mm".*setosa')
  expect_length(dir(folder, all.files = TRUE, no.. = TRUE), 3)
  expect_error(plot(fit, file = "a.doc"), "svg")
  expect_error(plot(fit, file = file.path(folder, "no", "a.pdf")), "cannot write")
})

test_that("knitr gets each figure of a loop, for HTML and for LaTeX", {
  code <- 'for (part in c("variance", "groups")) plot(fit, part = part)'
  options <- paste0("fig.path='", normalizePath(tempdir(), "/"), "/'")
  markdown <- knitr::knit(text = c(paste0("```{r a, ", options, "}"), code, "```"), quiet = TRUE)
  expect_match(markdown, "a-1[.]png.*a-2[.]png")
  knitr::knit(text = c(paste0("<<b, ", options, ">>="), code, "@"), quiet = TRUE)
  expect_true(all(file.exists(file.path(tempdir(), c("b-1.pdf", "b-2.pdf")))))
})

set.seed(1)
x <- matrix(rnorm(240), 60, dimnames = list(paste0("id", 1:60), c("400.0", "400.5", "401", "1e3")))
g <- rep(1:3, 20)
names_of <- function(groups) mcca(x, 2, groups, weights = "samples")$group_names
as_integer64 <- function(n) structure(n * 2^-537 * 2^-537, class = "integer64")

test_that("labels are told apart by their values, in any encoding", {
  town <- "Z\u00fcrich"
  bare <- rawToChar(charToRaw(town))
  expect_equal(names_of(c(town, "Bern", iconv(town, "UTF-8", "latin1"))[g]), c("Bern", town))
  if (l10n_info()$`UTF-8`) {
    expect_equal(names_of(c(bare, "Bern", town)[g]), c("Bern", town))
    expect_warning(names_of(c("Z\xfcrich", "Bern", "Z\xf6rich")[g]), "not valid UTF-8")
  }
  expect_equal(names_of(1234567890123400 + g), paste0("123456789012340", 1:3))
  expect_equal(names_of(c(0.3, 0.1 + 0.2, 1e5)[g]), c("0.3", "0.30000000000000004", "100000"))
  expect_equal(names_of(as_integer64(3e9 + g)), paste0("300000000", 1:3))
  expect_length(names_of(as.POSIXct("2020-01-01", "UTC") + g / 4), 3)
  wide <- readBin(as.raw(c(1, 0, 0, 0, 0, 0, 0, 64, rep(255, 8))), "double", 2, endian = "little")
  expect_equal(names_of(structure(rep(wide, 30), class = "integer64")),
               c("-1", "4611686018427387905"))
})

test_that("integer64 columns are their numbers, and names come back as they were", {
  counts <- data.frame(x[, 1:2], check.names = FALSE)
  counts$n <- as_integer64(g)
  expect_equal(coef(mcca(counts, 1, method = "pca")),
               coef(mcca(cbind(x[, 1:2], n = g), 1, method = "pca")))
  fit <- mcca(x, 2, g, weights = "samples")
  expect_equal(rownames(coef(fit)), colnames(x))
  expect_equal(dimnames(reconstruct(fit, predict(fit))), dimnames(x))
})

test_that("a layout that looks mixed up is told", {
  expect_warning(names_of(setNames(g, rev(rownames(x)))), "taken by position")
  expect_silent(names_of(setNames(g, rownames(x))))
  flowers <- unname(as.matrix(iris[1:4]))
  expect_error(mcca(split.data.frame(flowers, rep(1:2, c(70, 80)))), "samples last")
  colnames(flowers) <- names(iris)[1:4]
  expect_warning(mcca(split.data.frame(flowers, iris$Species), 1, method = "pca"), "samples last")
  expect_error(mcca(array(0, c(5, 2, 60)), groups = g), "aperm(x, c(3, 1, 2))", fixed = TRUE)
  expect_error(mcca(x, g), "groups = labels")
  expect_equal(mcca(split(iris[51:150, 1:4], iris$Species[51:150]))$groups, 2)
  expect_error(predict(mcca(x, 2, g, weights = "samples"), list()), "no samples")
})

test_that("messages count from 1, and use the row names", {
  x[7, 1] <- 40
  outlier <- function(x) mcca(x, 1, g, weights = "samples", resamples = 100)
  expect_warning(fit <- outlier(x), 'sample "id7"')
  expect_output(print(fit), 'ample "id7"')
  expect_warning(outlier(unname(x)), "sample 7 ")
  x[55, 2] <- NA
  expect_error(mcca(x), 'x["id55", 2] is missing', fixed = TRUE)
  frames <- split(data.frame(unname(x)), factor(1:60 > 50, c("none", FALSE, TRUE)))
  expect_error(mcca(lapply(frames, `rownames<-`, NULL)), "x[[3]][5, 2] is missing", fixed = TRUE)
})

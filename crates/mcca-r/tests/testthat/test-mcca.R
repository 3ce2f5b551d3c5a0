set.seed(1)
places <- list(NULL, channel = c("Fz", "Cz", "C3", "C4"), time = 1:5)
trials <- array(rnorm(60 * 4 * 5), c(60, 4, 5), places) * rep(4:1, each = 60)
labels <- rep(c("a", "b", "c"), each = 20)
listed <- lapply(split(1:60, labels), function(own) aperm(trials[own, , ], c(2, 3, 1)))

test_that("PCA equals prcomp, also of flattened arrays", {
  for (x in list(as.matrix(iris[1:4]), trials)) {
    fit <- mcca(x, 3, method = "pca")
    theirs <- prcomp(matrix(x, nrow(x)), rank. = 3)
    expect_equal(abs(fit$V[[1]]), abs(theirs$rotation), ignore_attr = TRUE)
    expect_equal(abs(predict(fit, x)), abs(theirs$x), ignore_attr = TRUE)
    expect_equal(tables(fit)$directions$variance, theirs$sdev[1:3]^2)
  }
})

test_that("iris has Flury's axes, from its rows or from its covariances", {
  fit <- mcca(iris[1:4], groups = iris$Species, rotate = "flury", permutations = 999)
  expect_equal(unname(fit$V[[1]][, 1]), c(0.7367, 0.2468, 0.6047, 0.1753), tolerance = 1e-3)
  expect_output(print(fit), "The covariances differ \\(p = 0.001\\).*All 3 pairs")
  s <- lapply(split(iris[1:4], iris$Species), cov)
  expect_equal(mcca_covariances(simplify2array(s), rotate = "flury")$V, fit$V, tolerance = 1e-5)
  s$virginica <- s$virginica[4:1, c(2, 1, 4, 3)]
  expect_equal(mcca_covariances(s, rotate = "flury")$V, fit$V, tolerance = 1e-5)
  expect_equal(mcca(split(iris[1:4], iris$Species), rotate = "flury")$V, fit$V)
})

test_that("the authors' layout gives the same model, and their results", {
  tensor <- methods::setClass(
    "Tensor", methods::representation(num_modes = "integer", modes = "integer", data = "array"),
    where = environment()
  )
  listed$b <- listed$b[4:1, , ]
  fit <- mcca(lapply(listed, function(x) tensor(num_modes = 3L, modes = dim(x), data = x)), c(2, 3))
  expect_equal(fit$V, mcca(trials, c(2, 3), labels)$V)
  centred <- sweep(listed$c, 1:2, apply(listed$c, 1:2, mean))
  expect_equal(fit$core$c[, , 7], t(fit$V[[1]]) %*% unname(centred[, , 7]) %*% fit$V[[2]])
  covariance <- tcrossprod(matrix(centred, 4)) / (5 * 20)
  expect_equal(fit$Lambda$c[[1]], t(fit$V[[1]]) %*% covariance %*% fit$V[[1]])
  restored <- reconstruct(fit, predict(fit, trials, labels), labels)
  expect_equal(fit$reconst.rate, 100 * sum((restored - trials)^2) / sum(trials^2))
  expect_equal(dimnames(restored), dimnames(trials))
  expect_equal(reconstruct(fit, fit$core)$a, aperm(restored[1:20, , ], c(2, 3, 1)),
               ignore_attr = TRUE)
})

test_that("integers, NA, tibbles and factors are what R means by them", {
  whole <- array(as.integer(100 * trials), dim(trials))
  whole[3, 2, 4] <- NA
  expect_error(mcca(whole, c(2, 2), labels), "x[3, 2, 4] is missing", fixed = TRUE)
  expect_error(mcca(whole, c(2, 2), labels), 'missing = "fill"')
  expect_equal(mcca(whole, c(2, 2), labels, missing = "fill")$V,
               mcca(whole + 0, c(2, 2), labels, missing = "fill")$V)
  listed$b[2, 1, 5] <- Inf
  expect_error(mcca(listed), "x[[2]][2, 1, 5] is infinite", fixed = TRUE)

  groups <- factor(iris$Species, c("virginica", "unused", "setosa", "versicolor"))
  fit <- mcca(tibble::as_tibble(iris[1:4]), 2, groups)
  expect_equal(fit$group_names, c("virginica", "setosa", "versicolor"))
  expect_equal(predict(fit, iris[5:1]), predict(fit, iris[1:4]))
})

test_that("bad input is refused by name, and doubts are warnings", {
  expect_error(mcca(iris), '"Species" are not numeric')
  expect_error(mcca(trials, groups = replace(labels, 2, NA)), "groups: a label is NA")
  expect_error(mcca(trials, subjects = addNA(replace(labels, 2, NA))), "subjects: a label is NA")
  expect_error(mcca(trials, groups = 1:3), "there are 3 for 60 samples")
  expect_error(mcca(trials, c(2.5, 2)), "ranks: give whole numbers")
  expect_error(mcca(trials, weights = "same"), "weights: give one of")
  expect_error(mcca(trials, resample = 10), 'no argument "resample"')
  expect_error(mcca(list(trials, trials[, 1:2, ])), "dimnames|places|shape")
  expect_error(mcca(list()), "no samples")
  expect_error(predict(mcca(trials), matrix(trials, 60)), "3 dimensions")
  expect_warning(mcca(trials, c(2, 2), labels, resamples = 4), "resamples = 100",
                 class = "mccar_warning")
})

test_that("a fit survives saveRDS and its own file, and damaged bytes are an error", {
  fit <- mcca(trials, c(2, 2), labels, resamples = 20, standardise_mode = "channel")
  path <- tempfile()
  saveRDS(fit, path)
  expect_identical(tables(readRDS(path)), tables(fit))
  expect_identical(tables(read_mcca(write_mcca(fit, path))), tables(fit))
  fit$model <- fit$model[1:100]
  expect_error(predict(fit, trials))
})

test_that("a fit that release 0.5 saved keeps its filler, errors and tests", {
  old <- readRDS(test_path("fit_0.5.rds"))
  gaps <- replace(iris[1:4], cbind(1:8, 1:4), NA)
  new <- mcca(gaps, 2, iris$Species, missing = "fill")
  expect_equal(predict(old, gaps), predict(new), tolerance = 1e-6)
  expect_equal(tables(old)$tests$p_value[1], old$p_equal)
  expect_true(all(tables(old)$loadings$se > 0))
  expect_output(print(old), "Fit the model again")
})

test_that("an interrupt or an error of R stops a fit, and the next one works", {
  endless <- function() mcca(trials, c(2, 2), labels, permutations = 1e12)
  expect_error({
    setTimeLimit(elapsed = 0.5, transient = TRUE)
    endless()
  }, "time limit")
  setTimeLimit()
  skip_on_os("windows")
  system(paste("(sleep 1; kill -INT", Sys.getpid(), ")"), wait = FALSE)
  expect_equal(tryCatch(endless(), interrupt = function(condition) "stopped"), "stopped")
  forked <- parallel::mclapply(1:2, function(n) mcca(trials, c(2, 2))$rer, mc.cores = 2)
  expect_equal(forked[[2]], mcca(trials, c(2, 2))$rer)
})

test_that("a fit does not copy its array", {
  large <- array(rnorm(4e6), c(10000, 20, 20))
  before <- gc(reset = TRUE)["Vcells", "used"]
  mcca(large, c(2, 2))
  expect_lt(gc()["Vcells", "max used"] - before, length(large) / 4)
})

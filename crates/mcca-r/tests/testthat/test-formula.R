flowers <- transform(iris, half = rep(c("b", "a"), 75), plant = rep(1:75, each = 2))

test_that("a formula gives the fit of its matrix, and the methods of a model work", {
  fit <- mcca(cbind(Sepal.Length, log(Petal.Length)) ~ Species, flowers, subjects = plant,
              subset = Species != "setosa", weights = "samples", permutations = 99)
  kept <- flowers[51:150, ]
  x <- cbind(Sepal.Length = kept$Sepal.Length, `log(Petal.Length)` = log(kept$Petal.Length))
  plain <- mcca(x, groups = kept$Species, subjects = kept$plant, weights = "samples",
                permutations = 99)
  expect_equal(tables(fit), tables(plain))
  expect_equal(levels(tables(fit)$pairs$other), c("versicolor", "virginica"))
  expect_equal(dimnames(coef(fit)), list(colnames(x), c("CC1", "CC2")))
  expect_equal(loadings(fit), coef(plain))
  expect_equal(predict(fit), predict(fit, kept))
  expect_equal(predict(plain), predict(plain, x))
  expect_equal(c(nobs(fit), nobs(update(fit, subset = NULL))), c(100, 150))
  expect_equal(update(fit, . ~ . * half)$group_names[1:2], c("versicolor / a", "versicolor / b"))
  expect_equal(update(plain, ranks = 1)$ranks, 1)
  expect_lt(length(capture.output(fit)), length(capture.output(summary(fit))))
  expect_match(format(citation("mccar"), "text")[1], "Yoshikawa")
})

test_that("a dot is the other numeric columns, and what is no number is refused", {
  fit <- mcca(. ~ Species, flowers, subjects = plant, ranks = 2, weights = "samples")
  expect_equal(rownames(coef(fit)), names(iris)[1:4])
  expect_equal(mcca(. ~ 1, iris, method = "pca")$groups, 1)
  expect_error(mcca(cbind(Sepal.Length, Species) ~ half, flowers), '"Species" are not numeric')
  expect_error(mcca(array(0, c(150, 2, 2)) ~ half, flowers), "give an array as x")
  expect_equal(rank_table(iris[1:4], iris$Species)$rank_1[1], 1)
  expect_type(rank_table(iris[1:4], iris$Species)$auto, "logical")
})

test_that("rows with NA are dropped and counted, or else filled", {
  flowers$Sepal.Width[3] <- NA
  fit <- mcca(. ~ Species, flowers[1:5], weights = "samples", na.action = na.exclude)
  expect_output(print(fit), "1 observation deleted")
  expect_equal(which(is.na(predict(fit)[, 1])), c(`3` = 3))
  expect_equal(nobs(mcca(. ~ Species, flowers[1:5], weights = "samples", missing = "fill")), 150)
})

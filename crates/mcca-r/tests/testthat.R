library(testthat)
library(mccar)

test_check("mccar")

library(testthat)
library(cait)

test_check("cait")

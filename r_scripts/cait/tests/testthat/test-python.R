trial <- make_trial(200L)

test_that("a missing Python side gets the command that mends it", {
  expect_false(cait_available("absent"))
  expect_error(
    cait(y ~ arm | crp, trial, python = "absent"), "pip install",
    class = "cait_setup_error"
  )
})

test_that("another version of the R package is told how to reinstall", {
  needs_python()
  older <- run_python
  environment(older) <- new.env(parent = environment(older))
  environment(older)$own_version <- function() "0.0.1"
  expect_error(
    older("fit", NULL, new_folder()), "version 0.0.1.*install.packages",
    class = "cait_setup_error"
  )
})

test_that("Python's refusal is an input error, and leaves nothing behind", {
  needs_python()
  before <- list(Sys.getenv(), list.files(tempdir()))
  expect_error(cait(y ~ arm | crp, trial, max_deep = 2), "max-depth", class = "cait_input_error")
  expect_equal(list(Sys.getenv(), list.files(tempdir())), before)
})

test_that("cait_compare gives each method's subgroups", {
  needs_python()
  found <- cait_compare(
    y ~ arm | crp + stage, trial,
    methods = "virtual-twins", forest = "sklearn", resamples = 0
  )
  expect_equal(c(tapply(found$subgroups$n, found$subgroups$method, sum)), c(
    cait = 200L, "virtual-twins" = 200L
  ))
  expect_equal(found$agreement$second, "virtual-twins")
  expect_output(print(found), "adjusted Rand index")
})

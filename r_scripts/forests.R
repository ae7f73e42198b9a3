# Random forests on one thread. `x` has no NA: first the rows of `y`, then those to predict.
# `level_counts` is 0 for a numeric column; any other holds codes from zero.
# Each returns list(new, out_of_bag); a part that was not asked for is NULL.

forest_frames <- function(x, level_counts, n) {
  data <- as.data.frame(x)
  for (j in which(level_counts > 0L)) data[[j]] <- factor(x[, j] + 1, seq_len(level_counts[j]))
  list(train = data[seq_len(n), , drop = FALSE], new = data[-seq_len(n), , drop = FALSE])
}

rfsrc_forest <- function(x, level_counts, y, binary, out_of_bag, seed) {
  # mc.cores too, or rfsrc forks the Python process to recode factors.
  saved <- options(rf.cores = 1L, mc.cores = 1L)
  on.exit(options(saved))
  frames <- forest_frames(x, level_counts, length(y))
  data <- frames$train
  data$y <- if (binary) factor(y, levels = c(0, 1)) else y
  new_data <- frames$new
  wanted <- function(predicted) as.vector(if (binary) predicted[, "1"] else predicted)
  with_seed(seed, {
    fit <- randomForestSRC::rfsrc(y ~ ., data, perf.type = "none", forest = nrow(new_data) > 0L)
    list(
      if (nrow(new_data)) wanted(stats::predict(fit, new_data, perf.type = "none")$predicted),
      if (out_of_bag) wanted(fit$predicted.oob)
    )
  })
}

ranger_forest <- function(x, level_counts, y, settings, out_of_bag, seed) {
  frames <- forest_frames(x, level_counts, length(y))
  new_data <- frames$new
  with_seed(seed, {
    fit <- ranger::ranger(
      x = frames$train, y = y, num.trees = settings$trees, mtry = settings$columns,
      min.node.size = settings$largest_unsplit, replace = FALSE, sample.fraction = settings$share,
      respect.unordered.factors = "partition", oob.error = out_of_bag,
      write.forest = nrow(new_data) > 0L, num.threads = 1L, verbose = FALSE
    )
    list(
      if (nrow(new_data)) {
        stats::predict(fit, new_data, num.threads = 1L, verbose = FALSE)$predictions
      },
      if (out_of_bag) fit$predictions
    )
  })
}

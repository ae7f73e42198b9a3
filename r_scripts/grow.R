# An rpart method whose work is done by one Python callback a node.
#
# The response is the row number. rpart does not say which column it is scoring, so the values
# do: numeric column j holds ranks from (j - 1) * n, and no two factors share a level code.
#
# `visit(rows)` answers with one vector, in which `at` has the positions of
#   the node's `deviance`, its `value`, and the number of this `visit`,
#   `goodness`: each column's best,
#   `below`: each numeric column's count of rows below its cut (negative if they go right),
#   `left`: for each level code, 1 if it goes left.

grow_tree <- function(columns, level_counts, visit, at, control, weights) {
  n <- length(columns[[1L]])
  p <- length(columns)
  last_code <- cumsum(level_counts)
  owner <- rep(seq_len(p), level_counts)
  for (j in which(level_counts > 0L)) {
    columns[[j]] <- structure(
      as.integer(columns[[j]]),
      levels = as.character(seq_len(last_code[j])), class = "factor"
    )
  }
  names(columns) <- paste0("v", seq_len(p))
  data <- list2DF(c(list(row = seq_len(n) - 1), columns))
  answer <- blank <- leftward <- NULL

  evaluate <- function(y, wt, parms) {
    answer <<- visit(y)
    list(deviance = answer[at$deviance], label = answer[c(at$value, at$visit)])
  }

  split <- function(y, wt, x, parms, continuous) {
    if (continuous) {
      j <- x[1L] %/% n + 1
      below <- answer[at$below[j]]
      if (length(blank) != length(x) - 1L) {
        blank <<- numeric(length(x) - 1L)
        leftward <<- blank - 1
      }
      goodness <- blank
      if (below != 0) goodness[abs(below)] <- answer[at$goodness[j]]
      return(list(goodness = goodness, direction = if (below < 0) -leftward else leftward))
    }
    # rpart tries prefixes of one order, so the chosen subset goes first.
    present <- unique(x)
    left <- answer[at$left[present]] > 0
    goodness <- numeric(length(present) - 1L)
    goodness[sum(left)] <- answer[at$goodness[owner[x[1L]]]]
    list(goodness = goodness, direction = c(present[left], present[!left]))
  }

  init <- function(y, offset, parms, wt) {
    list(y = y, parms = 0, numresp = 2L, numy = 1L, summary = function(...) "")
  }

  fit <- rpart::rpart(
    row ~ ., data, weights,
    method = list(init = init, eval = evaluate, split = split),
    na.action = stats::na.pass, y = FALSE,
    control = rpart::rpart.control(
      minsplit = control$min_split, minbucket = control$min_bucket,
      maxdepth = max(control$max_depth, 1L), # rpart refuses 0; Python then proposes nothing
      cp = control$cp, xval = 0L,
      maxcompete = min(control$max_compete, p), maxsurrogate = min(control$max_surrogate, p)
    )
  )
  labels <- structure(fit$frame$yval2, dimnames = list(NULL, c("value", "visit")))
  list(
    number = as.numeric(rownames(fit$frame)),
    n = fit$frame$n,
    visit = labels[, "visit"],
    column = match(fit$frame$var, names(columns), nomatch = 0L) - 1L,
    complexity = fit$frame$complexity,
    competitors = fit$frame$ncompete,
    surrogates = fit$frame$nsurrogate,
    where = unname(fit$where),
    # These go row by row. Each of `splits` starts with its column, from 0.
    splits = by_row(cbind(match(rownames(fit$splits), names(columns)) - 1L, fit$splits)),
    sides = by_row(fit$csplit) - 2,
    costs = by_row(fit$cptable)
  )
}

by_row <- function(x) if (length(x)) as.numeric(t(x)) else numeric()

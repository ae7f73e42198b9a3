# The rival trees. `x` has no NA. `level_counts` is 0 for a numeric column; any other holds codes
# from zero. Each returns its nodes in pre-order: `column` (from zero; -1 for a leaf) and
# `statistic`, and for each row the position of its `leaf` among them (from zero).

baseline_frame <- function(x, level_counts, ordered) {
  data <- as.data.frame(x)
  for (j in which(level_counts > 0L)) data[[j]] <- factor(x[, j], ordered = ordered[j])
  stats::setNames(data, paste0("v", seq_along(data)))
}

party_nodes <- function(fit, names, tests) {
  nodes <- unname(partykit::nodeapply(fit, partykit::nodeids(fit)))
  used <- vapply(nodes, function(node) {
    if (is.null(node$split)) "" else names(fit$data)[node$split$varid]
  }, "")
  statistic <- function(node, name) if (nzchar(name)) node$info[[tests]]["statistic", name] else 0
  list(
    column = match(used, names, nomatch = 0L) - 1L,
    statistic = mapply(statistic, nodes, used),
    leaf = fit$fitted[["(fitted)"]] - 1L
  )
}

# Breslow's cumulative baseline hazard at each patient's time. With it as the exposure, a Poisson
# model of the events has the Cox model's coefficients.
baseline_hazard <- function(time, event, design) {
  fit <- survival::coxph(survival::Surv(time, event) ~ design, ties = "breslow")
  expected <- stats::predict(fit, type = "expected")
  # Patients who leave before the first event expect none, and the log must be finite.
  pmax(expected / exp(fit$linear.predictors), 1e-12)
}

# `design` is the node model's columns after the intercept, the treatment first. Adds every
# node's `coefficients`, and the number of nodes whose tests `failed`.
mob_tree <- function(x, level_counts, ordered, y, design, settings) {
  covariates <- baseline_frame(x, level_counts, ordered)
  colnames(design) <- paste0("m", seq_len(ncol(design)))
  sums <- vapply(list(colnames(design), names(covariates)), paste, "", collapse = " + ")
  exposure <- settings$exposure
  if (!is.null(settings$time)) exposure <- baseline_hazard(settings$time, y, design)
  data <- cbind(y = y, as.data.frame(design), covariates)
  data$log_exposure <- if (is.null(exposure)) 0 else log(exposure)
  # partykit prints the errors that it survives.
  saved <- options(show.error.messages = FALSE)
  on.exit(options(saved))
  family <- list(gaussian = stats::gaussian, binomial = stats::binomial, poisson = stats::poisson)
  fit <- with_seed(1L, partykit::glmtree(
    stats::as.formula(paste("y ~", sums[1L], "|", sums[2L]), env = asNamespace("stats")),
    data = data, offset = log_exposure, family = family[[settings$family]](),
    alpha = settings$alpha, parm = settings$parm, minsize = settings$min_bucket,
    maxdepth = settings$max_depth + 1L
  ))
  infos <- unname(partykit::nodeapply(fit, partykit::nodeids(fit), partykit::info_node))
  failed <- function(info) !is.null(info$test) && !any(is.finite(info$test["p.value", ]))
  c(party_nodes(fit, names(covariates), "test"), list(
    coefficients = lapply(infos, function(info) unname(info$coefficients)),
    failed = sum(vapply(infos, failed, NA))
  ))
}

conditional_tree <- function(x, level_counts, ordered, y, settings) {
  covariates <- baseline_frame(x, level_counts, ordered)
  control <- partykit::ctree_control(
    alpha = settings$alpha, minbucket = settings$min_bucket, minsplit = 2L * settings$min_bucket,
    maxdepth = settings$max_depth
  )
  formula <- stats::reformulate(names(covariates), "y", env = asNamespace("stats"))
  fit <- with_seed(1L, partykit::ctree(formula, cbind(y = y, covariates), control = control))
  party_nodes(fit, names(covariates), "criterion")
}

regression_tree <- function(x, level_counts, ordered, y, settings) {
  covariates <- baseline_frame(x, level_counts, ordered)
  fit <- rpart::rpart(
    y ~ ., cbind(y = y, covariates),
    method = "anova",
    control = rpart::rpart.control(
      minbucket = settings$min_bucket, cp = settings$cp, maxdepth = settings$max_depth,
      maxcompete = 0L, maxsurrogate = 0L, xval = 0L
    )
  )
  column <- match(fit$frame$var, names(covariates), nomatch = 0L) - 1L
  statistic <- numeric(length(column))
  if (any(column >= 0L)) statistic[column >= 0L] <- fit$splits[, "improve"]
  list(column = column, statistic = statistic, leaf = unname(fit$where) - 1L)
}

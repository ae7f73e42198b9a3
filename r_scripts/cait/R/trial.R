# A call of cait(), as a table and the flags of `cait fit`.
#
# A trial is an environment that is filled in as the call is read. It holds the `data`, with a new
# column for each expression; the `flags`; the columns to `hide` from a dot; the rows that are
# `kept`; and the `computed` covariates, with the `env` in which to compute them for new rows.

# `frame` is that of cait() or cait_compare(), whose `...` and `subset` are not yet evaluated.
read_trial <- function(formula, data, frame) {
  if (missing(data) || !is.data.frame(data)) fail("data must be a data frame.")
  data <- as.data.frame(data)
  trial <- list2env(list(
    data = data, given = names(data), env = environment(formula),
    hide = character(), computed = list()
  ))
  trial$flags <- read_settings(trial, frame)
  read_formula(trial, formula)
  if (!eval(quote(missing(subset)), frame)) read_subset(trial, substitute(subset, frame))
  # A column that the formula names is a covariate, even if the outcome was computed from it.
  hidden <- setdiff(trial$hide, trial$flags[["covariates"]])
  exclude <- c(trial$flags[["exclude"]], hidden)
  trial$flags[["exclude"]] <- if (length(exclude)) unique(exclude)
  trial
}

# The name of the column that an expression stands for. It is added to the data if need be.
column_of <- function(trial, expression) {
  name <- name_of(expression)
  # Python knows the nearest name to one that is nowhere, and expands wildcards.
  if (is.name(expression)) {
    outside <- get0(name, trial$env)
    if (name %in% names(trial$data) || !is_column(outside, trial$data)) {
      return(name)
    }
  }
  add_column(trial, name, value_of(expression, trial$data, trial$env))
}

name_of <- function(x) if (is.name(x)) as.character(x) else deparse1(x)

is_call <- function(x, names) is.call(x) && deparse(x[[1L]])[1L] %in% names

is_column <- function(x, data) {
  !is.null(x) && (is.atomic(x) || inherits(x, "POSIXlt")) && NROW(x) == nrow(data)
}

value_of <- function(expression, data, env) {
  value <- evaluate(expression, data, env)
  if (is.call(expression) && !is_call(expression, c("$", "[[", "("))) {
    # Arithmetic keeps the labels of its input, which no longer describe the result.
    attr(value, "label") <- NULL
    if (inherits(value, "haven_labelled")) value <- as.vector(unclass(value))
  }
  value
}

add_column <- function(trial, name, value) {
  trial$data[[name]] <- as_column(value, name, trial$data)
  trial$hide <- c(trial$hide, name)
  name
}

as_column <- function(value, name, data) {
  if (inherits(value, "POSIXlt")) value <- as.POSIXct(value)
  if (!is_column(value, data) || NCOL(value) != 1L) {
    fail(name, " must give one value for each of the ", nrow(data), " rows of the data.")
  }
  if (is.array(value)) value <- as.vector(value)
  oldClass(value) <- setdiff(oldClass(value), "AsIs")
  names(value) <- NULL
  value
}

# A dot must not take in the columns that an outcome or an arm was computed from.
hide_sources <- function(trial, expression) {
  trial$hide <- c(trial$hide, intersect(all.vars(expression), trial$given))
}

# The rows go through `where`, so that the summary counts those that are left out.
read_subset <- function(trial, expression) {
  chosen <- evaluate(expression, trial$data, trial$env)
  if (is.null(chosen)) {
    return()
  }
  n <- nrow(trial$data)
  rows <- if (is.logical(chosen) && length(chosen) %in% c(1L, n)) {
    which(rep_len(chosen, n))
  } else if (is.numeric(chosen) || is.character(chosen)) {
    evaluate(quote(rows[subset]), list(
      rows = structure(seq_len(n), names = rownames(trial$data)), subset = chosen
    ), baseenv())
  } else {
    NA
  }
  if (anyNA(rows) || anyDuplicated(rows)) {
    fail("subset must be a condition on each row, or rows of the data without repeats.")
  }
  if (!length(rows)) fail("No row is in subset = ", deparse1(expression), ".")
  trial$kept <- sort(unname(rows))
  name <- utils::tail(make.unique(c(names(trial$data), "subset"), "_"), 1L)
  add_column(trial, name, as.integer(seq_len(n) %in% rows))
  where <- c(paste(name, "== 1"), sprintf("(%s)", trial$flags[["where"]]))
  trial$flags[["where"]] <- paste(where, collapse = " and ")
}

# The columns that a flag may name, and those in which Python may see that patients repeat.
columns_to_send <- function(trial) {
  data <- trial$data
  words <- unlist(Filter(is.character, trial$flags))
  named <- vapply(names(data), function(name) any(grepl(name, words, fixed = TRUE)), NA)
  identifies <- vapply(data, function(x) {
    is.null(dim(x)) && switch(typeof(x),
      character = all(validEnc(x)),
      integer = TRUE,
      double = all(unclass(x) %% 1 == 0, na.rm = TRUE),
      FALSE
    )
  }, NA)
  # With a dot, a wildcard or an unknown name, Python has to see them all.
  roles <- unlist(trial$flags[c("outcome", "treatment", "covariates", row_roles)])
  if (all(roles %in% names(data))) data[!(named | identifies)] <- NULL
  for (j in which(vapply(data, inherits, NA, "POSIXlt"))) data[[j]] <- as.POSIXct(data[[j]])
  data
}

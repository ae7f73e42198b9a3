# Fit a CAIT from R. Load this file with: source(system2("cait", "r-file", stdout = TRUE))
# It only defines functions, and needs no R package but rpart.

# `formula` is outcome ~ treatment | covariates. `...` are the flags of `cait fit`, with
# underscores for hyphens. `out` is a folder in which to keep the report and the other files.
# `python` is a Python that has cait-rbridge; without it, `cait` must be on the PATH.
# Returns an rpart object that also has `subgroups`, `p_value` and `summary`.
cait <- function(formula, data, ..., out = NULL, python = getOption("cait.python")) {
  if (!is.data.frame(data)) stop("data must be a data frame.", call. = FALSE)
  settings <- Filter(Negate(is.null), list(...))
  if (sum(nzchar(names(settings))) < length(settings)) {
    stop("Give each setting by its name, as in alpha = 0.01.", call. = FALSE)
  }
  model <- .cait_roles(formula, as.data.frame(data), settings)
  folder <- tempfile("cait")
  dir.create(folder, mode = "0700")
  on.exit(unlink(folder, recursive = TRUE))
  file <- file.path(folder, "data.rds")
  saveRDS(model$data, file, compress = FALSE)
  out <- if (is.null(out)) file.path(folder, "out") else path.expand(out)
  flags <- unlist(Map(.cait_flag, names(model$flags), model$flags, list(names(model$data))))
  summary <- .cait_run(python, c("fit", file, paste0("--out=", out), flags), folder)
  loadNamespace("rpart")
  fit <- readRDS(file.path(out, "tree.rds"))
  fit$summary <- summary
  fit
}

# The flags that the formula and the settings amount to, and the columns that they need.
.cait_roles <- function(formula, data, settings) {
  is_call <- function(x, names) is.call(x) && deparse(x[[1L]])[1L] %in% names
  if (!inherits(formula, "formula") || length(formula) != 3L || !is_call(formula[[3L]], "|")) {
    stop("Write the formula as outcome ~ treatment | a + b.", call. = FALSE)
  }
  given <- names(data)
  # An outcome, event or treatment may be computed, as in log(cost).
  column <- function(x) {
    if (is.name(x)) {
      return(as.character(x))
    }
    name <- deparse1(x)
    data[[name]] <<- as.vector(eval(x, data, environment(formula)))
    name
  }
  left <- formula[[2L]]
  roles <- list(treatment = column(formula[[3L]][[2L]]))
  if (is_call(left, c("Surv", "survival::Surv"))) {
    left <- tryCatch(match.call(function(time, event) NULL, left), error = function(e) NULL)
    if (length(left) != 3L) stop("Only Surv(time, event) is supported.", call. = FALSE)
    roles <- c(roles, outcome = column(left$time), event = column(left$event))
    status <- data[[roles$event]]
    # As in Surv(), a status of 1 and 2 means censored and dead.
    if (is.numeric(status) && setequal(status[!is.na(status)], 1:2)) {
      roles$event <- column(call("==", left$event, 2))
    }
  } else {
    roles$outcome <- column(left)
  }
  signs <- function(x, sign = 1) {
    if (is.name(x)) {
      return(structure(sign, names = as.character(x)))
    }
    if (!is_call(x, c("+", "-", "("))) {
      stop("Covariates must be columns. Add ", deparse1(x), " to data first.", call. = FALSE)
    }
    last <- signs(x[[length(x)]], if (is_call(x, "-")) -sign else sign)
    c(if (length(x) == 3L) signs(x[[2L]], sign), last)
  }
  terms <- signs(formula[[3L]][[3L]])
  roles$covariates <- names(terms)[terms > 0]
  # A dot must not take in the columns that the outcome or the treatment was computed from.
  sources <- intersect(c(all.vars(formula[[2L]]), all.vars(formula[[3L]][[2L]])), given)
  exclude <- c(names(terms)[terms < 0], settings[["exclude"]], setdiff(sources, unlist(roles)))
  settings$exclude <- if (length(exclude)) exclude
  if (length(twice <- intersect(names(settings), names(roles)))) {
    stop("The formula already gives the ", twice[1L], ".", call. = FALSE)
  }
  flags <- lapply(c(roles, settings), function(x) {
    if (inherits(x, "formula")) deparse1(x[[length(x)]], backtick = TRUE) else x
  })
  # Any setting may name columns, alone or inside an expression.
  words <- unlist(Filter(is.character, flags))
  named <- vapply(names(data), function(name) any(grepl(name, words, fixed = TRUE)), NA)
  # With an unknown name, all columns go along, so that the error can suggest the right one.
  all_columns <- !all(unlist(roles) %in% names(data))
  data[!(named | all_columns)] <- NULL
  list(flags = flags, data = data)
}

.cait_flag <- function(name, value, columns) {
  flag <- paste0("--", gsub("_", "-", name, fixed = TRUE))
  labels <- c("treated", "control", "event_value", "missing", "not_missing")
  if ((isTRUE(value) || isFALSE(value)) && !name %in% labels) {
    return(if (value) flag)
  }
  text <- as.character(value)
  if (is.numeric(value)) text <- sprintf("%.15g", value)
  if (length(text) > 1L) {
    quote <- name != "adjust" | text %in% columns
    text[quote] <- paste0("`", gsub("`", "``", text[quote], fixed = TRUE), "`")
  }
  paste0(flag, "=", paste(text, collapse = ","))
}

# Runs the command, passes on its warnings or its error, and returns what it printed.
.cait_run <- function(python, arguments, folder) {
  command <- Sys.which(if (is.null(python)) "cait" else path.expand(python))
  if (!nzchar(command)) {
    stop(
      "Cannot find ", if (is.null(python)) "the cait command" else python,
      ". Give a Python that has cait-rbridge, as python = or options(cait.python = ).",
      call. = FALSE
    )
  }
  saved <- Sys.getenv("PYTHONUTF8", NA)
  on.exit(if (is.na(saved)) Sys.unsetenv("PYTHONUTF8") else Sys.setenv(PYTHONUTF8 = saved))
  Sys.setenv(PYTHONUTF8 = "1")
  file <- file.path(folder, "arguments")
  .cait_write(arguments, file)
  words <- c(if (!is.null(python)) c("-P", "-m", "cait_rbridge.cli"), "--arguments", file)
  logs <- file.path(folder, c("stdout", "stderr"))
  status <- system2(command, shQuote(words), stdout = logs[1L], stderr = logs[2L])
  said <- lapply(logs, readLines, warn = FALSE, encoding = "UTF-8")
  notes <- said[[2L]]
  for (note in notes[startsWith(notes, "Warning: ")]) warning(substring(note, 10L), call. = FALSE)
  if (status != 0L) {
    ours <- cumsum(startsWith(notes, "Error: ")) > 0L
    cause <- if (any(ours)) notes[ours] else c(paste("cait failed with status", status), notes)
    stop(sub("^Error: ", "", paste(cause, collapse = "\n")), call. = FALSE)
  }
  paste(said[[1L]], collapse = "\n")
}

# For `cait --arguments`. A command line could hold only what R's locale can spell.
.cait_write <- function(arguments, file) {
  # Unmarked text that is valid UTF-8 is taken as that: the C locale cannot say what it is.
  recode <- Encoding(arguments) == "latin1" | !validUTF8(arguments)
  arguments[recode] <- enc2utf8(arguments[recode])
  bytes <- lapply(arguments, function(text) c(charToRaw(text), as.raw(0L)))
  writeBin(unlist(bytes, use.names = FALSE), file)
}

# The functions that fit.

cait <- function(formula, data, ..., subset, out = NULL, python = getOption("cait.python")) {
  trial <- read_trial(as_formula(formula, parent.frame()), data, environment())
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  out <- if (is.null(out)) file.path(folder, "out") else as_path(out, "out")
  done <- run_trial("fit", trial, out, python, folder)
  loadNamespace("rpart")
  fit <- readRDS(file.path(out, "tree.rds"))
  fit$summary <- done$text
  details <- readRDS(done$answer)
  used <- as.character(details$covariates)
  computed <- trial$computed[intersect(names(trial$computed), used)]
  fit$cait <- c(details, list(
    call = match.call(),
    model = read_bytes(file.path(out, "model.json")),
    report = read_bytes(file.path(out, "report.html")),
    rows = trial$data[used],
    kept = trial$kept,
    computed = computed,
    # It may hold much else, so it is kept only when predict() needs it.
    env = if (length(computed)) trial$env
  ))
  structure(fit, class = c("cait", "rpart"))
}

cait_compare <- function(formula, data, ..., subset, out = NULL,
                         python = getOption("cait.python")) {
  trial <- read_trial(as_formula(formula, parent.frame()), data, environment())
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  done <- run_trial("compare", trial, if (!is.null(out)) as_path(out, "out"), python, folder)
  answer <- readRDS(done$answer)
  structure(class = "cait_comparison", list(
    subgroups = list2DF(answer$subgroups),
    agreement = list2DF(answer$agreement),
    failures = vapply(answer$failures, identity, ""),
    summary = done$text
  ))
}

print.cait_comparison <- function(x, ...) {
  writeLines(x$summary)
  invisible(x)
}

run_trial <- function(command, trial, out, python, folder) {
  file <- file.path(folder, "data.rds")
  saveRDS(columns_to_send(trial), file, compress = FALSE)
  flags <- Map(as_flag, names(trial$flags), trial$flags, list(names(trial$data)))
  words <- c(command, file, if (!is.null(out)) paste0("--out=", out), unlist(flags))
  run_python(words, python, folder)
}

read_bytes <- function(file) readBin(file, "raw", file.size(file))

as_path <- function(path, name) {
  if (!is.character(path) || length(path) != 1L || is.na(path) || !nzchar(path)) {
    fail(name, " must be one path.")
  }
  path.expand(path)
}

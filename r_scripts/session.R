# What every call from Python shares.

# Errors and warnings go back as data: an R error must never cross Python's frames.
guarded_call <- function(fun, args) {
  errors <- notes <- character()
  value <- tryCatch(
    withCallingHandlers(
      do.call(fun, args, quote = TRUE),
      warning = function(w) {
        notes <<- c(notes, conditionMessage(w))
        invokeRestart("muffleWarning")
      },
      message = function(m) invokeRestart("muffleMessage")
    ),
    error = function(e) {
      errors <<- conditionMessage(e)
      NULL
    }
  )
  list(value, errors, notes)
}

# Loading a package can draw random numbers.
has_package <- function(name) with_seed(1L, requireNamespace(name, quietly = TRUE))

# Evaluates `code` under `seed`, and leaves the user's generator and its state as they were.
with_seed <- function(seed, code) {
  home <- globalenv()
  saved <- home[[".Random.seed"]]
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(RNGkind(kinds[1L], kinds[2L], kinds[3L]))
    if (is.null(saved)) rm(".Random.seed", envir = home) else home[[".Random.seed"]] <- saved
  })
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}

# In the C locale, usual in containers, R would mangle names and paths that are not ASCII.
with_utf8 <- function(code) {
  saved <- Sys.getlocale("LC_CTYPE")
  if (saved %in% c("C", "POSIX")) {
    on.exit(Sys.setlocale("LC_CTYPE", saved))
    for (locale in c("C.UTF-8", "en_US.UTF-8")) {
      if (nzchar(suppressWarnings(Sys.setlocale("LC_CTYPE", locale)))) break
    }
  }
  code
}

save_value <- function(value, path) with_utf8(saveRDS(value, path))

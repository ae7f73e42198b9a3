# Errors and warnings, with classes.

fail <- function(..., class = "cait_input_error") {
  stop(errorCondition(paste0(...), class = c(class, "cait_error")))
}

warn <- function(message) warning(warningCondition(message, class = "cait_warning"))

# Evaluates the user's expression, and names it if that fails.
evaluate <- function(expression, data, env) {
  tryCatch(eval(expression, data, env), error = function(e) {
    fail("Cannot compute ", deparse1(expression), ": ", conditionMessage(e))
  })
}

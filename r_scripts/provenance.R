versions <- function() c(format(getRversion()), format(utils::packageVersion("rpart")))

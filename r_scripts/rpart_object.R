# Build an rpart object from the description that bridge/rpart_object.py makes.
# Nothing in the result may refer to these scripts, since it is saved and read without them.

rpart_object <- function(tree) {
  loadNamespace("rpart") # registers print, plot and the other methods
  inner <- tree$column > 0L
  frame <- data.frame(
    var = c("<leaf>", tree$names)[tree$column + 1L],
    n = tree$frame$n, wt = as.numeric(tree$frame$n), dev = tree$frame$dev,
    yval = tree$frame$yval, complexity = tree$frame$complexity,
    ncompete = 0L, nsurrogate = as.integer(inner), goodness = tree$frame$goodness,
    row.names = tree$number
  )
  for (name in names(tree$table)) frame[[name]] <- tree$table[[name]]
  terms <- rpart_terms(tree)
  # Missing against present is a cut of is.na(x), which is a term of its own.
  gaps <- which(inner)[tree$on_gaps]
  frame$var[gaps] <- labels(terms)[tree$column[gaps] + length(tree$names)]
  cptable <- tree$cptable
  dimnames(cptable) <- list(seq_len(nrow(cptable)), c("CP", "nsplit", "rel error"))
  fit <- list(
    frame = frame, where = structure(which(!inner), names = tree$number[!inner]),
    call = call("rpart", formula = as.call(as.list(terms))), terms = terms,
    cptable = cptable, method = "anova", parms = NULL,
    control = rpart::rpart.control(cp = 0, maxcompete = 0L, maxsurrogate = 1L, xval = 0L),
    functions = rpart_functions(tree$response), numresp = 1L,
    model = stand_in_rows(tree, terms, frame[!inner, ]),
    ordered = structure(c(tree$ordered, logical(length(tree$names))), names = labels(terms))
  )
  if (any(inner)) fit <- c(fit, rpart_splits(tree, frame[inner, ], labels(terms)))
  extras <- tree$extras[setdiff(names(tree$extras), names(fit))]
  fit <- c(fit, lapply(extras, function(x) if (is.list(x)) list2DF(x) else x))
  xlevels <- Filter(length, structure(tree$levels, names = tree$names))
  structure(fit, xlevels = xlevels, class = "rpart")
}

save_rpart <- function(tree, path) with_utf8(saveRDS(rpart_object(tree), path))

# The terms of `response ~ x + ... + is.na(x) + ...`, over the columns that the tree uses.
rpart_terms <- function(tree) {
  symbols <- lapply(tree$names, as.name)
  inputs <- c(symbols, lapply(symbols, function(x) call("is.na", x)))
  response <- as.name(tree$response)
  formula_of <- function(y, xs) {
    call("~", y, if (length(xs)) Reduce(function(a, b) call("+", a, b), xs) else 1)
  }
  # terms() gives some names a meaning and escapes others, so it sees harmless ones.
  harmless <- lapply(sprintf("v%d", seq_along(inputs)), as.name)
  terms <- stats::terms(eval(formula_of(quote(y), harmless), baseenv()))
  parts <- attributes(terms)
  names <- c(tree$response, tree$names, vapply(inputs[-seq_along(symbols)], deparse1, ""))
  is_factor <- lengths(tree$levels) > 0L
  parts$variables <- as.call(c(quote(list), response, inputs))
  # Out of a CSV file, levels that look like numbers come as numbers, and gaps as blanks.
  read <- symbols
  read[is_factor] <- lapply(symbols[is_factor], function(x) {
    bquote(replace(as.character(.(x)), .(x) %in% "", NA))
  })
  for (j in which(nzchar(tree$dates))) {
    read[[j]] <- as.call(list(days_since_1970, symbols[[j]], tree$dates[[j]] == "day"))
  }
  inputs_read <- c(read, lapply(read, function(x) call("is.na", x)))
  parts$predvars <- as.call(c(quote(list), response, inputs_read))
  parts$term.labels <- names[-1L]
  if (length(inputs)) {
    # predict() finds its columns under these names, less one pair of backticks.
    dimnames(parts$factors) <- list(paste0("`", names, "`"), names[-1L])
  }
  classes <- c("numeric", ifelse(is_factor, "factor", "numeric"), rep("logical", length(symbols)))
  parts$dataClasses <- structure(classes, names = names)
  terms <- formula_of(response, inputs)
  attributes(terms) <- parts
  terms
}

# A cut in dates is a number of days, as a Date is. Times count by the clock that they show.
days_since_1970 <- quote((function(x, whole) {
  if (is.numeric(x)) {
    return(x)
  }
  text <- trimws(as.character(x))
  clock <- paste0(sub("T", " ", text), ifelse(grepl(":", text), ":00", " 00:00:00"))
  days <- as.numeric(as.POSIXct(clock, "UTC", format = "%Y-%m-%d %H:%M:%S")) / 86400
  odd <- !is.na(text) & nzchar(text) & (is.na(days) | !grepl("^[0-9]{4}-", text))
  if (any(odd)) stop("Write dates like 2021-03-24, not ", text[odd][1L], ".", call. = FALSE)
  if (whole) floor(days) else days
}))

# Each split is followed by a surrogate on is.na(x), which sends missing values their way.
rpart_splits <- function(tree, nodes, labels) {
  column <- tree$column[tree$column > 0L]
  counts <- lengths(tree$sides)
  is_factor <- counts > 0L & !tree$on_gaps
  primary <- cbind(
    count = nodes$n,
    ncat = ifelse(is_factor, counts, ifelse(tree$below_left, -1, 1)),
    improve = ifelse(nodes$dev > 0, nodes$goodness / nodes$dev, 0),
    index = ifelse(is_factor, cumsum(is_factor), ifelse(tree$on_gaps, 0.5, tree$cut)),
    adj = 0
  )
  surrogate <- cbind(0, ifelse(tree$missing_left, 1, -1), 0, 0.5, 0)
  splits <- rbind(primary, surrogate)
  is_na <- column + length(tree$names)
  rownames(splits) <- labels[c(ifelse(tree$on_gaps, is_na, column), is_na)]
  importance <- vapply(split(nodes$goodness, nodes$var), sum, 0)
  result <- list(
    splits = splits[order(rep(seq_along(column), 2L)), ],
    variable.importance = sort(importance, decreasing = TRUE)
  )
  if (any(is_factor)) {
    padded <- lapply(tree$sides[is_factor], function(x) c(x, rep(2L, max(counts) - length(x))))
    result$csplit <- do.call(rbind, padded)
  }
  result
}

# partykit and rpart.plot want the data. They get one row a leaf, weighted by its size.
stand_in_rows <- function(tree, terms, leaves) {
  n <- nrow(leaves)
  columns <- Map(function(levels, ordered) {
    # Not a whole number or NA, which would make rpart.plot round the cuts.
    if (is.null(levels)) rep(0.5, n) else factor(rep(NA, n), levels, ordered = ordered)
  }, tree$levels, tree$ordered)
  rows <- c(list(leaves$yval), columns, rep(list(logical(n)), length(columns)), list(leaves$wt))
  names(rows) <- c(tree$response, labels(terms), "(weights)")
  structure(rows, row.names = rownames(leaves), terms = terms, class = "data.frame")
}

rpart_functions <- function(response) {
  eval(bquote(list(
    summary = function(yval, dev, wt, ylevel, digits) {
      paste0("  ", .(response), "=", signif(yval, digits))
    },
    text = function(yval, dev, wt, ylevel, digits, n, use.n) {
      paste0(signif(yval, digits), if (use.n) paste0("\nn=", n))
    }
  )), baseenv())
}

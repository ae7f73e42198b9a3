# Times an R peer: Rscript peers.R anova|glmtree FILE COLUMNS. Prints seconds, then bytes.
# FILE holds doubles by column: the outcome, the arm, then the covariates.
args <- commandArgs(TRUE)
data <- as.data.frame(matrix(readBin(args[2], "double", file.size(args[2]) / 8), ncol = as.integer(args[3])))
names(data) <- c("y", "a", paste0("x", seq_len(ncol(data) - 2L)))
terms <- paste(names(data)[-(1:2)], collapse = " + ")
limits <- rpart::rpart.control(
  minbucket = 30, minsplit = 90, cp = 0, xval = 0, maxcompete = 0, maxsurrogate = 0
)
work <- if (args[1] == "anova") {
  function() rpart::rpart(as.formula(paste("y ~", terms)), data, method = "anova", control = limits)
} else {
  library(partykit)
  function() glmtree(as.formula(paste("y ~ a +", terms, "|", terms)), data)
}
cpu <- function() sum(proc.time()[1:2])

# The clock ticks in milliseconds, so quick work is timed in runs of at least 0.1 seconds.
times <- numeric()
begun <- cpu()
while (!length(times) || cpu() - begun < 2) {
  start <- cpu()
  runs <- 0
  while (cpu() - start < 0.1) {
    work()
    runs <- runs + 1
  }
  times <- c(times, (cpu() - start) / runs)
}
status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status") else "VmHWM: 0"
cat(median(times), 1024 * as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE))))

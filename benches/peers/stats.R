# R's own samplers, with its default generator and its fastest normal method, which rgamma uses too.
# The protocol is described in external.py.
workloads <- list(
  "gamma" = function(count) rgamma(count, shape = 2, scale = 2),
  "gamma-half" = function(count) rgamma(count, shape = 0.5),
  "normal" = function(count) rnorm(count),
  "beta" = function(count) rbeta(count, 2.5, 6)
)

reply <- function(text) {
  cat(text, "\n", sep = "")
  flush(stdout())
}

exchange_path <- commandArgs(trailingOnly = TRUE)[1]
set.seed(1, normal.kind = "Kinderman-Ramage")
requests <- file("stdin", open = "r")
reply(paste(getRversion(), RNGkind()[1], RNGkind()[2], sep = ", "))

while (length(line <- readLines(requests, n = 1)) == 1) {
  words <- strsplit(line, " ")[[1]]
  draw <- workloads[[words[2]]]
  count <- as.numeric(words[3])
  if (words[1] == "whole") {
    start <- Sys.time()
    for (i in seq_len(as.numeric(words[4]))) draw(count)
    reply(as.numeric(Sys.time() - start, units = "secs"))
  } else if (words[1] == "draws") {
    writeBin(draw(count), exchange_path)
    reply(0)
  } else {
    stop("unknown request: ", line)
  }
}

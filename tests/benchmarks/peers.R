# Times an installed R package. Prints "name seconds" lines, and nothing if it is not installed.
arguments <- commandArgs(trailingOnly = TRUE)

if (arguments[1] == "lbspr" && requireNamespace("LBSPR", quietly = TRUE)) {
  suppressMessages(library(LBSPR))
  counts <- as.matrix(read.csv(arguments[2], header = FALSE))
  life <- new("LB_pars", verbose = FALSE)
  life@Linf <- 100; life@MK <- 1.5; life@L50 <- 60; life@L95 <- 70; life@BinWidth <- 1
  # The optimiser's own share is clocked inside each call.
  clock <- new.env()
  suppressMessages(trace(
    "optim", where = asNamespace("LBSPR"), print = FALSE,
    tracer = quote(clock$from <- Sys.time()),
    exit = quote(clock$spent <- clock$spent + as.numeric(Sys.time() - clock$from, units = "secs"))
  ))
  for (model in c("absel", "GTG")) {
    times <- sapply(seq_len(nrow(counts)), function(row) {
      lengths <- new("LB_lengths", verbose = FALSE)
      lengths@LMids <- seq_len(ncol(counts)) - 0.5
      lengths@LData <- matrix(as.numeric(counts[row, ])); lengths@Years <- 1; lengths@NYears <- 1
      clock$spent <- 0
      whole <- system.time(LBSPRfit(life, lengths, Control = list(modtype = model), verbose = FALSE))
      c(whole[["elapsed"]], clock$spent)
    })[, -1]
    cat(paste0(model, "_whole"), median(times[1, ]), "\n")
    cat(paste0(model, "_optimiser"), median(times[2, ]), "\n")
  }
  cat("version", as.character(packageVersion("LBSPR")), "\n")
}

if (arguments[1] == "msetool" && requireNamespace("DLMtool", quietly = TRUE)) {
  suppressMessages(library(DLMtool))  # it holds Itarget1, and loads MSEtool
  model <- MSEtool::testOM
  model@nsim <- 24; model@interval <- 1; model@maxage <- 29  # ages 0 to 29
  history <- MSEtool::Simulate(model, silent = TRUE)
  Rprof(profile <- tempfile(), interval = 0.01)
  whole <- system.time(MSEtool::Project(history, MPs = "Itarget1", silent = TRUE))[["elapsed"]]
  Rprof(NULL)
  shares <- summaryRprof(profile)$by.total
  cat("whole", whole / (model@nsim * model@proyears), "\n")
  cat("dynamics_share", shares['"CalcMPDynamics"', "total.pct"] / 100, "\n")
  cat("data_share", shares['"updateData"', "total.pct"] / 100, "\n")
  cat("version", as.character(packageVersion("MSEtool")), "\n")
}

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

if (arguments[1] == "eqsim" && requireNamespace("msy", quietly = TRUE)) {
  suppressMessages({library(FLCore); library(msy)})
  data(icesStocks)
  set.seed(1)
  years <- c(2004, 2013)
  fitting <- system.time(fit <- eqsr_fit(icesStocks$saiNS, 1000, c("Ricker", "Segreg")))
  running <- system.time(run <- eqsim_run(
    fit, bio.years = years, sel.years = years, Fcv = 0.24, Fphi = 0.42, Blim = 106000,
    Bpa = 200000, Fscan = seq(0, 1.2, len = 40), verbose = FALSE
  ))
  cat("whole", fitting[["elapsed"]] + running[["elapsed"]], "\n")
  cat("cpu", sum(fitting[1:2], running[1:2]), "\n")
  cat("f_msy", run$Refs2["lanF", "medianMSY"], "\n")
  cat("f05", run$Refs["catF", "F05"], "\n")
  cat("f50", run$Refs["catF", "F50"], "\n")
  cat("version", as.character(packageVersion("msy")), "\n")
}

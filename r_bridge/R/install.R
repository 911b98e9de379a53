# Install whichever of the eight learners' packages R lacks.
#   --check   install nothing; exit 0 if nothing is missing
#   --reach   install nothing; exit 0 if the package repository answers

packages <- c("nnls", "gam", "glmnet", "earth", "ranger", "nnet", "xgboost", "SuperLearner")

lacking <- function() {
  absent <- packages[!vapply(packages, requireNamespace, logical(1), quietly = TRUE)]
  # Before 2.0-40, SL.xgboost fails with xgboost 3.
  if (!any(c("SuperLearner", "xgboost") %in% absent) &&
      packageVersion("xgboost") >= "2" && packageVersion("SuperLearner") < "2.0.40") {
    absent <- c(absent, "SuperLearner")
  }
  absent
}

give_up <- function(...) {
  message(...)
  quit(status = 1)
}

mode <- commandArgs(trailingOnly = TRUE)
if ("--check" %in% mode) quit(status = length(suppressMessages(lacking())) > 0)

repos <- getOption("repos")
if (is.null(repos) || "@CRAN@" %in% repos) {
  # No mirror is set, so take the first on R's own list.
  repos <- c(repos[repos != "@CRAN@"], CRAN = getCRANmirrors(local.only = TRUE)$URL[1])
}
reachable <- function() nrow(suppressWarnings(available.packages(repos = repos))) > 0
if ("--reach" %in% mode) quit(status = !reachable())

wanted <- suppressMessages(lacking())
too_old <- "xgboost" %in% wanted && getRversion() < "4.3"
if (too_old) wanted <- setdiff(wanted, "xgboost")

if (length(wanted) > 0) {
  if (!reachable()) give_up("CRAN does not answer. Check the network and options(\"repos\") in R.")
  target <- .libPaths()[1]
  if (file.access(target, 2) != 0) {
    target <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
    dir.create(target, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(target, .libPaths()))
  }
  message("Installing into ", target, ": ", toString(wanted),
          if ("xgboost" %in% wanted) ". Compiling xgboost takes several minutes.")
  if (!grepl("-j", Sys.getenv("MAKEFLAGS"))) {
    Sys.setenv(MAKEFLAGS = paste0("-j", min(4, parallel::detectCores(), na.rm = TRUE)))
  }
  install.packages(wanted, lib = target, repos = repos, quiet = TRUE)
}

if (too_old) {
  give_up("CRAN's xgboost needs R 4.3, and this is R ", getRversion(), ". Install a newer R; ",
          "or, on Debian 12, run `make setup` in a checkout; or run ",
          "remotes::install_version(\"xgboost\", \"1.7.11.1\") in R.")
}
left <- suppressMessages(lacking())
if (length(left) > 0) {
  give_up("These did not install: ", toString(left),
          ". Run install.packages() on them in R to see why.")
}
message("R has all eight learners' packages.")

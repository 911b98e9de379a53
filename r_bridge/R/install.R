# Install whichever of the eight learners' packages R lacks.
#   --list    install nothing; print each package's name, version and problem
#   --check   install nothing; exit 0 if nothing is missing
#   --reach   install nothing; exit 0 if the package repository answers

packages <- c("nnls", "gam", "glmnet", "earth", "ranger", "nnet", "xgboost", "SuperLearner")

version_of <- function(package) {
  version <- suppressWarnings(packageDescription(package, fields = "Version"))
  if (is.na(version)) "" else version
}

problem_of <- function(package) {
  if (version_of(package) == "") return("is not installed")
  failure <- tryCatch(suppressMessages(loadNamespace(package)), error = conditionMessage)
  if (is.character(failure)) return(paste0("does not load (", gsub("\\s+", " ", failure), ")"))
  if (package == "SuperLearner" && packageVersion(package) < "2.0.40" &&
      version_of("xgboost") != "" && packageVersion("xgboost") >= "2") {
    return("is older than 2.0-40, so its SL.xgboost fails with this xgboost")
  }
  ""
}

# Asked of a new process: a package that is loaded here would hide its update, and on Windows
# could not be replaced.
lacking <- function() {
  this_file <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
  this_file <- gsub("~+~", " ", this_file, fixed = TRUE)
  lines <- system2(file.path(R.home("bin"), "Rscript"), c(shQuote(this_file), "--list"),
                   stdout = TRUE)
  ready <- sub("^package\t([^\t]+)\t.*", "\\1", grep("^package\t.*\t$", lines, value = TRUE))
  setdiff(packages, ready)
}

give_up <- function(...) {
  message(...)
  quit(status = 1)
}

mode <- commandArgs(trailingOnly = TRUE)
if ("--list" %in% mode) {
  for (name in packages) {
    cat("", paste("package", name, version_of(name), problem_of(name), sep = "\t"), "", sep = "\n")
  }
  quit()
}
if ("--check" %in% mode) quit(status = any(vapply(packages, problem_of, character(1)) != ""))

repos <- getOption("repos")
if (is.null(repos) || "@CRAN@" %in% repos) {
  # No mirror is set, so take the first on R's own list.
  repos <- c(repos[repos != "@CRAN@"], CRAN = getCRANmirrors(local.only = TRUE)$URL[1])
}
reachable <- function() nrow(suppressWarnings(available.packages(repos = repos))) > 0
if ("--reach" %in% mode) quit(status = !reachable())

wanted <- lacking()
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
  locks <- list.files(target, "^00LOCK", full.names = TRUE)
  if (length(locks) > 0) {
    message("An installation was interrupted, or is still running. If this one fails, delete ",
            toString(locks), " and try again.")
  }
  install.packages(wanted, lib = target, repos = repos, quiet = TRUE)
}

if (too_old) {
  give_up("CRAN's xgboost needs R 4.3, and this is R ", getRversion(), ". Install a newer R; ",
          "or, on Debian 12, run `make setup` in a checkout; or run ",
          "remotes::install_version(\"xgboost\", \"1.7.11.1\") in R.")
}
left <- if (length(wanted) > 0) lacking()
if (length(left) > 0) {
  give_up("These did not install: ", toString(left),
          ". Run install.packages() on them in R to see why.")
}
message("R has all eight learners' packages.")

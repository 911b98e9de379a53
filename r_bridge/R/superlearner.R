# The R side of the bridge. Python calls these functions through respond().

unavailable <- function(...) {
  stop(structure(class = c("unavailable", "error", "condition"), list(message = paste0(...))))
}

# Run a function, and return its values, its warnings or its error as a list of plain vectors.
respond <- function(fun, ...) {
  warnings <- character()
  reply <- tryCatch(
    withCallingHandlers(
      fun(...),
      warning = function(condition) {
        warnings <<- c(warnings, conditionMessage(condition))
        tryInvokeRestart("muffleWarning")
      },
      message = function(condition) tryInvokeRestart("muffleMessage")
    ),
    unavailable = function(condition) list(unavailable = conditionMessage(condition)),
    error = function(condition) list(error = conditionMessage(condition))
  )
  reply$warnings <- unique(c(reply$warnings, warnings))
  lapply(Filter(length, reply), function(x) if (is.character(x)) enc2utf8(x) else as.double(x))
}

STANDARD_PACKAGES <- c("SuperLearner", "nnls", "gam", "glmnet", "earth", "ranger", "nnet", "xgboost")

load_packages <- function() list(loaded = vapply(STANDARD_PACKAGES, requireNamespace, TRUE))

is_installed <- function(package) nzchar(system.file(package = package))

require_packages <- function(packages) {
  absent <- packages[!vapply(packages, is_installed, logical(1))]
  if (length(absent) == 0) return(invisible())
  remedy <- if (all(absent %in% STANDARD_PACKAGES)) "Run `cipsdid setup-r`." else
    paste0("In R, run install.packages(", deparse1(absent), ").")
  if ("xgboost" %in% absent && getRversion() < "4.3") {
    remedy <- paste0(
      remedy, " CRAN's xgboost needs R 4.3, and this is R ", getRversion(), ": install a newer ",
      "R; or, on Debian 12, run `make setup` in a checkout; or run ",
      "remotes::install_version(\"xgboost\", \"1.7.11.1\") in R."
    )
  }
  unavailable("R lacks these packages: ", toString(absent), ". ", remedy)
}

# glmnet refuses a single column, and ignores a constant one.
glmnet_for_any_width <- function(X, newX, ...) {
  if (ncol(X) == 1) X$padding <- newX$padding <- 0
  SuperLearner::SL.glmnet(X = X, newX = newX, ...)
}

# Where SuperLearner looks for wrappers and screeners: the user's, and then its own.
wrapper_environment <- function(code) {
  require_packages(c("SuperLearner", "nnls"))
  tryCatch(library(SuperLearner), error = function(condition) {
    unavailable("SuperLearner does not load (", conditionMessage(condition), "). Reinstall it.")
  })
  standard <- list2env(list(SL.glmnet = glmnet_for_any_width), parent = asNamespace("SuperLearner"))
  env <- new.env(parent = standard)
  tryCatch(eval(parse(text = code, keep.source = FALSE), env), error = function(condition) {
    unavailable("The wrappers' source file stops with: ", conditionMessage(condition))
  })
  env
}

find_method <- function(name, env) {
  method <- get(name, env)
  if (is.function(method)) method() else method
}

matches <- function(pattern, text) {
  unique(unlist(regmatches(text, gregexpr(pattern, text, perl = TRUE))))
}

# binomial() takes weights for numbers of trials, and warns of survey weights, which it fits well.
allowing_fractional_weights <- function(fitting) {
  translated <- gettextf("non-integer #successes in a %s glm!", "binomial", domain = "R-stats")
  withCallingHandlers(fitting, warning = function(condition) {
    text <- conditionMessage(condition)
    if (text == translated || startsWith(text, "non-integer #successes")) {
      tryInvokeRestart("muffleWarning")
    }
  })
}

# Wrappers paste column names into formulas, so the names are ours and not the user's.
as_frame <- function(values, width) {
  setNames(as.data.frame(matrix(values, ncol = width)), paste0("x", seq_len(width)))
}

family_of <- function(binary) if (binary) stats::binomial() else stats::gaussian()

start_stream <- function(seed) {
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
}

# One call of SuperLearner(), which finds the wrappers in `env`.
fit_in <- function(env, wrappers, screeners, method, x, y, new_x, binary, ids, folds, seed,
                   weights = NULL) {
  # SuperLearner runs each wrapper under try(), which prints the reason for a failure here.
  failures <- textConnection(NULL, "w")
  before <- options(try.outFile = failures)
  on.exit({
    options(before)
    close(failures)
  })
  reasons <- function() {
    text <- paste(textConnectionValue(failures), collapse = "\n")
    sub("(?s)^Error in .*? : ", "Error: ", matches("(?s)Error.*?(?=\nError|$)", text), perl = TRUE)
  }

  rows <- unname(split(seq_along(y), folds))
  width <- length(x) / length(y)
  start_stream(seed)
  fit <- tryCatch(
    allowing_fractional_weights(SuperLearner::SuperLearner(
      Y = y, X = as_frame(x, width), newX = as_frame(new_x, width), family = family_of(binary),
      SL.library = unname(Map(c, wrappers, screeners)), method = find_method(method, env),
      id = ids, obsWeights = weights, cvControl = list(V = length(rows), validRows = rows),
      control = list(saveFitLibrary = FALSE), env = env
    )),
    error = function(condition) {
      stop(paste(c(conditionMessage(condition), unique(reasons())), collapse = ". "))
    }
  )
  failed <- fit$errorsInCVLibrary | fit$errorsInLibrary
  if (all(failed)) stop(paste(c("Every wrapper failed", unique(reasons())), collapse = ". "))
  risks <- replace(fit$cvRisk, failed, NaN)
  best <- order(failed, risks)[1]
  list(predictions = fit$SL.predict, weights = fit$coef, risks = risks, failed = failed,
       least_risk_predictions = fit$library.predict[, best],
       warnings = if (any(failed)) reasons())
}

fit_library <- function(code, ...) fit_in(wrapper_environment(code), ...)

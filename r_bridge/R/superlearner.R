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

is_installed <- function(package) nzchar(system.file(package = package))

require_packages <- function(packages) {
  absent <- packages[!vapply(packages, is_installed, logical(1))]
  if (length(absent) == 0) return(invisible())
  standard <- c("SuperLearner", "nnls", "gam", "glmnet", "earth", "ranger", "nnet", "xgboost")
  remedy <- if (all(absent %in% standard)) "Run `cipsdid setup-r`." else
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

# The R code of the named objects and of what they use in turn, outside other packages.
definitions <- function(names, env) {
  places <- list(env, asNamespace("SuperLearner"), globalenv())
  found <- list()
  while (length(names) > 0) {
    name <- names[1]
    names <- names[-1]
    place <- Find(function(place) exists(name, place, inherits = FALSE), places)
    if (is.null(place) || name %in% names(found)) next
    object <- get(name, place)
    found[[name]] <- deparse1(object, "\n", control = c("keepInteger", "showAttributes", "digits17"))
    if (is.function(object) && !is.primitive(object)) {
      names <- c(names, all.names(body(object)), unlist(lapply(formals(object), all.names)))
      home <- environment(object)  # a wrapper made by a function keeps its settings here
      if (!isNamespace(home) && !any(vapply(places, identical, logical(1), home))) {
        found[[name]] <- paste(found[[name]], deparse1(as.list(home, sorted = TRUE)))
      }
    }
  }
  unlist(found)
}

matches <- function(pattern, text) {
  unique(unlist(regmatches(text, gregexpr(pattern, text, perl = TRUE))))
}

describe_library <- function(wrappers, code) {
  env <- wrapper_environment(code)
  for (wrapper in wrappers) {
    if (!exists(wrapper, env, mode = "function")) {
      unavailable("R has no wrapper named '", wrapper, "'. SuperLearner::listWrappers() lists ",
                  "the standard ones; for your own, give the file that defines it as the source.")
    }
  }
  text <- definitions(wrappers, env)
  loader <- "\\b(SL[.]require|require|requireNamespace|library)[(]\"?\\K[A-Za-z][\\w.]+(?=[\")])"
  needed <- matches(paste0(loader, "|\\b[A-Za-z][\\w.]+(?=::)"),
                    text[names(text) != ".SL.require"])
  packages <- unique(c("SuperLearner", "nnls", needed))
  require_packages(packages)
  packages <- union(packages, Filter(is_installed, matches(loader, code)))
  if ("SL.xgboost" %in% names(text) && packageVersion("xgboost") >= "2" &&
      packageVersion("SuperLearner") < "2.0.40") {
    unavailable("SL.xgboost of SuperLearner ", packageVersion("SuperLearner"), " fails with ",
                "xgboost ", packageVersion("xgboost"), ". Run `cipsdid setup-r` to update it.")
  }
  versions <- vapply(packages, function(name) packageDescription(name)$Version, character(1))
  list(packages = c("R", packages), versions = c(as.character(getRversion()), unname(versions)),
       definitions = c(code, paste(names(text), "<-", text)))
}

fit_library <- function(wrappers, code, x, y, new_x, binary, ids, folds, seed) {
  env <- wrapper_environment(code)
  # Wrappers paste column names into formulas, so the names are ours and not the user's.
  width <- length(x) / length(y)
  as_frame <- function(values) {
    setNames(as.data.frame(matrix(values, ncol = width)), paste0("x", seq_len(width)))
  }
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
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  fit <- tryCatch(
    SuperLearner::SuperLearner(
      Y = y, X = as_frame(x), newX = as_frame(new_x),
      family = if (binary) stats::binomial() else stats::gaussian(),
      SL.library = wrappers, method = SuperLearner::method.NNLS(), id = ids,
      cvControl = list(V = length(rows), validRows = rows),
      control = list(saveFitLibrary = FALSE), env = env
    ),
    error = function(condition) {
      stop(paste(c(conditionMessage(condition), unique(reasons())), collapse = ". "))
    }
  )
  failed <- fit$errorsInCVLibrary | fit$errorsInLibrary
  if (all(failed)) stop(paste(c("Every wrapper failed", unique(reasons())), collapse = ". "))
  risks <- replace(fit$cvRisk, failed, NaN)
  list(predictions = fit$SL.predict, weights = fit$coef, risks = risks, failed = failed,
       least_risk_predictions = fit$library.predict[, which.min(risks)],
       warnings = if (any(failed)) reasons())
}

# Which members of a library ignore survey weights, by a trial on made-up data.

TRIAL_ROWS <- 80

trial_data <- function(binary) {
  start_stream(1)
  x <- stats::rnorm(TRIAL_ROWS * 4)
  index <- x[seq_len(TRIAL_ROWS)] + stats::rnorm(TRIAL_ROWS)
  list(Y = if (binary) 1 * (index > 0) else index, X = as_frame(x, 4), newX = as_frame(x, 4),
       family = family_of(binary), id = seq_len(TRIAL_ROWS))
}

# Whether weights change what `fit(data)` gives; NA if it cannot fit these data at all.
responds <- function(fit, data) {
  attempt <- function(weights) {
    start_stream(1)
    tryCatch(as.numeric(fit(c(data, list(obsWeights = weights / mean(weights))))),
             error = function(condition) NULL)
  }
  plain <- attempt(rep(1, TRIAL_ROWS))
  if (is.null(plain)) return(NA)
  weighted <- attempt(1 + 4 * ((data$Y > 0) == (data$X$x2 > -0.5)))
  !is.null(weighted) && !isTRUE(all.equal(plain, weighted, tolerance = 1e-10))
}

wrapper_responds <- function(name, env, data) {
  found <- responds(function(data) do.call(get(name, env), data)$pred, data)
  # One that needs the user's own columns can only be read.
  if (is.na(found)) any(grepl("obsWeights", definitions(name, env), fixed = TRUE)) else found
}

method_responds <- function(name, env, data) {
  method <- find_method(name, env)
  for (package in method$require) library(package, character.only = TRUE)
  z <- stats::plogis(cbind(data$X$x1 + data$X$x2, data$X$x1 - data$X$x2, data$X$x1 + data$X$x3))
  !isFALSE(responds(function(data) {
    method$computeCoef(Z = z, Y = data$Y, libraryNames = c("a", "b", "c"), verbose = FALSE,
                       obsWeights = data$obsWeights, errorsInLibrary = logical(3),
                       control = SuperLearner::SuperLearner.control())$coef
  }, data))
}

ignoring_weights <- function(wrappers, method, code, binary) {
  env <- wrapper_environment(code)
  data <- trial_data(binary)
  ignoring <- Filter(function(name) !wrapper_responds(name, env, data), unique(wrappers))
  list(names = c(ignoring, if (!method_responds(method, env, data)) method), tried = TRUE)
}

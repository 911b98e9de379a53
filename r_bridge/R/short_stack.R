# Short-stacking: the two halves of SuperLearner(), for folds that are the caller's.

# One wrapper behind its screener, each called as SuperLearner() calls it.
fit_member <- function(wrapper, screener, code, x, y, new_x, binary, ids, seed,
                       weights = rep(1, length(y))) {
  env <- wrapper_environment(code)
  width <- length(x) / length(y)
  data <- list(Y = y, X = as_frame(x, width), family = family_of(binary), id = ids,
               obsWeights = weights)
  run <- function(name) allowing_fractional_weights(do.call(get(name, env), data))
  start_stream(seed)
  kept <- tryCatch(as.logical(run(screener)), error = function(condition) {
    warning("The screener ", screener, " failed, so every column was kept: ",
            conditionMessage(condition))
    TRUE
  })
  tryCatch({
    if (anyNA(kept)) stop("the screener ", screener, " gave NA for a column")
    data$X <- data$X[, kept, drop = FALSE]
    data$newX <- as_frame(new_x, width)[, kept, drop = FALSE]
    predictions <- run(wrapper)$pred
    if (length(predictions) != nrow(data$newX)) stop(wrapper, " gave no prediction for each row")
    list(predictions = predictions)
  }, error = function(condition) list(warnings = paste("Error:", conditionMessage(condition))))
}

# The method's weights from the members' held-out predictions `z`, applied to their `predictions`.
weigh_members <- function(names, method, code, z, y, predictions, weights = rep(1, length(y))) {
  method <- find_method(method, wrapper_environment(code))
  for (package in method$require) library(package, character.only = TRUE)
  control <- SuperLearner::SuperLearner.control()
  found <- method$computeCoef(
    Z = matrix(z, ncol = length(names)), Y = y, libraryNames = names, obsWeights = weights,
    control = control, verbose = FALSE, errorsInLibrary = logical(length(names))
  )
  predictions <- matrix(predictions, ncol = length(names))
  list(predictions = method$computePred(predY = predictions, coef = found$coef, control = control),
       weights = found$coef, risks = found$cvRisk, failed = logical(length(names)),
       least_risk_predictions = predictions[, order(found$cvRisk)[1]])
}

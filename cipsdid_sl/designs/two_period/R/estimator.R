# The estimator of Li and Matsushita, "Efficient difference-in-differences estimation under
# partial interference with incremental propensity score policies", in R and SuperLearner alone.

suppressPackageStartupMessages(library(SuperLearner))

BOUND <- 0.05

## Nuisances ----------------------------------------------------------------------------------

# Where SuperLearner looks for wrappers: among those in the file `source`, and then its own.
wrapper_environment <- function(source = "") {
  standard <- new.env(parent = asNamespace("SuperLearner"))
  # glmnet refuses a single column, and ignores a constant one.
  standard$SL.glmnet <- function(X, newX, ...) {
    if (ncol(X) == 1) X$padding <- newX$padding <- 0
    SuperLearner::SL.glmnet(X = X, newX = newX, ...)
  }
  env <- new.env(parent = standard)
  if (nzchar(source)) eval(parse(source, encoding = "UTF-8", keep.source = FALSE), env)
  env
}

# Of the rows in `train`: which columns vary, and whether there is anything to learn.
varying <- function(x, train) apply(x[train, , drop = FALSE], 2, function(values) any(values != values[1]))
is_plain <- function(y, x, train) !any(varying(x, train)) || all(y[train] == y[train][1])

as_frame <- function(x, columns) {
  setNames(as.data.frame(x[, columns, drop = FALSE]), paste0("x", 1:sum(columns)))
}

start_stream <- function(seed) {
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
}

# Fit on the rows in `train`, and predict at `new_x`. A learner is a list of library, method and env.
super_learner <- function(learner, y, x, new_x, family, train, cluster, inner_fold, seed) {
  if (is_plain(y, x, train)) {
    return(list(SL.predict = rep(mean(y[train]), nrow(new_x)), coef = c(mean = 1), cvRisk = NA))
  }
  varies <- varying(x, train)
  rows <- unname(split(seq_len(sum(train)), inner_fold[train]))
  start_stream(seed)
  fit <- SuperLearner(
    Y = y[train], X = as_frame(x[train, , drop = FALSE], varies), newX = as_frame(new_x, varies),
    family = family, SL.library = learner$library, method = get(learner$method, learner$env),
    id = cluster[train] - 1, cvControl = list(V = length(rows), validRows = rows),
    control = list(saveFitLibrary = FALSE), env = learner$env
  )
  failed <- fit$errorsInCVLibrary | fit$errorsInLibrary
  if (any(failed)) message("Failed in one fit: ", toString(fit$libraryNames[failed]))
  fit
}

# One member, which is a wrapper and perhaps a screener. It predicts NA if it fails.
one_member <- function(member, env, y, x, new_x, family, train, cluster, seed) {
  if (is_plain(y, x, train)) return(rep(mean(y[train]), nrow(new_x)))
  varies <- varying(x, train)
  data <- list(Y = y[train], X = as_frame(x[train, , drop = FALSE], varies), family = family,
               id = cluster[train] - 1, obsWeights = rep(1, sum(train)))
  start_stream(seed)
  kept <- tryCatch(do.call(get(c(member, "All")[2], env), data), error = function(condition) TRUE)
  if (anyNA(as.logical(kept))) return(rep(NA, nrow(new_x)))
  data$X <- data$X[as.logical(kept)]
  data$newX <- as_frame(new_x, varies)[names(data$X)]
  tryCatch(as.numeric(do.call(get(member[1], env), data)$pred),
           error = function(condition) rep(NA, nrow(new_x)))
}

# Short-stacking: each member is fitted once without each outer fold, and one set of weights comes
# from the held-out predictions. Returns a fit for each fold, like those of super_learner().
short_stack <- function(learner, y, x, new_x, family, outer_fold, cluster, seeds) {
  folds <- sort(unique(outer_fold))
  if (all(vapply(folds, function(fold) is_plain(y, x, outer_fold != fold), logical(1)))) {
    return(lapply(folds, function(fold) super_learner(learner, y, x, new_x, family, outer_fold != fold)))
  }
  names <- vapply(learner$library, function(member) paste0(member[1], "_", c(member, "All")[2]), "")
  Z <- matrix(NA_real_, length(y), length(names))
  predicted <- list()
  for (fold in folds) {
    held <- outer_fold == fold
    both <- sapply(learner$library, one_member, learner$env, y, x, rbind(x[held, , drop = FALSE], new_x),
                   family, !held, cluster, seeds[fold])
    Z[held, ] <- both[seq_len(sum(held)), ]
    predicted[[fold]] <- both[-seq_len(sum(held)), , drop = FALSE]
  }
  works <- is.finite(colSums(Z) + Reduce(`+`, lapply(predicted, colSums)))
  if (!all(works)) message("Failed in some fold: ", toString(names[!works]))
  method <- get(learner$method, learner$env)
  if (is.function(method)) method <- method()
  for (package in method$require) library(package, character.only = TRUE)
  found <- method$computeCoef(
    Z = Z[, works, drop = FALSE], Y = y, libraryNames = names[works], obsWeights = rep(1, length(y)),
    control = SuperLearner.control(), verbose = FALSE, errorsInLibrary = !works[works]
  )
  lapply(predicted, function(each) list(
    SL.predict = method$computePred(predY = each[, works, drop = FALSE], coef = found$coef,
                                    control = SuperLearner.control()),
    coef = setNames(replace(0 * works, works, found$coef), names),
    cvRisk = replace(NA * works, works, found$cvRisk)
  ))
}

## Efficient influence functions --------------------------------------------------------------

# Returns clusters by effects (DATT and SATT) by policies. Units lie cluster by cluster, in member
# order, and clusters are numbered from 1. A is the treatment, dY the outcome's change and X the
# covariates. predict_nuisance(nuisance, fold, y, x, new_x, family) fits without that fold.
cluster_scores <- function(cluster, A, dY, X, outer_fold, policies, predict_nuisance) {
  first <- match(cluster, cluster)
  j <- seq_along(cluster) - first + 1
  n <- tabulate(cluster)[cluster]
  slots <- max(n)

  # For each unit, the values of its cluster's k-th member, or 0 if there is none.
  of_member <- function(values, k) {
    as.matrix(values)[first + pmin(k, n) - 1, , drop = FALSE] * (k <= n)
  }
  by_position <- function(values) do.call(cbind, lapply(seq_len(slots), of_member, values = values))

  shared <- colSums(X != X[first, , drop = FALSE]) == 0
  W <- cbind(j, n, by_position(X[, !shared, drop = FALSE]), X[, shared, drop = FALSE])
  is_peer <- outer(j, seq_len(slots), "!=") & outer(n, seq_len(slots), ">=")
  peer_A <- by_position(A) * is_peer

  # One line for each unit and each configuration of its peers' treatments.
  patterns <- as.matrix(expand.grid(rep(list(0:1), slots)))
  possible <- which(patterns %*% t(!is_peer) == 0, arr.ind = TRUE)
  unit <- possible[, 2]
  config <- patterns[possible[, 1], , drop = FALSE]
  observed <- which(rowSums(config != peer_A[unit, , drop = FALSE]) == 0)
  unexposed <- which(rowSums(config) == 0)

  over_configurations <- function(values) as.numeric(rowsum(values, unit))

  # The probability of each line's configuration, when the peers are treated with probabilities r.
  probability <- function(r) {
    factors <- ifelse(is_peer[unit, , drop = FALSE], ifelse(config == 1, r, 1 - r), 1)
    Reduce(`*`, asplit(factors, 2))
  }

  scores <- array(NA_real_, c(max(cluster), 2, nrow(policies)))
  for (fold in sort(unique(outer_fold))) {
    train <- outer_fold != fold
    q <- predict_nuisance("propensity", fold, A, W, W, binomial())
    q <- pmin(pmax(q, BOUND), 1 - BOUND)
    lines <- rbind(cbind(W[unit, ], 0, config), cbind(W[unit, ], 1, config))
    m <- predict_nuisance("outcome", fold, dY, cbind(W, A, peer_A), lines, gaussian())
    m0 <- m[seq_along(unit)]
    m1 <- m[-seq_along(unit)]

    stratum <- as.integer(factor(paste(n, j)))
    training_mean <- function(values) {
      as.numeric(tapply(values[train], stratum[train], mean))[stratum]
    }
    p <- pmax(training_mean(A), BOUND)
    peer_q <- by_position(q)[unit, , drop = FALSE]
    e <- pmax(probability(peer_q), BOUND)
    odds <- q / (1 - q)
    theta <- list(m1 - m0, m0 - m0[unexposed][unit])

    for (g in seq_len(nrow(policies))) {
      value <- policies$parameter[g]
      if (policies$policy[g] == "cips") {
        scale <- value * peer_q + 1 - peer_q
        shifted <- value * peer_q / scale
        policy <- probability(shifted)
        # The sum over peers of the policy's derivative, g', times the peer's residual.
        terms <- (config - shifted) / (shifted * (1 - shifted)) * value / scale^2 *
          (peer_A[unit, , drop = FALSE] - peer_q)
        derivative <- policy * rowSums(ifelse(is_peer[unit, , drop = FALSE], terms, 0))
      } else {
        policy <- probability(value)
        derivative <- 0
      }
      ratio <- (policy / e)[observed]
      control <- (1 - A) * odds * ratio * (dY - m0[observed])
      correction <- list(
        A * ratio * (dY - m1[observed]) - control,
        control - (1 - A) * (observed == unexposed) * odds / e[unexposed] * (dY - m0[unexposed])
      )
      for (effect in 1:2) {
        H <- over_configurations(policy * theta[[effect]])
        G <- q * over_configurations(derivative * theta[[effect]])
        tau <- training_mean(q * H) / p
        gamma <- tau + (A * (H - tau) + correction[[effect]] + G) / p
        scores[unique(cluster[!train]), effect, g] <- rowsum((gamma / n)[!train], cluster[!train])
      }
    }
  }
  scores
}

## Estimates ----------------------------------------------------------------------------------

summarise_scores <- function(scores, policies, level = 0.95) {
  z <- qnorm((1 + level) / 2)
  do.call(rbind, lapply(seq_len(nrow(policies)), function(g) {
    gamma <- cbind(scores[, , g], rowSums(scores[, , g]))
    estimate <- colMeans(gamma)
    std_error <- sqrt(colMeans(sweep(gamma, 2, estimate)^2) / nrow(gamma))
    data.frame(policy = policies$policy[g], parameter = policies$parameter[g],
               effect = c("DATT", "SATT", "TATT"), estimate, std_error,
               conf_low = estimate - z * std_error, conf_high = estimate + z * std_error)
  }))
}

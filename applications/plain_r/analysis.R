# The estimator of Li and Matsushita, "Efficient difference-in-differences estimation under
# partial interference with incremental propensity score policies", in R and SuperLearner alone.
# It repeats a run of `cipsdid estimate --preset paper --out RUN` from that run's folds and seeds.
#
#   Rscript analysis.R --data FILE.csv --run RUN --cluster COL --treatment COL \
#     (--pre COL --post COL | --change COL) [--covariates COL ...] [--delta D ...] [--alpha A ...] \
#     [--library SL.glm ...] [--out estimates.csv]
#
# The data are a plain CSV file with one row for each unit, and a 0/1 treatment.

suppressPackageStartupMessages(library(SuperLearner))

BOUND <- 0.05

## Arguments and data -------------------------------------------------------------------------

words <- commandArgs(trailingOnly = TRUE)
is_option <- startsWith(words, "--")
args <- split(words[!is_option], sub("^--", "", words[is_option])[cumsum(is_option)[!is_option]])
for (name in c("data", "run", "cluster", "treatment")) {
  if (is.null(args[[name]])) stop("--", name, " is required; see the top of this script.")
}
learners <- args$library
if (is.null(learners)) {
  learners <- c("SL.glm", "SL.glmnet", "SL.earth", "SL.gam", "SL.xgboost", "SL.ranger", "SL.nnet",
                "SL.mean")
}
deltas <- sort(as.numeric(args$delta))
alphas <- sort(as.numeric(args$alpha))
if (length(deltas) + length(alphas) == 0) deltas <- 2^((-20:20) / 20)
policies <- data.frame(policy = rep(c("cips", "type_b"), c(length(deltas), length(alphas))),
                       parameter = c(deltas, alphas))

# folds.csv lists the rows analysed, cluster by cluster and in member order.
folds <- read.csv(file.path(args$run, "folds.csv"), check.names = FALSE)
seeds <- read.csv(file.path(args$run, "seeds.csv"), check.names = FALSE)
if (max(folds[["repeat"]]) > 1 || any(folds$group != folds$cluster) || "peer" %in% seeds$nuisance) {
  stop("The run used repeats, se_cluster or a fitted peer law, which are not in the paper.")
}
data <- read.csv(args$data, check.names = FALSE, colClasses = "character",
                 fileEncoding = "UTF-8-BOM")[folds$row, ]
column <- function(name) {
  if (!name %in% names(data)) stop("The data have no column ", name, ".")
  values <- type.convert(data[[name]], as.is = TRUE)
  if (anyNA(values)) stop("Column ", name, " has missing values in the rows of the run.")
  values
}
cluster <- folds$cluster
if (!identical(match(data[[args$cluster]], unique(data[[args$cluster]])), cluster)) {
  stop("The rows of folds.csv do not match the clusters in the data. Is this the same file?")
}
A <- as.numeric(column(args$treatment))
if (!all(A %in% 0:1)) stop("The treatment must be coded 0 and 1.")
dY <- if (is.null(args$change)) column(args$post) - column(args$pre) else column(args$change)

as_columns <- function(name) {
  values <- column(name)
  if (!is.character(values)) return(as.numeric(values))
  values <- tolower(trimws(values))
  levels <- sort(unique(values), method = "radix")
  commonest_first <- levels[order(-tabulate(match(values, levels)))]
  1 * outer(values, commonest_first[-1], "==")
}
X <- do.call(cbind, c(list(matrix(0, length(A), 0)), lapply(args$covariates, as_columns)))

## Features -----------------------------------------------------------------------------------

first <- match(cluster, cluster)
j <- seq_along(cluster) - first + 1
n <- tabulate(cluster)[cluster]
slots <- max(n)

# For each unit, the values of its cluster's k-th member, or 0 if there is none.
of_member <- function(values, k) as.matrix(values)[first + pmin(k, n) - 1, , drop = FALSE] * (k <= n)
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

## Nuisances ----------------------------------------------------------------------------------

# glmnet refuses a single column, and ignores a constant one.
SL.glmnet <- function(X, newX, ...) {
  if (ncol(X) == 1) X$padding <- newX$padding <- 0
  SuperLearner::SL.glmnet(X = X, newX = newX, ...)
}

super_learner <- function(nuisance, fold, y, x, new_x, family) {
  train <- folds$fold != fold
  varies <- apply(x[train, , drop = FALSE], 2, function(values) any(values != values[1]))
  if (!any(varies)) return(rep(mean(y[train]), nrow(new_x)))
  frame <- function(m) setNames(as.data.frame(m[, varies, drop = FALSE]), paste0("x", 1:sum(varies)))
  inner <- folds[[paste0("inner_", fold)]]
  if (is.null(inner)) stop("The run has no inner folds. Make it with R's learners.")
  rows <- unname(split(seq_len(sum(train)), inner[train]))
  set.seed(seeds$seed[seeds$nuisance == nuisance & seeds$fold == fold],
           kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  fit <- SuperLearner(
    Y = y[train], X = frame(x[train, , drop = FALSE]), newX = frame(new_x), family = family,
    SL.library = learners, method = "method.NNLS", id = cluster[train],
    cvControl = list(V = length(rows), validRows = rows), control = list(saveFitLibrary = FALSE),
    env = globalenv()
  )
  failed <- fit$errorsInCVLibrary | fit$errorsInLibrary
  if (any(failed)) message("Failed in fold ", fold, ": ", toString(learners[failed]))
  as.numeric(fit$SL.predict)
}

## Efficient influence functions --------------------------------------------------------------

over_configurations <- function(values) as.numeric(rowsum(values, unit))

# The probability of each line's configuration, when the peers are treated with probabilities r.
probability <- function(r) {
  factors <- ifelse(is_peer[unit, , drop = FALSE], ifelse(config == 1, r, 1 - r), 1)
  Reduce(`*`, asplit(factors, 2))
}

scores <- array(NA_real_, c(max(cluster), 2, nrow(policies)))
for (fold in sort(unique(folds$fold))) {
  train <- folds$fold != fold
  q <- super_learner("propensity", fold, A, W, W, binomial())
  q <- pmin(pmax(q, BOUND), 1 - BOUND)
  lines <- rbind(cbind(W[unit, ], 0, config), cbind(W[unit, ], 1, config))
  m <- super_learner("outcome", fold, dY, cbind(W, A, peer_A), lines, gaussian())
  m0 <- m[seq_along(unit)]
  m1 <- m[-seq_along(unit)]

  stratum <- as.integer(factor(paste(n, j)))
  training_mean <- function(values) as.numeric(tapply(values[train], stratum[train], mean))[stratum]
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

## Estimates ----------------------------------------------------------------------------------

estimates <- do.call(rbind, lapply(seq_len(nrow(policies)), function(g) {
  gamma <- cbind(scores[, , g], rowSums(scores[, , g]))
  estimate <- colMeans(gamma)
  std_error <- sqrt(colMeans(sweep(gamma, 2, estimate)^2) / nrow(gamma))
  data.frame(policy = policies$policy[g], parameter = policies$parameter[g],
             effect = c("DATT", "SATT", "TATT"), estimate, std_error,
             conf_low = estimate - qnorm(0.975) * std_error,
             conf_high = estimate + qnorm(0.975) * std_error)
}))
write.csv(estimates, if (is.null(args$out)) stdout() else args$out, row.names = FALSE)

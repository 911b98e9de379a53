# Repeats a run of `cipsdid estimate --preset paper --out RUN` in R alone, from the data file and
# that run's folds and seeds. The estimator is the one that `--to-r` exports.
#
#   Rscript analysis.R --data FILE.csv --run RUN --cluster COL --treatment COL \
#     (--pre COL --post COL | --change COL) [--covariates COL ...] [--delta D ...] [--alpha A ...] \
#     [--library SL.glm ...] [--stacking short] [--out estimates.csv]
#
# The data are a plain CSV file with one row for each unit, and a 0/1 treatment.

this_file <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
here <- dirname(gsub("~+~", " ", this_file, fixed = TRUE))
source(file.path(here, "..", "..", "cipsdid_sl", "designs", "two_period", "R", "estimator.R"))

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

## The analysis -------------------------------------------------------------------------------

learner <- list(library = learners, method = "method.NNLS", env = wrapper_environment())
short_stacks <- list()
predict_nuisance <- function(nuisance, fold, y, x, new_x, family) {
  own_seeds <- seeds$seed[seeds$nuisance == nuisance]
  if (identical(args$stacking, "short")) {
    if (fold == 1) {
      short_stacks[[nuisance]] <<- short_stack(learner, y, x, new_x, family, folds$fold, cluster,
                                               own_seeds)
    }
    return(as.numeric(short_stacks[[nuisance]][[fold]]$SL.predict))
  }
  inner <- folds[[paste0("inner_", fold)]]
  if (is.null(inner)) {
    stop("The run has no inner folds. Make it with R's learners, or give --stacking short.")
  }
  fit <- super_learner(learner, y, x, new_x, family, folds$fold != fold, cluster, inner,
                       own_seeds[fold])
  as.numeric(fit$SL.predict)
}
scores <- cluster_scores(cluster, A, dY, X, folds$fold, policies, predict_nuisance)
write.csv(summarise_scores(scores, policies), if (is.null(args$out)) stdout() else args$out,
          row.names = FALSE)

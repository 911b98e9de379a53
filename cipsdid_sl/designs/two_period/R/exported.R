## This folder's analysis ---------------------------------------------------------------------

TOLERANCE <- 1e-8

# The folder of this file, under source() or Rscript; else the working folder.
find_folder <- function() {
  sourced <- rev(unlist(lapply(sys.frames(), function(frame) frame$ofile)))
  run <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
  folders <- c(dirname(c(sourced, gsub("~+~", " ", run, fixed = TRUE))), ".")
  folders <- folders[file.exists(file.path(folders, "sample.csv"))]
  if (length(folders) == 0) stop("sample.csv was not found. Run this script in its own folder.")
  normalizePath(folders[1])
}
folder <- find_folder()
read <- function(name, ...) {
  read.csv(file.path(folder, name), check.names = FALSE, encoding = "UTF-8", ...)
}

sample <- read("sample.csv")
folds <- read("folds.csv")
seeds <- read("seeds.csv")
members <- read("library.csv", colClasses = "character", na.strings = character())
settings <- read("settings.csv", colClasses = "character", na.strings = character())
expected <- read("cipsdid_estimates.csv")
expected_weights <- read("cipsdid_weights.csv")

learners <- lapply(split(members, members$nuisance), function(own) {
  source <- if (nzchar(own$source[1])) file.path(folder, own$source[1]) else ""
  list(library = unname(Map(c, own$wrapper, own$screener)), method = own$method[1],
       env = wrapper_environment(source))
})

weights <- NULL
short_stacks <- list()
predict_nuisance <- function(nuisance, fold, y, x, new_x, family) {
  message("Fitting the ", nuisance, " model of fold ", fold)
  learner <- learners[[nuisance]]
  own_seeds <- seeds$seed[seeds$nuisance == nuisance]
  if (settings$stacking == "full") {
    fit <- super_learner(learner, y, x, new_x, family, folds$fold != fold, sample$cluster,
                         folds[[paste0(nuisance, "_inner_", fold)]], own_seeds[fold])
  } else {
    if (fold == 1) {
      short_stacks[[nuisance]] <<- short_stack(learner, y, x, new_x, family, folds$fold,
                                               sample$cluster, own_seeds)
    }
    fit <- short_stacks[[nuisance]][[fold]]
  }
  weights <<- rbind(weights, data.frame(nuisance, fold, learner = names(fit$coef),
                                        weight = unname(fit$coef), cv_risk = unname(fit$cvRisk)))
  as.numeric(fit$SL.predict)
}

policies <- unique(expected[c("policy", "parameter")])
X <- 1 * data.matrix(sample[grepl("^x[0-9]+_", names(sample))], rownames.force = FALSE)
scores <- cluster_scores(sample$cluster, sample$treated, sample$change, X, folds$fold, policies,
                         predict_nuisance)
estimates <- summarise_scores(scores, policies, as.numeric(settings$level))

## The comparison -----------------------------------------------------------------------------

key <- function(table) paste(table$policy, match(table$parameter, policies$parameter), table$effect)
estimates <- estimates[match(key(expected), key(estimates)), ]
estimates$supported <- as.logical(expected$supported)  # cipsdid's judgement, not repeated here

in_order <- function(table) table[order(table$nuisance, table$fold), ]
largest_difference <- function(ours, theirs) {
  if (length(ours) != length(theirs)) return(Inf)
  difference <- abs(ours - theirs)[!is.na(theirs)]  # cipsdid withholds some unsupported numbers
  if (anyNA(difference)) Inf else max(0, difference)
}
numbers <- c("estimate", "std_error", "conf_low", "conf_high")
differences <- c(
  largest_difference(unlist(estimates[numbers]), unlist(expected[numbers])),
  largest_difference(in_order(weights)$weight, in_order(expected_weights)$weight)
)
is_equal <- all(differences <= TOLERANCE)

if (nzchar(settings$title)) writeLines(settings$title)
print(estimates, row.names = FALSE, digits = 6, width = 120)
if (file.access(folder, 2) == 0) {
  write.csv(estimates, file.path(folder, "r_estimates.csv"), row.names = FALSE)
  write.csv(weights, file.path(folder, "r_weights.csv"), row.names = FALSE)
}
cat(sprintf("\nThese results %s cipsdid's, to %g.\n", if (is_equal) "equal" else "DO NOT equal",
            TOLERANCE),
    sprintf("The largest gap is %.2g in the estimates, and %.2g in the ensemble weights.\n",
            differences[1], differences[2]), sep = "")

if (!is_equal) {
  then <- read("versions.csv", colClasses = "character")
  now <- vapply(then$software, function(name) {
    if (name == "R") return(format(getRversion()))
    as.character(suppressWarnings(packageDescription(name, fields = "Version")))
  }, character(1))
  changed <- is.na(now) | now != then$version
  cat(sprintf("%s was version %s, and is %s here.\n", then$software, then$version, now)[changed],
      sep = "")
  if (!interactive()) quit(status = 1)
}

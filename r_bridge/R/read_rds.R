# Rscript read_rds.R SOURCE.rds TARGET.csv
# Line 1 holds the names, line 2 each column's kind (number, text, factor or ordered), line 3 its
# factor levels or value labels as "code=label", joined by the unit separator. The data follow:
# numbers with all their digits, factors as codes, and nothing where a value is missing.

paths <- commandArgs(trailingOnly = TRUE)

convert <- function(column, name) {
  if (is.list(column) || NCOL(column) != 1) stop("column '", name, "' is a list or a matrix")
  if (inherits(column, "integer64") && !requireNamespace("bit64", quietly = TRUE)) {
    stop("column '", name, "' needs R's bit64 package")
  }
  labels <- attr(column, "labels", exact = TRUE)
  if (is.factor(column)) labels <- setNames(seq_along(levels(column)), levels(column))
  plain <- typeof(column) %in% c("double", "integer", "logical") &&
    !inherits(column, c("Date", "POSIXt", "integer64"))
  cells <- if (plain) sprintf("%.17g", as.double(unclass(column))) else as.character(column)
  cells[is.na(column)] <- ""
  kind <- if (is.ordered(column)) "ordered" else if (is.factor(column)) "factor" else
    if (plain) "number" else "text"
  pairs <- if (plain && length(labels)) paste0(labels, "=", enc2utf8(names(labels)))
  enc2utf8(c(name, kind, paste(pairs, collapse = "\x1f"), cells))
}

tryCatch({
  data <- readRDS(paths[1])
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.data.frame(data)) stop("it holds a ", class(data)[1], ", not a data frame")
  columns <- lapply(Map(convert, data, names(data)), function(cells) {
    paste0('"', gsub('"', '""', cells, fixed = TRUE), '"')
  })
  writeLines(do.call(paste, c(unname(columns), sep = ",")), paths[2], useBytes = TRUE)
}, error = function(condition) {
  message(conditionMessage(condition))
  quit(status = 1)
})

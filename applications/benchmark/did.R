# Rscript did.R DATA.csv ANSWER.csv
# Times did's event study and overall effect on the benchmark's staggered sample. Loading the
# package and reading the file are not timed.

paths <- commandArgs(trailingOnly = TRUE)
suppressPackageStartupMessages(library(did))
data <- as.data.frame(data.table::fread(paths[1], colClasses = "numeric"))

seconds <- system.time({
  cells <- att_gt(
    yname = "y", tname = "period", idname = "id", gname = "first", xformla = ~ a + b, data = data,
    est_method = "dr", control_group = "notyettreated", base_period = "universal",
    bstrap = FALSE, cband = FALSE
  )
  aggte(cells, type = "dynamic", bstrap = FALSE, cband = FALSE)
  overall <- aggte(cells, type = "simple", bstrap = FALSE, cband = FALSE)
})[["elapsed"]]

answer <- data.frame(
  version = format(packageVersion("did")), seconds = seconds,
  estimate = overall$overall.att, std_error = overall$overall.se
)
write.csv(answer, paths[2], row.names = FALSE)

# Rscript read_rds.R SOURCE TARGET.csv KIND xNAME, where NAME is in hexadecimal and may be empty.
#
# First TARGET gets the columns' names, each ended by a zero byte, and "named" is printed. The
# numbers of the columns wanted are then read from the standard input.
#
# Then TARGET gets those columns. Line 1 holds each one's kind: number, text, factor, ordered or
# unreadable. Line 2 holds its display format in SPSS or SAS, and then a record separator and its
# variable label. Line 3 holds its levels or value labels, as code, record separator and label,
# joined by the unit separator; or why it is unreadable, a record separator and the remedy. The data
# follow: numbers with all their digits, factors as codes, and nothing where a value is missing. Text
# is UTF-8 where R knows its encoding, and otherwise keeps its bytes.

arguments <- commandArgs(trailingOnly = TRUE)

refuse <- function(...) {
  message(...)
  quit(status = 1)
}

as_bytes <- function(text) {
  text <- as.character(text)
  western <- Encoding(text) == "latin1"
  text[western] <- enc2utf8(text[western])
  if (length(text)) Encoding(text) <- "bytes"
  text
}

as_hexadecimal <- function(text) paste(c("x", charToRaw(as_bytes(text))), collapse = "")

read_workspace <- function(path, name) {
  space <- new.env()
  objects <- load(path, envir = space)
  tables <- Filter(function(key) is.data.frame(space[[key]]), objects)
  if (!length(tables)) tables <- Filter(function(key) is.matrix(space[[key]]), objects)
  if (!length(tables)) refuse("it is an R workspace with no data frame. Save one with saveRDS().")
  chosen <- if (name == "x") tables else Filter(function(key) as_hexadecimal(key) == name, tables)
  if (length(chosen) != 1) {
    refuse("it is an R workspace with the data frames ", toString(sQuote(tables, FALSE), 300),
           ". Say which to read with sheet= (--sheet).")
  }
  space[[chosen]]
}

# Text is read as Latin-1 and turned back into the file's own bytes, as a bad one would stop haven.
read_with_haven <- function(path, kind) {
  if (!requireNamespace("haven", quietly = TRUE)) {
    refuse("reading it needs pyreadstat (`pip install pyreadstat`), or else R's package haven. ",
           "Or save the data as .dta or CSV.")
  }
  read <- getExportedValue("haven", paste0("read_", sub("7bdat", "", kind)))
  has_encoding <- kind %in% c("sav", "sas7bdat")
  data <- if (has_encoding) read(path, encoding = "ISO-8859-1", .name_repair = "minimal") else
    read(path, .name_repair = "minimal")
  restore <- function(text) {
    if (!has_encoding || !is.character(text)) return(text)
    iconv(text, "UTF-8", "ISO-8859-1", mark = FALSE)
  }
  columns <- lapply(data, function(column) {
    format <- c(attr(column, "format.spss"), attr(column, "format.sas"), "")[1]
    labels <- attr(column, "labels", exact = TRUE)
    structure(restore(as_stored(column, format, kind)), display_format = format,
              label = restore(attr(column, "label", exact = TRUE)),
              labels = setNames(restore(labels), restore(names(labels))))
  })
  structure(columns, names = restore(names(data)), class = "data.frame",
            row.names = seq_len(nrow(data)))
}

# haven counts dates from 1970. SPSS counts seconds from 1582, and SAS days or seconds from 1960.
as_stored <- function(column, format, kind) {
  values <- as.vector(unclass(column))
  if (kind %in% c("sav", "por")) {  # a date with value labels has no class to know it by
    if (startsWith(format, "DATETIME") || inherits(column, "POSIXct")) return(values + 141428 * 86400)
    if (grepl("^[AEJS]?DATE", format)) return(round((values + 141428) * 86400, 4))
  }
  if (inherits(column, "POSIXct")) values + 3653 * 86400 else
    if (inherits(column, "Date")) values + 3653 else values
}

read_data <- function(path, kind, name) {
  data <- switch(kind, rds = readRDS(path), rda = read_workspace(path, name),
                 read_with_haven(path, kind))
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.data.frame(data)) {
    refuse("it holds a ", class(data)[1], ", not a data frame. Save a plain one with saveRDS().")
  }
  data
}

declared_missing <- function(column, values) {
  range <- attr(column, "na_range", exact = TRUE)
  missing <- values %in% attr(column, "na_values", exact = TRUE)
  if (length(range) == 2) missing | (!is.na(values) & values >= range[1] & values <= range[2]) else
    missing
}

convert <- function(column, rows) {
  unreadable <- function(...) c("unreadable", "", paste(..., sep = "\x1e"), character(rows))
  if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
  if (is.list(column) || NCOL(column) != 1) {
    return(unreadable("is a list or a matrix in R.", "Give it one value in each row."))
  }
  if (inherits(column, "integer64") && !requireNamespace("bit64", quietly = TRUE)) {
    return(unreadable("needs R's package bit64.", "In R, run install.packages('bit64')."))
  }
  labels <- attr(column, "labels", exact = TRUE)
  if (is.null(labels)) labels <- attr(column, "value.labels", exact = TRUE)
  if (is.null(names(labels))) labels <- NULL
  if (is.factor(column)) labels <- setNames(seq_along(levels(column)), levels(column))
  labels <- labels[!is.na(labels)]

  special <- inherits(column, c("Date", "POSIXt", "integer64"))
  values <- if (special) as.character(column) else as.vector(unclass(column))
  plain <- is.numeric(values) || is.logical(values)
  spell <- function(codes) if (plain) sprintf("%.17g", as.double(codes)) else as_bytes(codes)
  cells <- spell(values)
  cells[is.na(values) | declared_missing(column, values)] <- ""
  kind <- if (is.ordered(column)) "ordered" else if (is.factor(column)) "factor" else
    if (plain) "number" else "text"
  pairs <- if (length(labels)) paste0(spell(labels), "\x1e", as_bytes(names(labels)))
  label <- attr(column, "label", exact = TRUE)
  label <- if (is.character(label) && length(label) == 1 && !is.na(label)) as_bytes(label) else ""
  about <- paste0(c(attr(column, "display_format"), "")[1], "\x1e", label)
  c(kind, about, paste(pairs, collapse = "\x1f"), cells)
}

data <- tryCatch(read_data(arguments[1], arguments[3], arguments[4]), error = function(condition) {
  refuse("R ", getRversion(), " cannot read it (", conditionMessage(condition), "). ",
         "It is damaged, or was saved in a newer way. Save it again.")
})
writeBin(as_bytes(names(data)), arguments[2], useBytes = TRUE)
cat("named\n")
flush(stdout())

wanted <- as.integer(readLines("stdin"))
columns <- lapply(unclass(data)[wanted], function(column) {
  cells <- gsub('"', '""', convert(column, nrow(data)), fixed = TRUE, useBytes = TRUE)
  paste0('"', as_bytes(cells), '"')
})
target <- file(arguments[2], "wb")
writeLines(do.call(paste, c(unname(columns), sep = ",")), target, useBytes = TRUE)
close(target)

# Reading a library's code before it runs: what it needs, and what it is.

# The names that a function takes from outside itself.
outside_names <- function(fun) {
  used <- c(all.names(body(fun)), unlist(lapply(formals(fun), all.names)))
  setdiff(used, c(names(formals(fun)), codetools::findFuncLocals(formals(fun), body(fun))))
}

# The R code of the named objects and of what they use in turn, outside other packages.
definitions <- function(names, env) {
  standard <- asNamespace("SuperLearner")
  places <- list(env, standard, globalenv())
  found <- list()
  while (length(names) > 0) {
    name <- names[1]
    names <- names[-1]
    place <- Find(function(place) exists(name, place, inherits = FALSE), places)
    if (is.null(place) || name %in% names(found)) next
    object <- get(name, place)
    found[[name]] <- deparse1(object, "\n", control = c("keepInteger", "showAttributes", "digits17"))
    if (is.function(object) && !is.primitive(object)) {
      home <- environment(object)
      used <- setdiff(outside_names(object), "SuperLearner")  # which names every package
      names <- c(names, if (isNamespace(home)) intersect(used, names(standard)) else used)
      # A wrapper made by a function keeps its settings in its environment.
      if (!isNamespace(home) && !any(vapply(places, identical, logical(1), home))) {
        found[[name]] <- paste(found[[name]], deparse1(as.list(home, sorted = TRUE)))
      }
    }
  }
  unlist(found)
}

# A screener chooses columns, so nothing in it looks at the rows to predict.
is_screener <- function(name, env) {
  text <- definitions(name, env)
  if (any(grepl("newX", text, fixed = TRUE))) return(FALSE)
  arguments <- names(formals(get(name, env, mode = "function")))
  passes_dots <- "..." %in% all.names(body(get(name, env, mode = "function")))
  any(grepl("^(screen[.]|All$)", names(text))) || ("X" %in% arguments && !passes_dots)
}

check_names <- function(wrappers, screeners, method, env) {
  require_function <- function(name, kind) {
    if (exists(name, env, mode = "function")) return()
    unavailable("R has no ", kind, " named '", name, "'. SuperLearner::listWrappers() lists ",
                "the standard ones; for your own, give the file that defines it as the source.")
  }
  for (wrapper in wrappers) {
    require_function(wrapper, "wrapper")
    if (is_screener(wrapper, env)) {
      unavailable("'", wrapper, "' is a screener: it chooses columns, and predicts nothing. Pair ",
                  "it with a wrapper, as [('SL.glm', '", wrapper, "')] or SL.glm+", wrapper, ".")
    }
  }
  for (screener in screeners) {
    require_function(screener, "screener")
    if (startsWith(screener, "SL.") && !is_screener(screener, env)) {
      unavailable("'", screener, "' is a wrapper, but stands in a screener's place. Give it as a ",
                  "member of its own.")
    }
  }
  found <- tryCatch(find_method(method, env), error = function(condition) NULL)
  if (!is.list(found) || !is.function(found$computeCoef) || !is.function(found$computePred)) {
    standard <- grep("^method[.]", getNamespaceExports("SuperLearner"), value = TRUE)
    unavailable("R has no method named '", method, "'. Use one of ",
                toString(sort(setdiff(standard, "method.template"))),
                "; for your own, give the file that defines it as the source.")
  }
}

describe_library <- function(wrappers, screeners, method, code) {
  env <- wrapper_environment(code)
  check_names(wrappers, screeners, method, env)
  text <- definitions(c(wrappers, screeners), env)
  # A standard method states the packages that it needs, and mentions others that it does not.
  method_text <- definitions(method, env)
  loader <- "\\b(SL[.]require|require|requireNamespace|library)[(]\"?\\K[A-Za-z][\\w.]+(?=[\")])"
  needed <- matches(paste0(loader, "|\\b[A-Za-z][\\w.]+(?=::)"),
                    text[names(text) != ".SL.require"])
  packages <- unique(c("SuperLearner", "nnls", needed, find_method(method, env)$require))
  require_packages(packages)
  packages <- union(packages, Filter(is_installed, matches(loader, code)))
  if ("SL.xgboost" %in% names(text) && packageVersion("xgboost") >= "2" &&
      packageVersion("SuperLearner") < "2.0.40") {
    unavailable("SL.xgboost of SuperLearner ", packageVersion("SuperLearner"), " fails with ",
                "xgboost ", packageVersion("xgboost"), ". Run `cipsdid setup-r` to update it.")
  }
  versions <- vapply(packages, function(name) packageDescription(name)$Version, character(1))
  text <- c(text, method_text)
  list(packages = c("R", packages), versions = c(as.character(getRversion()), unname(versions)),
       definitions = c(code, paste(names(text), "<-", text)))
}

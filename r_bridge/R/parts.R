# Sharing one call of SuperLearner() among workers, with no change to its numbers.
#
# Its wrappers draw on one stream of random numbers, so a call of one can run elsewhere only if the
# stream's state at that call is known. A draft finds those states: it runs the slow wrappers with
# one tree, which draws as many numbers as a forest does. Each slow call then runs by itself, and
# last SuperLearner() runs with every call's outcome at hand. They are used only while the stream is
# in the state that each began with. So a wrong draft costs time, and never changes a number.

ONE_TREE <- list(SL.xgboost = list(ntrees = 1), SL.ranger = list(num.trees = 1))

stream <- function() get(".Random.seed", globalenv())

# With numbers in hexadecimal, so that they come back to the last bit.
as_text <- function(outcome) rawToChar(serialize(outcome, NULL, ascii = NA))
from_text <- function(text) unserialize(charToRaw(text))

slow_wrappers <- function(wrappers, env) {
  is_shipped <- function(name) identical(get(name, env), getExportedValue("SuperLearner", name))
  Filter(is_shipped, intersect(wrappers, names(ONE_TREE)))
}

# All that a call of a wrapper gave, said and drew.
outcome_of <- function(wrapper, arguments) {
  outcome <- list(before = stream(), warnings = list())
  outcome$value <- tryCatch(
    withCallingHandlers(
      list(pred = do.call(wrapper, arguments)$pred),
      warning = function(condition) {
        outcome$warnings <<- c(outcome$warnings, conditionMessage(condition))
        tryInvokeRestart("muffleWarning")
      }
    ),
    error = conditionMessage
  )
  c(outcome, list(after = stream()))
}

repeat_outcome <- function(outcome) {
  assign(".Random.seed", outcome$after, globalenv())
  for (text in outcome$warnings) warning(text)
  if (is.character(outcome$value)) stop(outcome$value)
  outcome$value
}

# SuperLearner(), with `find(number, name, arguments)` giving the outcome of each call of a wrapper.
fit_from_outcomes <- function(find, env, wrappers, ...) {
  number <- 0
  stand_in <- function(name) {
    function(...) repeat_outcome(find(number <<- number + 1, name, list(...)))
  }
  fit_in(list2env(sapply(unique(wrappers), stand_in), parent = env), wrappers, ...)
}

# The outcome of every call, and the numbers of the slow ones, which have yet to be run in full.
draft_library <- function(code, wrappers, ...) {
  env <- wrapper_environment(code)
  slow <- slow_wrappers(wrappers, env)
  if (length(slow) == 0) return(list())
  outcomes <- list()
  parts <- NULL
  find <- function(number, name, arguments) {
    if (name %in% slow) parts <<- c(parts, number)
    shortened <- c(arguments, if (name %in% slow) ONE_TREE[[name]])
    outcomes[[number]] <<- outcome_of(get(name, env), shortened)
  }
  # An error that is not the single trees' comes again in the last run.
  tryCatch(fit_from_outcomes(find, env, wrappers, ...), error = function(condition) NULL)
  list(draft = vapply(outcomes, as_text, ""), parts = parts)
}

fit_part <- function(code, draft, part, ...) {
  env <- wrapper_environment(code)
  callCC(function(leave) {
    find <- function(number, name, arguments) {
      if (number < part) return(from_text(draft[number]))
      leave(list(outcome = as_text(outcome_of(get(name, env), arguments))))
    }
    fit_from_outcomes(find, env, ...)
  })
}

assemble_library <- function(code, outcomes, ...) {
  env <- wrapper_environment(code)
  find <- function(number, name, arguments) {
    known <- if (number <= length(outcomes)) from_text(outcomes[number])
    if (identical(known$before, stream())) return(known)
    outcomes <<- NULL
    outcome_of(get(name, env), arguments)
  }
  fit_from_outcomes(find, env, ...)
}

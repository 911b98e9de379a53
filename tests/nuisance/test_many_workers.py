"""A full stack's fits in parts, for workers that would otherwise stand idle."""

import pytest

import cipsdid_sl as cd
from cipsdid_sl.parallel import workers

from ..samples import assert_same, households, run

OPTIONS = dict(folds=2, peer_law="product", observed=False)


@pytest.fixture
def sixteen(monkeypatch):
    """Plans for sixteen workers, runs the work here, and gives the list of it."""
    started = []

    def ends(self, queue, quick):
        while queue:
            index, job = queue.pop()  # the last first, as the order must not matter
            started.append(job)
            yield index, workers.single_threaded(job)

    def fitted(frame, **options):
        with monkeypatch.context() as patch:
            patch.setattr(workers.Workers, "_ends", ends)
            return run(frame, **options, n_jobs=16), started

    return fitted


def assert_same_fits(first, second):
    assert_same(first, second)
    assert first.diagnostics.weights.equals(second.diagnostics.weights)
    assert first.diagnostics.fits["warnings"].equals(second.diagnostics.fits["warnings"])


def test_the_native_stack_is_divided_by_member(sixteen):
    frame, stack = households(120), cd.NativeSuperLearner(inner_folds=2)
    divided, work = sixteen(frame, learners=stack, **OPTIONS)
    assert len(work) == 4 * (8 + 2)
    assert_same_fits(divided, run(frame, learners=stack, **OPTIONS))


@pytest.mark.r
def test_rs_stack_is_divided_by_call_and_runs_no_call_twice(sixteen, tmp_path):
    code = f"""
    SL.last <- function(...) {{
      cat("call\\n", file = "{tmp_path.as_posix()}/calls", append = TRUE)
      warning("take care")
      SL.nnet(...)
    }}
    SL.broken <- function(obsWeights, ...) stop("no luck with ", length(obsWeights))
    screen.some <- function(X, ...) seq_along(X) != sample(ncol(X), 1)
    """
    (tmp_path / "own.R").write_text(code)
    library = ["SL.nnet", "SL.xgboost", ("SL.ranger", "screen.some"), "SL.broken", "SL.last"]
    stack = cd.RSuperLearner(library, source=tmp_path / "own.R", inner_folds=2)
    frame = households(60).assign(w=lambda f: 1 + f["hh"] % 3)
    divided, work = sixteen(frame, learners=("glm", stack), weights="w", **OPTIONS)
    assert len(work) == 2 + 2 * (2 * 3 + 2)
    assert len((tmp_path / "calls").read_text().split()) == 2 + 2 * 3  # two try its weights
    assert_same_fits(divided, run(frame, learners=("glm", stack), weights="w", **OPTIONS))


@pytest.mark.r
def test_a_wrong_draft_changes_no_number(sixteen, tmp_path):
    """Here a forest draws a number for each tree, so that one tree does not stand for it."""
    code = """
    suppressMessages(trace("SL.ranger", quote(runif(num.trees)), print = FALSE,
                           where = asNamespace("SuperLearner")))
    """
    (tmp_path / "own.R").write_text(code)
    stack = cd.RSuperLearner(["SL.ranger", "SL.nnet"], source=tmp_path / "own.R", inner_folds=2)
    frame, options = households(60), dict(learners=("glm", stack), **OPTIONS)
    try:
        divided, work = sixteen(frame, **options)
        assert len(work) == 2 + 2 * (3 + 2)
        assert_same_fits(divided, run(frame, **options))
    finally:
        from rpy2.rinterface import evalr

        evalr('suppressMessages(untrace("SL.ranger", where = asNamespace("SuperLearner")))')

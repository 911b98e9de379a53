"""Every entry point, from each of its sources of exposure. A new one is found by its signature."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from .survey import RING_KM, as_long, links_between, people

WIDE = people()
# Each analysis gets those of these that its signature has.
USUAL = {
    "cluster": "household",
    "unit": "person",
    "treatment": "treated",
    "covariates": ["x", "female"],
    "delta": 1,
    "observed": False,
    "learners": "glm",
    "folds": 2,
    "n_jobs": 1,
    "progress": False,
}
LONG_OUTCOME = {"outcome": "y", "time": "year"}
WIDE_OUTCOME = {"pre": "y_before", "post": "y_after"}
SOURCES = {
    "column": {"exposure": "arm"},
    "rings": {"coordinates": ("lat", "lon"), "rings_km": RING_KM},
    "links": {"edges": links_between(WIDE)},
}


@dataclass(frozen=True)
class Analysis:
    name: str
    function: Callable
    keywords: frozenset[str]  # all that it takes
    own: dict  # the keywords that make it this analysis

    def __call__(self, frame, **given):
        """The outcome's keywords follow from the table's shape, unless `change` is given."""
        outcome = LONG_OUTCOME if "year" in frame else {} if "change" in given else WIDE_OUTCOME
        usual = {name: value for name, value in USUAL.items() if name in self.keywords}
        return self.function(frame, **{**usual, **outcome, **self.own, **given})

    def of_people(self, wide, **given):
        """From long input, which every analysis takes. Any links are those of these people."""
        links = {"edges": links_between(wide)} if "edges" in self.own else {}
        return self(as_long(wide), **{**links, **given})


def _discover():
    for name in cd.__all__:
        function = getattr(cd, name)
        parameters = inspect.signature(function).parameters if inspect.isfunction(function) else {}
        if not {"frame", "learners"} <= set(parameters):
            continue
        keywords, own = frozenset(parameters), {}
        if function is cd.compare:  # it passes its other keywords on
            keywords = frozenset(inspect.signature(cd.estimate).parameters)
            own = {"learners": {"first": "glm", "second": "glm"}}
        yield Analysis(name, function, keywords, own)  # exposure is then that of cluster-mates
        for source, given in SOURCES.items():
            if keywords >= set(given):
                yield Analysis(f"{name}-{source}", function, keywords, own | given)


ANALYSES = list(_discover())


def for_analyses_with(*keywords):
    """Runs a test for each analysis that takes all these keywords."""
    chosen = [analysis for analysis in ANALYSES if analysis.keywords >= set(keywords)]
    assert chosen, keywords
    return pytest.mark.parametrize("analysis", chosen, ids=lambda analysis: analysis.name)


def assert_same_numbers(found, expected, columns=("estimate", "std_error"), tolerance=1e-9):
    first, second = found.tidy(), expected.tidy()
    assert first["effect"].tolist() == second["effect"].tolist()
    assert np.isfinite(second["estimate"]).any()
    pd.testing.assert_frame_equal(
        first[list(columns)], second[list(columns)], rtol=0, atol=tolerance
    )

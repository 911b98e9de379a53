"""The native stack under the paper's preset, on synthetic samples.

With the second release on the path, `python -m tests.native_pin FILE` wrote
fixtures/release-2-native.json.

Processors round differently, and the samples are chosen so that it does not matter. In others a tie
in MARS can break the other way, and the net's optimiser magnifies rounding past 1e-10 unless the
sample is tiny. So all eight members share a tiny sample, and the other seven have larger ones too.
"""

import sys

import numpy as np

import cipsdid_sl as cd

from . import recorded
from .samples import households, run

ESTIMATES = ["policy", "parameter", "effect", "estimate", "std_error"]
WITHOUT_THE_NET = ["glm", "lasso", "mars", "splines", "boosting", "forest", "mean"]


def _tables(frame, **options):
    # Rounded, as the last bit of a sine or a logarithm depends on the processor too.
    result = run(frame.round(6), preset="paper", folds=2, alpha=0.5, **options)
    return {"estimates": result.tidy()[ESTIMATES], "weights": result.diagnostics.weights}


def all_eight(seed):
    tables = _tables(households(24, (2,), seed, slope=1.0), learners="native", covariates=["z"])
    return {**tables, "weights": tables["weights"].drop(columns="cv_risk")}


def seven(seed, weights=None):
    """The outcome has a curve, a product and a step, so that the flexible members get weight."""
    frame = households(180, (1, 2), seed, slope=1.0)
    x, z = frame["x"], frame["z"]
    frame = frame.assign(y1=frame["y1"] + np.sin(2 * x) + x * z + (z > 0.5), w=1 + frame["hh"] % 5)
    return _tables(frame, learners=cd.NativeSuperLearner(WITHOUT_THE_NET, 3), weights=weights)


CASES = {
    "all eight": lambda: all_eight(seed=0),
    "seven": lambda: seven(seed=2),
    "seven, survey weights": lambda: seven(seed=6, weights="w"),
}

if __name__ == "__main__":
    recorded.write(sys.argv[1], {case: tables() for case, tables in CASES.items()})

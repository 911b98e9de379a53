"""Refusals of settings."""

import numpy as np

from .calls import setting
from .refusal import EVENTS, WIDE, Refusal

REFUSALS = [
    setting("base", "every", entry=EVENTS, by={"a number of waves": 2, "'all'": "all"}),
    setting("folds", 0, by={"a whole number": 3}),
    setting("folds", 1001, by={"Give fewer": 3}),
    setting("with_peers", "yes", by={"True": True, "False": False}),
    setting("observed", "some", by={"'auto'": "auto", "True": True, "False": False}),
    setting(
        "layout", "wide", by={repr(x): x for x in ("auto", "stacked", "ordered", "exchangeable")}
    ),
    setting("truncation", 0.7, by={"'paper'": "paper", "'default'": "default", "a floor": 0.02}),
    setting("level", 95, by={"0.95": 0.95}),
    setting("effects", ["ATE"], by={repr(x): [x] for x in ("DATT", "SATT", "TATT", "SATU")}),
    setting("reference", [1, 2], by={"such as 1": 1}),
    setting("n_jobs", 0, by={"a number of worker": 1, "-1": -1}),
    setting("delta", "high", by={"one or more numbers": [1, 2]}),
    setting("delta", -1, "has the value -1", by={"": 1}),
    setting("delta", np.linspace(1, 2, 2001), "has 2,001 values", by={"give fewer": [1, 2]}),
    setting("horizons", [0.5], entry=EVENTS, by={"-4 and 3": (-4, 3)}),
    Refusal(
        WIDE,
        "The grid is empty",
        dict(delta=[]),
        {"delta=": dict(delta=1), "alpha=": dict(alpha=0.5)},
    ),
    Refusal(
        WIDE,
        "fixes the folds",
        dict(folds="fold", repeats=2),
        {"a number of folds": dict(folds=2), "one repeat": dict(repeats=1)},
    ),
    Refusal(
        WIDE,
        "no random split to repeat",
        dict(folds=1, repeats=2),
        {"Leave it out": dict(repeats=1), "raise folds=": dict(folds=2)},
    ),
]

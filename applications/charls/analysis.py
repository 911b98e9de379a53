"""The paper's analysis."""

from typing import Any

import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl import toolkit

from .names import COVARIATES
from .wording import KEYWORDS, with_our_flags

COLUMNS: dict[str, Any] = {
    "cluster": "household",
    "unit": "member",
    "treatment": "pension",
    "pre": "farm_2011",
    "post": "farm_2013",
    "covariates": COVARIATES,
}


def analyse(frame: pd.DataFrame, **options: Any) -> "cd.Result":
    """Its warnings and refusals name only flags that this command has."""
    try:
        result = cd.estimate(frame, **COLUMNS, preset="paper", **options)
    except cd.InputError as error:
        raise with_our_flags(error) from None
    return toolkit.with_keywords(result, KEYWORDS)


def beside_truth(result: "cd.Result", sample: "cd.synthetic.Sample") -> pd.DataFrame:
    """A synthetic sample's true effects and their estimates, at the ends and middle of the grid."""
    both = sample.truth(delta=[0.5, 1, 2]).merge(result.tidy()).sort_values(["effect", "parameter"])
    covered = both["truth"].between(both["conf_low"], both["conf_high"])
    numbers = both[["effect", "parameter", "truth", "estimate", "std_error"]].round(3)
    return numbers.rename(columns={"parameter": "delta"}).assign(interval_covers_it=covered)

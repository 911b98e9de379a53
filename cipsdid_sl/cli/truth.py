"""The demo's table of true effects."""

from typing import Any

import pandas as pd

from ..analysis.series import shown_points
from ..estimator.policies import PARAMETER
from ..report import formats
from ..report.formats import number
from ..report.parts import Table


def truth_table(estimates: pd.DataFrame, sample: Any) -> Table:
    """Set a synthetic sample's true effects beside a tidy table of their estimates."""
    grids = {name: part.unique() for name, part in estimates.groupby("policy")["parameter"]}
    truths = sample.truth(
        **{PARAMETER[k]: grid[shown_points(k, grid)] for k, grid in grids.items()}
    )
    both = estimates.merge(truths).sort_values(["policy", "effect", "parameter"])
    rows = [
        [
            row.effect,
            f"{PARAMETER[row.policy]} = {row.parameter:.3g}",
            *(number(value, row.std_error) for value in (row.truth, row.estimate, row.std_error)),
            formats.cell(row.conf_low <= row.truth <= row.conf_high),
        ]
        for row in both.itertuples()
    ]
    header = ["effect", "policy", "truth", "estimate", "SE", "interval covers it"]
    return Table("The true effects of this synthetic sample", header, rows)

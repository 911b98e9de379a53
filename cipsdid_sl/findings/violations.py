"""Tables of how far estimates survive violations of parallel trends."""

from typing import Any, Iterable

import numpy as np
import pandas as pd

from ..errors import InputError, show
from ..estimator.policies import Policy
from ..estimator.scores import Scores
from ..estimator.sensitivity import Sensitivity
from ..nuisance.run import Run
from ..options import as_list, is_between
from ..settings import Estimand
from .estimation import PolicyFamily, paired

MAGNITUDES = (0.0, 0.5, 1.0, 1.5, 2.0)
Case = tuple[dict[str, Any], Sensitivity]  # with the columns that name it


def magnitudes(given: Any) -> list[float]:
    values = as_list(given)
    if not values or not all(is_between(each, -1e-300, np.inf) for each in values):
        raise InputError(
            f"m= is {show(given)}. Give numbers that are 0 or more, such as 0.5 and 1."
        )
    return [float(each) for each in values]


def sensitivity_table(cases: Iterable[Case], m: Iterable[float]) -> pd.DataFrame:
    rows = []
    for labels, case in cases:
        verdict = {"breakdown": case.breakdown(), "supported": case.supported}
        for each in m:
            low, high = case.interval(each)
            rows.append({**labels, "m": each, "conf_low": low, "conf_high": high, **verdict})
    return pd.DataFrame(rows)


def placebo_cases(run: Run, placebo: Run, policy: Policy | None, estimand: Estimand) -> list[Case]:
    """At a policy's one value, or at the observed allocation. The placebo is the one gap."""
    family = PolicyFamily(policy, estimand)
    joint = paired(run, placebo, family, lambda later, earlier: Scores.join([later, earlier]))
    return [
        (
            {"effect": effect, **({} if subgroup is None else {"group": subgroup})},
            Sensitivity(found[effect], np.array([1.0, 0]), np.array([[0, 1.0]])),
        )
        for subgroup, found in joint.items()
        for effect in family.effects
    ]

"""Tables of how far estimates survive violations of parallel trends."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, show
from ..estimator.policies import Policy
from ..estimator.scores import Scores
from ..nuisance.run import Provenance, Run
from ..options import as_list, is_between
from ..robustness.intervals import RELATIVE, SMOOTH, UNION, Sensitivity
from ..settings import Estimand
from .curves import effect_labels
from .estimation import PolicyFamily, paired

MAGNITUDES = (0.0, 0.5, 1.0, 1.5, 2.0)
Case = tuple[dict[str, Any], Sensitivity]  # with the columns that name it


def magnitudes(given: Any) -> list[float] | None:
    values = as_list(given)
    if given is not None and not (values and all(is_between(x, -1e-300, np.inf) for x in values)):
        raise InputError(
            f"m= is {show(given)}. Give numbers that are 0 or more, such as 0.5 and 1."
        )
    return [float(each) for each in values] or None


def restriction_of(given: Any, preset: str | None = None, made: Provenance | None = None) -> str:
    """Results under the paper's preset, and those saved before version 0.3, keep their numbers."""
    if not isinstance(given, str) or given not in (RELATIVE, SMOOTH):
        raise InputError(f"restriction= is {show(given)}. Use {RELATIVE!r} or {SMOOTH!r}.")
    is_early = made is not None and made.versions.get("cipsdid-sl", "").startswith(("0.1.", "0.2."))
    return UNION if (preset or is_early) and given == RELATIVE else given


def sensitivity_table(cases: Iterable[Case], m: Sequence[float] | None = None) -> pd.DataFrame:
    rows = []
    for labels, case in cases:
        verdict = {"breakdown": case.breakdown(), "supported": case.supported}
        for each in m or [case.scale * multiple for multiple in MAGNITUDES]:
            low, high = case.interval(each)
            rows.append({**labels, "m": each, "conf_low": low, "conf_high": high, **verdict})
    return pd.DataFrame(rows)


def placebo_cases(
    run: Run, placebo: Run, policy: Policy | None, estimand: Estimand, restriction: str = RELATIVE
) -> list[Case]:
    """At a policy's one value, or at the observed allocation. The placebo is the one step."""
    family = PolicyFamily(policy, estimand)
    joint = paired(run, placebo, family, lambda later, earlier: Scores.join([later, earlier]))
    (after, before), one = np.eye(2)[:, None], np.ones(1, dtype=int)
    restriction = restriction_of(restriction, run.settings.preset, run.provenance)
    return [
        (
            effect_labels(effect, subgroup),
            Sensitivity(found[effect], after[0], before, after, one, one, restriction),
        )
        for subgroup, found in joint.items()
        for effect in family.effects
    ]

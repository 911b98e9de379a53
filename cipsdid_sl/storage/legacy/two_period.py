"""Reading a two-period result in format version 2 or 3."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.design import Design
from ...analysis.findings import Findings
from ...analysis.series import NUMBERS, POLICY_VALUES, Series, Test
from ...arrays import Array
from ...effects import EFFECTS
from ...estimator.families import OBSERVED
from ...estimator.policies import POLICIES
from ...estimator.support import Support
from ...settings import Settings
from .. import fields, fits
from ..fields import NUMBER, TEST, Folder, deserialise, read_support, require, typed
from ..findings import with_fits
from .shared import covariates, curve_numbers

ESTIMAND = {
    "average": str,
    "effects": [str],
    "reference": (float, fields.NOTHING),
    "with_peers": bool,
    "by": (str, fields.NOTHING),
}
CURVE = {"policy": str, "effect": str, "group": fields.OPTIONAL_LABEL}
EQUALITY = {"policy": str, "parameter": NUMBER, "effect": str, **TEST}
# What "corrected" stood for in version 3.
CORRECTED = (
    "canonical_coding fixed_effects standardised_features model_unweighted_peers attrition_prior "
    "small_group_logit censoring base_period_covariates skewness_limit exact_zero hotelling"
).split()


def read_grid(folder: Folder, policy: str) -> Array:
    values = folder.finite("values", None)
    require(policy in POLICIES and len(values), "a policy is unknown or has no grid")
    return values


def with_later_fields(saved: Mapping[str, Any], **origin: Any) -> dict[str, Any]:
    """Add what the current format says of a sample, and these did not."""
    named = covariates(saved["origin"]["columns"], saved["covariate_names"])
    conventions = CORRECTED if saved.get("corrected") else []
    origin = {**saved["origin"], **origin, "covariates": named}
    return {"optional": [], **saved, "conventions": conventions, "origin": origin}


def _curve(saved: Mapping[str, Any], folder: Folder, settings: Settings, reference: Any) -> Series:
    policy, effect, subgroup = deserialise(saved, CURVE).values()
    require(effect in EFFECTS, "an effect is unknown")
    values = np.full(1, np.nan) if policy == OBSERVED else read_grid(folder, policy)
    reported = {name: folder.array(name, "f", len(values)) for name in NUMBERS}
    by_split = folder.array("by_split", "f", settings.repeats, len(values))
    support = Support(**read_support(folder, len(values)))
    numbers = curve_numbers(by_split, reported, support, settings.level)
    about = POLICY_VALUES, policy, effect, subgroup, values, numbers
    flatness = Test(**deserialise(saved["flatness"], TEST))
    return Series(*about, reference=None if policy == OBSERVED else reference, flatness=flatness)


def read(
    saved: Mapping[str, Any], folder: Folder, design: Design, placebo: Findings | None
) -> Findings:
    run = fits.read_run(with_later_fields(saved), folder)
    asked = deserialise(saved["question"], ESTIMAND)
    about = run.settings, asked["reference"]
    series = [_curve(own, folder / f"curves/{i}", *about) for i, own in enumerate(saved["curves"])]
    tests = [deserialise(test, EQUALITY) for test in saved["equalities"]]
    analysis, title = with_fits(run, asked, series, placebo), typed(saved["title"], str, "title")
    tables = {"equality": pd.DataFrame(tests)} if tests else {}
    return Findings(design, title, series, analysis, placebo, known_tables=tables)

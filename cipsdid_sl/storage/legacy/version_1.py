"""Reading format version 1: three effects, by position, and every fold's predictions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.design import Design
from ...analysis.findings import Findings
from ...analysis.series import NUMBERS, POLICY_VALUES, Series, Test
from ...arrays import to_list
from ...data.sample import AnalysisSample, Category
from ...estimator.support import Support
from ...nuisance.covariate_columns import Layout
from ...nuisance.run import Nuisances, gather_held_out, values_per_cluster
from ...nuisance.strata import Stratum
from ...settings import Settings
from .. import fields, fits
from ..fields import Folder, deserialise
from ..findings import with_fits
from .shared import curve_numbers
from .two_period import read_grid, with_later_fields

EFFECTS = ("DATT", "SATT", "TATT")
# What every result in this version was made with, though it had no setting to say so.
IMPLIED: dict[str, Any] = {
    "positions": "pooled",
    "weighting": "raw",
    "interactions": "none",
    "peer_model": "plain",
    "outcome_range": "free",
    "support": "basic",
    "observed": False,
}
STRATUM = {"sizes": [int], "position": (int, fields.NOTHING)}


def _stratum(sizes: tuple[int, ...], position: int | None) -> Stratum:
    if position is None:
        return Stratum.whole(sizes)
    return Stratum(sizes, range(position, position + 1))


def _categories(sample: AnalysisSample) -> dict[str, Category]:
    """Recover them from the dummies' names. The name of the level that has none was not stored."""
    dummies: dict[str, dict[str, Any]] = {}
    for name, column in zip(sample.covariate_names, sample.covariates.T):
        covariate, has_level, level = name.partition("=")
        if has_level and np.isin(column, (0, 1)).all():
            dummies.setdefault(covariate, {"the commonest": 0 * column})[level] = column
    return {
        name: Category(np.argmax(list(levels.values()), axis=0), tuple(levels))
        for name, levels in dummies.items()
    }


def read(
    saved: Mapping[str, Any], folder: Folder, design: Design, placebo: Findings | None
) -> Findings:
    settings = fits.read_settings(deserialise(saved["settings"], fits.FIRST_SETTINGS) | IMPLIED)
    sample = fits.read_sample(folder / "panel", with_later_fields(saved, rule=settings.missing))
    sample = replace(sample, categories=_categories(sample))
    layout = Layout(saved["layout"], positions="pooled", interactions="none", peer_model="plain")
    strata = [_stratum(**deserialise(stratum, STRATUM)) for stratum in saved["strata"]]
    plan = fits.read_plan(folder / "folds", sample, layout, strata, settings.repeats)
    records = fits.read_records(saved["fits"], plan)

    held_out, by_fold = {}, {}
    for model in dict.fromkeys(record.nuisance for record in records):
        size, stored = int(values_per_cluster(plan, model).sum()), folder / "predictions"
        repeats = [
            np.stack([stored.finite(f"{repeat}-{k}-{model}", size) for k in range(plan.n_folds)])
            for repeat in range(settings.repeats)
        ]
        held_out[model] = [gather_held_out(plan, model, r, list(a)) for r, a in enumerate(repeats)]
        if model != "peer":
            by_fold[model] = repeats
    run = fits.finish_run(saved, settings, Nuisances(plan, held_out, by_fold, records))
    policies = fields.typed(saved["policies"], [str], "policies")
    fields.require(0 < len(policies) == len(set(policies)), "its policies are wrong")
    curves = [c for name in policies for c in _curves(folder / name, name, settings)]
    title = fields.typed(saved["title"], str, "title")
    analysis = with_fits(run, {"effects": EFFECTS}, curves, placebo)
    return Findings(design, title, curves, analysis, placebo)


def _curves(folder: Folder, policy: str, settings: Settings) -> Iterator[Series]:
    stored = folder / "curves"
    values = read_grid(stored, policy)
    shape = len(EFFECTS), len(values)
    by_split = stored.array("by_split", "f", settings.repeats, *shape)
    reported = {name: stored.array(name, "f", *shape) for name in NUMBERS}
    support = fields.read_support(folder / "support", *shape)
    flatness = to_list(stored.array("flatness", "f", len(EFFECTS), 2))
    for index, effect in enumerate(EFFECTS):
        own, checks = ({k: rows[index] for k, rows in part.items()} for part in (reported, support))
        numbers = curve_numbers(by_split[:, index], own, Support(**checks), settings.level)
        statistic, p_value = flatness[index]
        flat = Test(statistic, p_value, bool(numbers.supported.all()))
        yield Series(POLICY_VALUES, policy, effect, None, values, numbers, flatness=flat)

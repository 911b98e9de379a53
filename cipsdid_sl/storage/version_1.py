"""Reading format version 1: three effects, by position, and every fold's predictions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import to_list
from ..data.sample import AnalysisSample, Category, Origin
from ..estimator.support import Support
from ..findings.curves import Curve, Estimates, Numbers, Test
from ..findings.two_periods import Findings
from ..nuisance.covariate_columns import Layout
from ..nuisance.predictions import Nuisances, gather_held_out, values_per_cluster
from ..nuisance.run import Run
from ..nuisance.strata import Stratum
from ..parallel.archive import Reader
from ..settings import Estimand
from . import fields
from .fields import Folder

EFFECTS = ("DATT", "SATT", "TATT")
ESTIMAND = Estimand(average="clusters", effects=EFFECTS, reference=None, with_peers=False, by=None)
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


def read(reader: Reader) -> Findings:
    saved = reader.manifest
    placebo = _findings(saved["placebo"], Folder(reader, "placebo")) if saved["placebo"] else None
    return replace(_findings(saved["result"], Folder(reader, "result")), placebo=placebo)


def _stratum(sizes: tuple[int, ...], position: int | None) -> Stratum:
    return (
        Stratum.whole(sizes) if position is None else Stratum(sizes, range(position, position + 1))
    )


def _categories(sample: AnalysisSample) -> dict[str, Category]:
    """From the dummies' names. The name of the level that has none was not stored."""
    dummies: dict[str, dict[str, Any]] = {}
    for name, column in zip(sample.covariate_names, sample.covariates.T):
        covariate, has_level, level = name.partition("=")
        if has_level and np.isin(column, (0, 1)).all():
            dummies.setdefault(covariate, {"the commonest": 0 * column})[level] = column
    return {
        name: Category(np.argmax(list(levels.values()), axis=0), tuple(levels))
        for name, levels in dummies.items()
    }


def _findings(saved: Mapping[str, Any], folder: Folder) -> Findings:
    settings = fields.read_settings({**fields.take(saved["settings"], fields.SETTINGS), **IMPLIED})
    origin = Origin(**fields.take(saved["origin"], fields.ORIGIN), rule=settings.missing)
    sample = fields.read_sample(folder / "panel", saved["covariate_names"], origin)
    sample = replace(sample, categories=_categories(sample))
    provenance = fields.read_provenance(saved["provenance"], fields.PROVENANCE, sample)
    layout = Layout(saved["layout"], positions="pooled", interactions="none", peer_model="plain")
    strata = [_stratum(**fields.take(each, STRATUM)) for each in saved["strata"]]
    plan = fields.read_plan(folder / "folds", sample, layout, strata, settings.repeats)
    records = fields.read_records(saved["fits"], plan)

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
    nuisances = Nuisances(plan, held_out, by_fold, records)
    run = Run(settings, nuisances, fields.read_independence(saved["independence"]), provenance)
    policies = fields.typed(saved["policies"], [str], "policies")
    fields.require(0 < len(policies) == len(set(policies)), "its policies are wrong")
    curves = [c for name in policies for c in _curves(folder / name, name, settings.repeats)]
    title = fields.typed(saved["title"], str, "title")
    return Findings(run, ESTIMAND, Estimates(tuple(curves)), Estimates(), title)


def _curves(folder: Folder, policy: str, repeats: int) -> Iterator[Curve]:
    stored = folder / "curves"
    values = fields.read_grid(stored, policy)
    shape = len(EFFECTS), len(values)
    by_split = stored.array("by_split", "f", repeats, *shape)
    reported = {name: stored.array(name, "f", *shape) for name in fields.REPORTED}
    support = fields.read_support(folder / "support", *shape)
    flatness = to_list(stored.array("flatness", "f", len(EFFECTS), 2))
    for index, effect in enumerate(EFFECTS):
        own, checks = ({k: each[index] for k, each in part.items()} for part in (reported, support))
        numbers = Numbers(by_split[:, index], **own, support=Support(**checks))
        statistic, p_value = flatness[index]
        flat = Test(statistic, p_value, bool(numbers.supported.all()))
        yield Curve(policy, effect, None, values, numbers, flat)

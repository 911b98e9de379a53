"""Writing a two-period result, and reading one from format version 2 on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..conventions import ALL_CORRECTIONS, NO_CORRECTIONS
from ..data.sample import BY_UNIT, OPTIONAL, AnalysisSample, Category, Origin
from ..effects import EFFECTS
from ..estimator.support import Support
from ..findings.curves import OBSERVED, Curve, Equality, Estimates, Numbers, Test
from ..findings.two_periods import Findings
from ..nuisance.covariate_columns import Layout
from ..nuisance.predictions import Nuisances, values_per_cluster
from ..nuisance.run import Run
from ..nuisance.strata import Stratum
from ..parallel.archive import Reader
from ..settings import Estimand
from . import fields
from .fields import NOTHING, NUMBER, Folder, give, require, take, typed

SETTINGS = {
    **fields.SETTINGS,
    "positions": str,
    "weighting": str,
    "interactions": str,
    "peer_model": str,
    "outcome_range": str,
    "support": str,
    "observed": (bool, str),
}
ESTIMAND = {
    "average": str,
    "effects": [str],
    "reference": (float, NOTHING),
    "with_peers": bool,
    "by": (str, NOTHING),
}
LAYOUT = {"name": str, "positions": str, "interactions": str, "peer_model": str}
ORIGIN = {**fields.ORIGIN, "rule": str}
PROVENANCE = {**fields.PROVENANCE, "library": dict}
STRATUM = {"sizes": [int], "first": int, "last": int}
CURVE = {"policy": str, "effect": str}
SUBGROUP = (str, *NUMBER, NOTHING)
EQUALITY = {"policy": str, "parameter": NUMBER, "effect": str}
TEST = {"statistic": NUMBER, "p_value": NUMBER, "supported": bool}
FROM_TRAINING = ("propensity", "outcome")  # kept for every fold, under raw weighting


def write(findings: Findings, arrays: dict[str, Array]) -> dict[str, Any]:
    """The manifest's fields. The arrays are added to `arrays`."""
    return {
        "result": _write(findings, "result", arrays),
        "placebo": findings.placebo and _write(findings.placebo, "placebo", arrays),
    }


def _write(findings: Findings, prefix: str, arrays: dict[str, Array]) -> dict[str, Any]:
    def put(folder: str, values: Mapping[str, Any]) -> None:
        arrays.update({f"{prefix}/{folder}/{name}": each for name, each in values.items()})

    run, sample, estimates = findings.run, findings.run.sample, findings.curves + findings.observed
    put("panel", give(sample, ("sizes", "treated", "change", "covariates", "rows", "given_folds")))
    put("panel", {"groups": sample.sampling_units, "group_labels": sample.sampling_unit_labels})
    optional = sample.present("before", *OPTIONAL)
    optional = {name.replace("missingness", "gap"): values for name, values in optional.items()}
    put("panel", sample.present("weights") | optional)
    put("categories", {str(i): each.codes for i, each in enumerate(sample.categories.values())})
    put("folds", {"splits": run.plan.splits})
    for folder, kept in (("held_out", run.nuisances.held_out), ("by_fold", run.nuisances.by_fold)):
        put(folder, {f"{r}-{model}": a for model in kept for r, a in enumerate(kept[model])})
    for index, curve in enumerate(estimates):
        numbers = give(curve.numbers, ("by_split", *fields.REPORTED))
        support = fields.support_arrays(curve.numbers.support)
        put(f"curves/{index}", {"values": curve.values, **numbers, **support})
    by = findings.estimand.by
    return {
        "title": findings.title,
        "settings": give(run.settings, SETTINGS),
        "question": {**give(findings.estimand, ESTIMAND), "by": None if by is None else str(by)},
        "layout": give(run.plan.layout, LAYOUT),
        "covariate_names": sample.covariate_names,
        "categories": {name: each.labels for name, each in sample.categories.items()},
        "weighted": sample.weights is not None,
        "corrected": bool(sample.conventions.names),
        "optional": list(optional),
        "origin": give(sample.origin, ORIGIN),
        "strata": [
            {"sizes": each.sizes, "first": each.positions[0], "last": each.positions[-1]}
            for each in run.plan.strata
        ],
        "independence": give(run.independence, fields.INDEPENDENCE),
        "provenance": fields.give_provenance(run.provenance, PROVENANCE),
        "fits": [give(record, fields.FIT) for record in run.nuisances.records],
        "curves": [
            {**give(c, CURVE), "group": c.subgroup, "flatness": give(c.flatness, TEST)}
            for c in estimates
        ],
        "equalities": [{**give(e, EQUALITY), **give(e.test, TEST)} for e in estimates.equalities],
    }


def read(reader: Reader) -> Findings:
    saved = reader.manifest
    placebo = _findings(saved["placebo"], Folder(reader, "placebo")) if saved["placebo"] else None
    return replace(_findings(saved["result"], Folder(reader, "result")), placebo=placebo)


def _sample(saved: Mapping[str, Any], folder: Folder) -> AnalysisSample:
    origin = Origin(**take(saved["origin"], ORIGIN))
    sample = fields.read_sample(folder / "panel", saved["covariate_names"], origin)
    categories = {}
    for index, (name, labels) in enumerate(
        typed(saved["categories"], {str: [str]}, "categories").items()
    ):
        codes = (folder / "categories").array(str(index), "i", sample.n_units)
        require(codes.min() >= -1 and codes.max() < len(labels), f"the codes of {name} are wrong")
        categories[name] = Category(codes, labels)
    weights = (folder / "panel").finite("weights", sample.n_units) if saved["weighted"] else None
    sample = replace(sample, weights=weights, categories=categories)
    return sample if folder.version < 3 else _with_optional(sample, saved, folder / "panel")


def _with_optional(
    sample: AnalysisSample, saved: Mapping[str, Any], folder: Folder
) -> AnalysisSample:
    arrays: dict[str, Any] = {}
    for name in typed(saved["optional"], [str], "optional"):
        require(name in ("before", "gap_weights", *OPTIONAL), f"{name} is unknown")
        if name == "before":
            arrays[name] = folder.array(name, "f", sample.n_units)
        elif name == "gap_weights":
            arrays["missingness_weights"] = folder.finite(name, sample.n_units)
        elif name in BY_UNIT:
            arrays[name] = folder.indices(name, 2**31, sample.n_units)
        else:
            arrays[name] = folder.indices(name, sample.n_clusters, sample.n_clusters)
    return replace(
        sample,
        conventions=ALL_CORRECTIONS
        if typed(saved["corrected"], bool, "corrected")
        else NO_CORRECTIONS,
        **arrays,
    )


def _run(saved: Mapping[str, Any], folder: Folder) -> Run:
    sample = _sample(saved, folder)
    provenance = fields.read_provenance(saved["provenance"], PROVENANCE, sample)
    stacking = provenance.stacking or "full"
    settings = fields.read_settings({**take(saved["settings"], SETTINGS), "stacking": stacking})
    strata = [
        Stratum(each["sizes"], range(each["first"], each["last"] + 1))
        for each in (take(stratum, STRATUM) for stratum in saved["strata"])
    ]
    layout = Layout(**take(saved["layout"], LAYOUT))
    plan = fields.read_plan(folder / "folds", sample, layout, strata, settings.repeats)
    records = fields.read_records(saved["fits"], plan)
    held_out, by_fold = {}, {}
    for model in dict.fromkeys(record.nuisance for record in records):
        size = int(values_per_cluster(plan, model).sum())
        names = [f"{repeat}-{model}" for repeat in range(settings.repeats)]
        held_out[model] = [(folder / "held_out").finite(name, size) for name in names]
        if model in FROM_TRAINING and not settings.normalised:
            by_fold[model] = [(folder / "by_fold").finite(n, plan.n_folds, size) for n in names]
    nuisances = Nuisances(plan, held_out, by_fold, records)
    return Run(settings, nuisances, fields.read_independence(saved["independence"]), provenance)


def _curve(saved: Mapping[str, Any], folder: Folder, repeats: int) -> Curve:
    labels = {**take(saved, CURVE), "subgroup": typed(saved["group"], SUBGROUP, "group")}
    require(labels["effect"] in EFFECTS, "an effect is unknown")
    policy = labels["policy"]
    values = np.full(1, np.nan) if policy == OBSERVED else fields.read_grid(folder, policy)
    numbers = Numbers(
        folder.array("by_split", "f", repeats, len(values)),
        **{name: folder.array(name, "f", len(values)) for name in fields.REPORTED},
        support=Support(**fields.read_support(folder, len(values))),
    )
    flatness = Test(**take(saved["flatness"], TEST))
    return Curve(**labels, values=values, numbers=numbers, flatness=flatness)


def _findings(saved: Mapping[str, Any], folder: Folder) -> Findings:
    run, stored = _run(saved, folder), enumerate(saved["curves"])
    curves = [_curve(each, folder / f"curves/{i}", run.settings.repeats) for i, each in stored]
    tests = [Equality(**take(e, EQUALITY), test=Test(**take(e, TEST))) for e in saved["equalities"]]
    under_policies, observed = (
        Estimates(
            tuple(each for each in curves if (each.policy == OBSERVED) == wanted),
            tuple(each for each in tests if (each.policy == OBSERVED) == wanted),
        )
        for wanted in (False, True)
    )
    require(under_policies, "it has no curves")
    estimand = Estimand().changed(take(saved["question"], ESTIMAND))
    return Findings(run, estimand, under_policies, observed, typed(saved["title"], str, "title"))

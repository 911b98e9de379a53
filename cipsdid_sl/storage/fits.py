"""Saving a whole sample with its folds and predictions, so that other effects need no refit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..conventions import Conventions
from ..data.sample import BY_UNIT, OPTIONAL, AnalysisSample, Category, Origin
from ..nuisance.covariate_columns import Layout
from ..nuisance.independence import Independence
from ..nuisance.models import MODELS
from ..nuisance.plan import LARGEST_ENUMERATED, LARGEST_EXCHANGEABLE, Plan
from ..nuisance.run import FitRecord, Nuisances, Run, values_per_cluster
from ..nuisance.strata import Stratum, stratum_of_position
from ..settings import Settings
from .fields import (
    NOTHING,
    NUMBER,
    Folder,
    NewFolder,
    Schema,
    deserialise,
    read_provenance,
    require,
    serialise,
    typed,
    write_provenance,
)

FIRST_SETTINGS: Schema = {
    "preset": (str, NOTHING),
    "layout": str,
    "peer_law": str,
    "truncation": (str, float),
    "rare_sizes": str,
    "zero_weights": str,
    "missing": str,
    "folds": (int, str),
    "repeats": int,
    "seed": int,
    "level": float,
}
SETTINGS = {
    **FIRST_SETTINGS,
    "positions": str,
    "weighting": str,
    "interactions": str,
    "peer_model": str,
    "outcome_range": str,
    "support": str,
    "observed": (bool, str),
}
ORIGIN: Schema = {
    "columns": {str: str},
    "missing": {str: int},
    "dropped_units": int,
    "dropped_clusters": int,
    "notes": [str],
    "warnings": [str],
}
INDEPENDENCE: Schema = {
    "clusters": int,
    "mean_product": NUMBER,
    "statistic": NUMBER,
    "p_value": NUMBER,
    "mixed": int,
    "mixed_expected": NUMBER,
}
FIT: Schema = {
    "repeat": int,
    "fold": int,
    "nuisance": str,
    "seed": int,
    "seconds": NUMBER,
    "members": [str],
    "weights": [NUMBER],
    "risks": [NUMBER],
    "failed": [str],
    "warnings": [str],
    "all_zero": bool,
    "parameters": int,  # from version 3
}
LAYOUT = {"name": str, "positions": str, "interactions": str, "peer_model": str}
STRATUM = {"sizes": [int], "first": int, "last": int}
FROM_TRAINING = ("propensity", "outcome")  # kept for every fold, under raw weighting
SAVED_AS = {"missingness_weights": "gap_weights"}


def write_run(run: Run, folder: NewFolder) -> dict[str, Any]:
    """Return the manifest's fields, and put the arrays in the folder."""
    sample, panel = run.sample, folder / "panel"
    optional = {SAVED_AS.get(k, k): own for k, own in sample.present("before", *OPTIONAL).items()}
    panel.put(serialise(sample, "sizes treated change covariates rows given_folds".split()))
    panel.put({"groups": sample.sampling_units, "group_labels": sample.sampling_unit_labels})
    panel.put(sample.present("weights") | optional)
    (folder / "categories").put({str(i): c.codes for i, c in enumerate(sample.categories.values())})
    (folder / "folds").put({"splits": run.plan.splits})
    for name, kept in (("held_out", run.nuisances.held_out), ("by_fold", run.nuisances.by_fold)):
        for model, repeats in kept.items():
            (folder / name).put({f"{at}-{model}": values for at, values in enumerate(repeats)})
    return {
        "settings": serialise(run.settings, SETTINGS),
        "layout": serialise(run.plan.layout, LAYOUT),
        "covariate_names": sample.covariate_names,
        "categories": {name: category.labels for name, category in sample.categories.items()},
        "weighted": sample.weights is not None,
        "conventions": sample.conventions.names,
        "optional": list(optional),
        "origin": serialise(sample.origin, [*ORIGIN, "rule", "covariates"]),
        "strata": [
            {"sizes": s.sizes, "first": s.positions[0], "last": s.positions[-1]}
            for s in run.plan.strata
        ],
        "independence": serialise(run.independence, INDEPENDENCE),
        "provenance": write_provenance(run.provenance),
        "fits": [serialise(record, FIT) for record in run.nuisances.records],
    }


def read_settings(values: Mapping[str, Any]) -> Settings:
    Settings.from_keywords(values)  # an InputError is a ValueError, and so is reported as damage
    return Settings(**values)


def read_sample(folder: Folder, saved: Mapping[str, Any]) -> AnalysisSample:
    """Read the parts of a sample that every version has."""
    origin = Origin(**deserialise(saved["origin"], {**ORIGIN, "rule": str, "covariates": [str]}))
    covariate_names = typed(saved["covariate_names"], [str], "covariate_names")
    sizes = folder.array("sizes", "i", None)
    in_order = len(sizes) and (np.diff(sizes) >= 0).all()
    require(in_order and 1 <= sizes[0] and sizes[-1] <= LARGEST_EXCHANGEABLE, "sizes are wrong")
    units, labels = int(sizes.sum()), folder.array("group_labels", "U", None)
    sampling_units = folder.indices("groups", len(labels), len(sizes))
    require(len(np.unique(sampling_units)) == len(labels), "some sampling unit has no cluster")
    require({"cluster", "treatment"} <= set(origin.columns), "its columns are not named")
    return AnalysisSample(
        sizes=sizes,
        treated=folder.finite("treated", units),
        change=folder.array("change", "f", units),
        covariates=folder.finite("covariates", units, len(covariate_names)),
        rows=folder.array("rows", "i", units),
        sampling_units=sampling_units,
        sampling_unit_labels=labels,
        given_folds=folder.array("given_folds", "i", None),
        covariate_names=covariate_names,
        origin=origin,
    )


def read_plan(
    folder: Folder, sample: AnalysisSample, layout: Layout, strata: Sequence[Stratum], repeats: int
) -> Plan:
    require(layout.name in ("stacked", "ordered", "exchangeable"), "its layout is unknown")
    require(layout.by_count or sample.sizes[-1] <= LARGEST_ENUMERATED, "sizes are wrong")
    covered = all((own >= 0).all() for own in stratum_of_position(strata, sample.blocks))
    require(covered and len(strata) <= sample.n_units, "its strata do not fit its sizes")
    splits = folder.indices("splits", sample.n_clusters, repeats, sample.n_clusters)
    return Plan(sample, layout, splits, tuple(strata))


def read_records(saved: Any, plan: Plan) -> tuple[FitRecord, ...]:
    """Read the fits' records, of which every fold and repeat of every model must have one."""
    records = tuple(FitRecord(**deserialise({"parameters": 0, **fit}, FIT)) for fit in saved)
    models = {record.nuisance for record in records}
    require({"propensity", "outcome"} <= models <= set(MODELS), "its models are wrong")
    require(len(records) == len(models) * len(plan.splits) * plan.n_folds, "some fits are absent")
    return records


def finish_run(saved: Mapping[str, Any], settings: Settings, nuisances: Nuisances) -> Run:
    provenance = read_provenance(saved["provenance"])
    require(nuisances.sample.digest == provenance.data_hash, "its data do not match their hash")
    independence = Independence(**deserialise(saved["independence"], INDEPENDENCE))
    return Run(settings, nuisances, independence, provenance)


def _whole_sample(saved: Mapping[str, Any], folder: Folder) -> AnalysisSample:
    panel = folder / "panel"
    sample = read_sample(panel, saved)
    units, clusters = sample.n_units, sample.n_clusters
    found: dict[str, Any] = {"weights": panel.finite("weights", units)} if saved["weighted"] else {}
    categories, named = {}, typed(saved["categories"], {str: [str]}, "categories")
    for index, (name, labels) in enumerate(named.items()):
        codes = (folder / "categories").array(str(index), "i", units)
        require(codes.min() >= -1 and codes.max() < len(labels), f"the codes of {name} are wrong")
        categories[name] = Category(codes, labels)
    known = {SAVED_AS.get(name, name): name for name in ("before", *OPTIONAL)}
    for name in typed(saved["optional"], [str], "optional"):
        if name == "before":
            values = panel.array(name, "f", units)
        elif name == "gap_weights":
            values = panel.finite(name, units)
        else:
            below, size = (2**31, units) if name in BY_UNIT else (clusters, clusters)
            values = panel.indices(name, below, size)
        found[known[name]] = values
    corrections = typed(saved["conventions"], [str], "conventions")
    conventions = Conventions(**dict.fromkeys(corrections, True))
    return replace(sample, categories=categories, conventions=conventions, **found)


def read_run(saved: Mapping[str, Any], folder: Folder) -> Run:
    sample, stacking = _whole_sample(saved, folder), read_provenance(saved["provenance"]).stacking
    chosen = deserialise(saved["settings"], SETTINGS)
    settings = read_settings(chosen | {"stacking": stacking or "full"})
    strata = [
        Stratum(own["sizes"], range(own["first"], own["last"] + 1))
        for own in (deserialise(stratum, STRATUM) for stratum in saved["strata"])
    ]
    layout = Layout(**deserialise(saved["layout"], LAYOUT))
    plan = read_plan(folder / "folds", sample, layout, strata, settings.repeats)
    records = read_records(saved["fits"], plan)
    held_out, by_fold = {}, {}
    for model in dict.fromkeys(record.nuisance for record in records):
        size = int(values_per_cluster(plan, model).sum())
        names = [f"{repeat}-{model}" for repeat in range(settings.repeats)]
        held_out[model] = [(folder / "held_out").finite(name, size) for name in names]
        if model in FROM_TRAINING and not settings.normalised:
            by_fold[model] = [(folder / "by_fold").finite(n, plan.n_folds, size) for n in names]
    return finish_run(saved, settings, Nuisances(plan, held_out, by_fold, records))

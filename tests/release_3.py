"""Varied analyses of every kind, written against the third release, and the tables that they give.

`python -m tests.release_3 FILE` records the tables.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from . import recorded
from .samples import (
    ARMS,
    LONG,
    RINGS,
    UNCORRECTED,
    as_long,
    by_exposure,
    households,
    run,
    staggered_panel,
    study,
    towns,
)

SMALL_ENSEMBLE = cd.NativeSuperLearner(["glm", "mean"], inner_folds=2)


def with_extras(frame, cluster):
    """An earlier outcome, survey weights, a subgroup and a coarser cluster."""
    return frame.assign(
        early=frame["y0"] - np.sin(np.arange(len(frame))),
        w=1 + frame[cluster] % 3,
        side=np.where(frame[cluster] % 2, "east", "west"),
        region=frame[cluster] % 40,
    )


def without_some(frame, **every):
    rows = np.arange(len(frame))
    return frame.assign(**{name: frame[name].mask(rows % n == 1) for name, n in every.items()})


def couples(clusters=300, **options):
    return with_extras(households(clusters, **options), "hh")


def villages():
    return couples(80, sizes=(6, 9, 14), shared=0.6)


def panel(clusters=240):
    frame = cd.synthetic.staggered(clusters).frame
    household = frame["household"]
    return frame.assign(sex=frame["member"] % 2, w=1 + household % 3, region=household % 30)


def panel_of(sizes, together=False):
    rng = np.random.default_rng(3)
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    starts = rng.choice([2, 3, 4, 9], len(cluster), p=[0.02, 0.25, 0.25, 0.48])
    if together:
        starts = np.where(rng.random(len(cluster)) < 0.6, starts[cluster], 9)
    return staggered_panel(cluster, starts, 4, lambda size: 0.5, 0.1)


def in_waves(frame, **options):
    columns = dict(time="wave", treatment=None, first_treated="start", covariates=None)
    return study(frame, **columns, **options)


def places():
    return with_extras(towns(900)[0], "district")


def network(**options):
    return by_exposure(places(), edges=towns(900)[1], **options)


def compared(frame, **options):
    columns = dict(cluster="hh", unit="member", treatment="d", pre="y0", post="y1", covariates="x")
    stacks = {"glm": "glm", "small": SMALL_ENSEMBLE}
    return cd.compare(frame, **columns, learners=stacks, n_jobs=1, progress=False, **options)


UNDER_THE_PRESET = {
    "paper": lambda: run(couples(), preset="paper", alpha=[0.2, 0.5], placebo="early"),
    "paper by group": lambda: run(couples(), preset="paper", by="side", se_cluster="region"),
    "paper observed": lambda: run(couples(), preset="paper", observed=True, repeats=2),
    "paper events": lambda: study(panel(), preset="paper", delta=[1, 2], horizons=2),
    "paper events by group": lambda: study(panel(), preset="paper", by="sex", observed=True),
}
UNDER_THE_DEFAULTS = {
    "curves": lambda: run(couples(), delta=None, title="Synthetic households"),
    "two policies": lambda: run(couples(), alpha=[0, 0.4], effects=["DATT", "SATT", "SATU"]),
    "reference": lambda: run(couples(), reference=1, average="units", with_peers=True),
    "subgroups": lambda: run(couples(), by="side", observed=True, placebo="early", weights="w"),
    "repeats": lambda: run(couples(), repeats=2, se_cluster="region", placebo="early"),
    "long": lambda: run(as_long(couples()), **LONG, folds=1),
    "missing": lambda: run(without_some(couples(), x=23, y1=9, d=41)),
    "no peers": lambda: run(couples(sizes=(1,)), observed=True, placebo="early"),
    "villages": lambda: run(villages(), placebo="early"),
    "few clusters": lambda: run(couples(24), folds=2),
    "uncorrected": lambda: run(couples(), **UNCORRECTED),
    "short stack": lambda: run(couples(), learners=SMALL_ENSEMBLE, stacking="short"),
    "stacks": lambda: compared(couples(), delta=[0.5, 1, 2], observed=True, folds=2),
    "stacks by group": lambda: compared(couples(), delta=1, by="side", folds=2),
    "events": lambda: study(panel(), title="Synthetic panel"),
    "events on a grid": lambda: study(panel(), delta=[0.5, 1], alpha=0.3, reference=1, horizons=1),
    "events by group": lambda: study(panel(), by="sex", observed=True, weights="w", folds=2),
    "events repeated": lambda: study(panel(), repeats=2, se_cluster="region", horizons=(-2, 0)),
    "events with choices": lambda: study(panel(), comparison="never", base=2, balanced=1),
    "events anticipated": lambda: study(panel(), anticipation=1, effects=["SATU"], with_peers=True),
    "events missing": lambda: study(without_some(panel(), income=17), folds=2, observed=True),
    "events without peers": lambda: in_waves(panel_of([1] * 300), folds=1, delta=[1, 2]),
    "events in villages": lambda: in_waves(panel_of([8] * 90, together=True), folds=2),
    "events in large clusters": lambda: in_waves(panel_of([210] * 24, together=True), folds=2),
    "mates": lambda: by_exposure(couples(), cluster="hh", unit="member", title="Synthetic"),
    "mates long": lambda: by_exposure(as_long(couples()), cluster="hh", unit="member", **LONG),
    "arms": lambda: by_exposure(places(), **ARMS, average="clusters", placebo="early"),
    "arms in levels": lambda: by_exposure(places(), **ARMS, pre=None, effects=["DATT", "SATU"]),
    "rings": lambda: by_exposure(places(), **RINGS, weights="w", placebo="early"),
    "rings by group": lambda: by_exposure(places(), **RINGS, by="side", repeats=2),
    "rings in districts": lambda: by_exposure(places(), **RINGS, cluster="district", conley_km=60),
    "rings missing": lambda: by_exposure(without_some(places(), y1=11, x=37, lat=53), **RINGS),
    "thin rings": lambda: by_exposure(places(), **RINGS | {"rings_km": [4, 15, 30]}),
    "links": lambda: network(learners=SMALL_ENSEMBLE),
    "links unadjusted": lambda: network(covariates=[], effects=["SATT"], folds=1),
}
CASES = UNDER_THE_PRESET | UNDER_THE_DEFAULTS


def tables_of(result):
    """The estimates, and whatever else is worked out from the influence values."""
    tables = {"estimates": result.tidy()}
    if not isinstance(result, cd.ExposureEffects):
        tables["observed"] = result.observed
    if isinstance(result, cd.Comparison):
        tables["differences"] = result.differences()
    elif result.settings["by"]:
        tables["equality"] = result.equality()
    if isinstance(result, cd.Result):
        tables["flatness"] = result.flatness()
        tables["sensitivity"] = result.sensitivity(1) if result.placebo else None
    if isinstance(result, cd.EventStudy):
        tables |= {"overall": result.overall(), "pretest": result.pretest()}
    return {name: table for name, table in tables.items() if isinstance(table, pd.DataFrame)}


if __name__ == "__main__":
    warnings.simplefilter("ignore", cd.CipsdidWarning)
    recorded.write(sys.argv[1], {name: tables_of(make()) for name, make in CASES.items()})

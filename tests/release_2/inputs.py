"""The program's samples, each with the keywords that analyse it."""

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from ..samples import households

MEMBERS = dict(cluster="hh", unit="member", treatment="d")
QUIET = dict(learners="glm", n_jobs=1, progress=False)
SETTINGS = {
    "paper": dict(
        layout="stacked",
        peer_law="product",
        truncation="paper",
        rare_sizes="refuse",
        zero_weights="zero",
        positions="pooled",
        weighting="raw",
        interactions="none",
        peer_model="plain",
        outcome_range="free",
        support="basic",
        missing="drop-cluster",
    ),
    None: dict(
        layout="exchangeable",
        peer_law="fitted",
        truncation=0.02,
        rare_sizes="pool",
        zero_weights="best",
        positions="apart",
        weighting="normalised",
        interactions="peers",
        peer_model="covariates",
        outcome_range="training",
        support="strict",
        missing="weight",
    ),
}


def wide(preset):
    """Dependent take-up, a placebo and repeats."""
    frame = households(240, shared=0.5)
    keywords = dict(pre="y0", post="y1", placebo="early", covariates=["x", "z"], preset=preset)
    keywords.update(delta=[0.5, 1, 2], alpha=[0.3, 0.6], effects=["DATT", "SATT", "TATT", "SATU"])
    keywords.update(observed=True, folds=3, repeats=2, seed=4, level=0.9, title="Synthetic")
    return frame.assign(early=frame["x"] ** 2), {**MEMBERS, **keywords}


def long(preset):
    """A survey with coded answers, weights, counties and lost outcomes, and a narrower question."""
    frame = households(420, seed=1)
    frame = frame.assign(sex=1 + (frame["z"] > 0), region=frame["hh"] // 3 % 3)
    frame = frame.assign(w=1 + frame["hh"] % 4 / 2, county=frame["hh"] // 6)
    waves = [
        frame.assign(year=year, y=np.where(outcome > 0, 3, 7), d=np.where(treated, 5, 2))
        for year, outcome, treated in [
            (2009, frame["x"], 0),
            (2011, frame["y0"], 0),
            (2013, frame["y1"], frame["d"]),
        ]
    ]
    waves[-1].loc[::7, "y"] = -9
    keywords = dict(outcome="y", time="year", periods=[2011, 2013], treated_value=5, event_value=3)
    keywords.update(covariates=["x", "region"], categorical=["region"], missing_values=[-9])
    keywords.update(weights="w", se_cluster="county", preset=preset, **SETTINGS[preset])
    keywords.update(delta=[1, 2], reference=1, average="units", with_peers=True, by="sex")
    return pd.concat(waves, ignore_index=True), {**MEMBERS, **keywords}


def differenced(preset):
    """Larger clusters, with an identifier of two columns and folds from a column."""
    frame = households(150, sizes=(4, 5) if preset else range(4, 15), seed=2)
    frame = frame.assign(dy=frame["y1"] - frame["y0"], a=frame["hh"] // 10, b=frame["hh"] % 10)
    keywords = dict(cluster=["a", "b"], treatment="d", change="dy", covariates=["x"], folds="fold")
    return frame, dict(keywords, delta=[0.8, 1], preset=preset)


def staggered(preset):
    """Households, with a column that switches on."""
    sample = cd.synthetic.staggered(clusters=500, seed=1, drift=0)
    keywords = dict(delta=[1, 2], alpha=[0.5], horizons=[-2, 1], folds=2, preset=preset)
    return sample.frame, {**sample.columns, **keywords}


def cohorts(preset, peers=True):
    """A coded survey with each unit's first treated period."""
    frame = cd.synthetic.staggered(600, 2).frame
    household = frame["household"]
    frame = frame.assign(y=np.where(frame["income"] > 0.3, 3, 7), region=household % 2)
    frame = frame.assign(w=1 + household % 3 / 2, county=household // 10)
    keywords = dict(cluster="household" if peers else ["household", "member"], unit="member")
    keywords.update(time="year", outcome="y", event_value=3, first_treated="first_year")
    keywords.update(covariates=["x", "region"], categorical=["region"], missing_values=[-9])
    keywords.update(weights="w", se_cluster="county", comparison="never", horizons=[-2, 0, 1])
    keywords.update(folds=2, repeats=2, seed=3, level=0.9, preset=preset, **SETTINGS[preset])
    del keywords["rare_sizes"]
    if peers:
        keywords.update(delta=[2], reference=1, with_peers=True, effects=["SATT", "SATU"])
    return frame, keywords

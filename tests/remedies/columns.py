"""Refusals of what a column holds."""

import numpy as np
import pandas as pd

from ..samples import households
from .refusal import HOUSEHOLDS, WIDE, Refusal, first, put, swap, then

NAN = np.nan
RIGHT = dict(table=lambda _: HOUSEHOLDS)
ORDER = np.arange(len(HOUSEHOLDS))
SCALE = {1: "Poor", 2: "Fair", 3: "Good", 4: "Very good"}


def with_more(names):
    values = np.random.default_rng(0).standard_normal((len(HOUSEHOLDS), len(names)))
    return lambda table: table.join(pd.DataFrame(values, columns=names))


def coded(code):
    return then(put(x=1 + ORDER % 4), first("x", code))


def labelled(code):
    return {
        f"missing_values=[{code}]": dict(missing_values=[code]),
        "read the file with value_labels=False": dict(value_labels=False),
    }


MANY = [f"c{number}" for number in range(2001)]
REFUSALS = [
    Refusal(WIDE, "has no rows", dict(table=lambda f: f[:0]), {"Check the file": RIGHT}),
    Refusal(
        WIDE,
        "must be a pandas DataFrame",
        dict(table=lambda f: f.to_dict()),
        {"a pandas DataFrame": dict(table=pd.DataFrame)},
    ),
    Refusal(WIDE, "no such column", dict(post="y11"), {"Did you mean 'y1'": dict(post="y1")}),
    Refusal(
        WIDE,
        "names no column",
        dict(cluster=[]),
        {"Give one": dict(cluster="hh"), "a list of several": dict(cluster=["fold", "hh"])},
    ),
    Refusal(
        WIDE,
        "2 columns have that name",
        dict(table=lambda f: pd.concat([f, f["x"]], axis=1)),
        {
            "Rename": dict(table=lambda f: f.set_axis([*f.columns[:-1], "x2"], axis=1)),
            "remove all but one": dict(table=lambda f: f.iloc[:, :-1]),
        },
    ),
    Refusal(
        WIDE,
        "holds lists",
        dict(table=put(x=lambda f: [[each] for each in f["x"]])),
        {"Give it one value": dict(table=put(x=lambda f: f["x"].str[0]))},
    ),
    Refusal(WIDE, "both pre and post", dict(post="y0"), {"Name a different": dict(post="y1")}),
    Refusal(
        WIDE,
        "both post and a covariate",
        dict(covariates=["x", "y1"]),
        {"remove it from covariates=": dict(covariates=["x"], by=None)},
    ),
    Refusal(
        WIDE,
        "one of three ways",
        dict(table=put(step=lambda f: f.y1 - f.y0), change="step"),
        {
            "pre= (--pre) and post=": dict(change=None),
            "change=": dict(pre=None, post=None),
            "outcome= (--outcome) and time=": dict(
                table=lambda f: f.melt(["hh", "member", "d", "x", "z"], ["y0", "y1"], "wave", "y"),
                pre=None,
                post=None,
                change=None,
                outcome="y",
                time="wave",
                periods=["y0", "y1"],
            ),
        },
    ),
    Refusal(WIDE, "goes with time=", dict(periods=[1, 2]), {"Leave it out": dict(periods=None)}),
    Refusal(
        WIDE,
        "goes with weights=",
        dict(weights_period=1),
        {"Leave it out": dict(weights_period=None)},
    ),
    Refusal(
        WIDE,
        "needs the outcome's levels",
        dict(
            table=put(y0=ORDER % 2, y1=1 * (ORDER % 3 > 0)),
            pre=None,
            post=None,
            change="y1",
            event_value=1,
        ),
        {
            "Leave it out": dict(event_value=None),
            "give pre=": dict(pre="y0", post="y1", change=None),
        },
    ),
    # Numbers
    Refusal(
        WIDE,
        "'n.a.' in 3 of its rows",
        dict(table=first("y1", "n.a.")),
        {
            "Write a plain number": dict(table=swap("y1", "n.a.", 1.5)),
            "missing_values=['n.a.']": dict(missing_values=["n.a."]),
        },
    ),
    Refusal(
        WIDE,
        "should hold numbers",
        dict(table=put(y1=lambda f: f["y1"].map("{} kg".format))),
        {"Write plain numbers": dict(table=put(y1=lambda f: f["y1"].str[:-3]))},
    ),
    Refusal(
        WIDE,
        "without their codes",
        dict(table=put(y1=pd.Categorical([SCALE[1 + each % 4] for each in ORDER]))),
        {"Replace each label": dict(table=put(y1=1 + ORDER % 4))},
    ),
    Refusal(
        WIDE,
        "has the value -inf",
        dict(table=first("y1", -np.inf)),
        {
            "a finite number": dict(table=first("y1", 0)),
            "leave the cell empty": dict(table=first("y1", NAN)),
        },
    ),
    Refusal(
        WIDE,
        "changes by 0 for every unit",
        dict(table=put(same=lambda f: f["y0"]), post="same"),
        {"Check that the right columns": dict(post="y1")},
    ),
    Refusal(WIDE, "never varies", dict(table=put(d=0)), {}),
    # Codes and labels
    Refusal(
        WIDE,
        "must be binary",
        dict(table=first("d", 9)),
        {"Recode it": dict(table=swap("d", 9, 0)), "missing_values=": dict(missing_values=[9])},
    ),
    Refusal(
        WIDE,
        "Which value means treated",
        dict(table=put(d=lambda f: f["d"] + 1)),
        {
            "treated_value=": dict(treated_value=2),
            "recode it": dict(table=put(d=lambda f: f["d"] - 1)),
        },
    ),
    Refusal(WIDE, "has only 0, 1", dict(treated_value=7), {"Give one": dict(treated_value=1)}),
    Refusal(
        WIDE,
        "Which value means the event",
        dict(table=put(y0=1 + ORDER % 2, y1=1 + (ORDER % 3 > 0))),
        {
            "event_value=": dict(event_value=2),
            "recode it": dict(table=put(y0=lambda f: f["y0"] - 1, y1=lambda f: f["y1"] - 1)),
        },
    ),
    Refusal(
        WIDE,
        "which is no answer",
        dict(table=first("y1", 98), labels={"y1": {98: "Don't know"}}),
        labelled(98),
    ),
    Refusal(
        WIDE, "lies apart", dict(table=first("x", 97), labels={"x": {97: "Autre"}}), labelled(97)
    ),
    Refusal(
        WIDE,
        "which has no label",
        dict(table=coded(7), labels={"x": SCALE}),
        {**labelled(7), "name the column in categorical=": dict(categorical=["x"])},
    ),
    Refusal(
        WIDE,
        "which has no label",
        dict(table=then(coded(7), put(y1=lambda f: f["x"])), labels={"y1": SCALE}),
        labelled(7),
    ),
    Refusal(
        WIDE,
        "has the code 2 in column 'y0', but 3",
        dict(
            table=put(y0=1 + ORDER % 4, y1=1 + ORDER // 3 % 4),
            labels={"y0": SCALE, "y1": {5 - code: word for code, word in SCALE.items()}},
        ),
        {
            "the same coding": dict(
                table=put(y1=lambda f: 5 - f["y1"]), labels={"y0": SCALE, "y1": SCALE}
            )
        },
    ),
    Refusal(
        WIDE,
        "Give numbers and labels",
        dict(missing_values=[[8, 9]]),
        {
            "numbers and labels": dict(missing_values=[8, 9]),
            "a dict of them": dict(missing_values={"x": [8, 9]}),
        },
    ),
    # Identifiers
    Refusal(
        WIDE,
        "rounded its digits away",
        dict(table=put(hh=lambda f: f["hh"].map("1.{:05}E+17".format))),
        {
            "formatted as text": dict(
                table=put(hh=HOUSEHOLDS["hh"].map("1{:05}000000000001".format))
            )
        },
    ),
    Refusal(
        WIDE,
        "cannot hold all their digits",
        dict(table=put(hh=lambda f: f["hh"] + 1e17)),
        {"as text": dict(table=put(hh=(HOUSEHOLDS["hh"] + 10**17).astype(str)))},
    ),
    # Covariates
    Refusal(
        WIDE,
        "is not a covariate",
        dict(categorical=["fold"]),
        {"Add it to covariates=": dict(covariates=["x", "fold"])},
    ),
    Refusal(
        WIDE,
        "makes 2,001 columns",
        dict(table=with_more(MANY), covariates=MANY),
        {"Keep those": dict(covariates=MANY[:3])},
    ),
    Refusal(
        WIDE,
        "holds dates",
        dict(table=put(x=pd.to_datetime(ORDER * 50, unit="D"))),
        {"Convert it": dict(table=put(x=lambda f: f["x"].dt.year))},
    ),
    Refusal(
        WIDE,
        "each would become a dummy",
        dict(table=put(x=[f"job{n}x" for n in ORDER])),
        {
            "Group them": dict(table=put(x=[f"job{n % 60}x" for n in ORDER])),
            "leave the column out": dict(covariates=["z"]),
        },
    ),
    Refusal(
        WIDE,
        "'other' in 3 of its rows",
        dict(table=then(put(x=ORDER % 4), first("x", "other"))),
        {
            "Write a plain number": dict(table=swap("x", "other", 4)),
            "missing_values=['other']": dict(missing_values=["other"]),
            "name it in categorical=": dict(categorical=["x"]),
        },
    ),
    Refusal(
        WIDE,
        "'other' in 3 of its rows",
        dict(table=first("x", "other")),
        {
            "Write a plain number": dict(table=swap("x", "other", 4)),
            "missing_values=['other']": dict(missing_values=["other"]),
        },
    ),
    Refusal(
        WIDE,
        "has no values",
        dict(table=put(x=NAN), missing="impute"),
        {"Leave it out": dict(covariates=["z"])},
    ),
    Refusal(
        WIDE,
        "another value in every cluster",
        dict(table=lambda _: households(60, (3, 4)).assign(z=lambda f: f["hh"]), categorical=["z"]),
        {
            "Remove it from covariates= (--covariates) and categorical=": dict(
                covariates=["x"], categorical=None
            )
        },
    ),
    Refusal(WIDE, "which has 90 values", dict(by="z"), {"Give a column": dict(by="fold")}),
    # Gaps
    Refusal(
        WIDE,
        "Values are missing",
        dict(table=first("x", NAN), missing="error"),
        {
            "Fill them in": dict(table=lambda f: f.fillna(0)),
            **{
                repr(rule): dict(missing=rule)
                for rule in ("auto", "weight", "drop-cluster", "drop-unit", "impute")
            },
        },
    ),
    Refusal(
        WIDE,
        "Nothing is left",
        dict(
            table=lambda _: households(90, (3,)).assign(x=lambda f: f["x"].where(f["member"] > 1)),
            missing="drop-cluster",
        ),
        {
            "Fill them in": dict(table=lambda f: f.fillna(0)),
            **{repr(rule): dict(missing=rule) for rule in ("weight", "drop-unit", "impute")},
        },
    ),
    Refusal(
        WIDE,
        "Nothing is left",
        dict(table=put(x=NAN)),
        {"Fill them in": RIGHT, "remove the empty column": dict(covariates=["z"])},
    ),
    # Weights
    Refusal(
        WIDE,
        "has no weight for 3 units",
        dict(table=then(put(w=1.0), first("w", NAN)), weights="w"),
        {
            "Fill them in": dict(table=first("w", 2)),
            "a weight of 0": dict(table=first("w", 0)),
            "leave out weights=": dict(weights=None),
        },
    ),
    Refusal(
        WIDE,
        "negative weight",
        dict(table=put(w=lambda f: f["x"]), weights="w"),
        {
            "Give weights of 0 or more": dict(table=put(w=lambda f: f["w"].clip(0))),
            "leave out weights=": dict(weights=None),
        },
    ),
    Refusal(
        WIDE,
        "is 0 for every unit",
        dict(table=put(w=0), weights="w"),
        {
            "a positive weight": dict(table=put(w=ORDER % 5)),
            "leave out weights=": dict(weights=None),
        },
    ),
]

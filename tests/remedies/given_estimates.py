"""Refusals of another package's estimates."""

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from .refusal import Entry, Refusal


def sensitivity(table, folder, **keywords):
    assert np.isfinite(cd.sensitivity(m=1, **keywords)["conf_low"]).all()


ESTIMATES = pd.Series([0.1, -0.1, 1.0, 1.2], [-3, -2, 0, 1])
COVARIANCE = pd.DataFrame((np.eye(4) + 1) / 100, ESTIMATES.index, ESTIMATES.index)
GIVEN = Entry(sensitivity, None, dict(estimates=ESTIMATES, covariance=COVARIANCE))
REFUSALS = [
    Refusal(
        GIVEN,
        "must say which event times",
        dict(estimates=ESTIMATES.to_numpy()),
        {"a pandas Series": dict(estimates=ESTIMATES)},
    ),
    Refusal(
        GIVEN,
        "is no event time",
        dict(estimates=ESTIMATES.add_prefix("lead")),
        {"whole numbers": dict(estimates=ESTIMATES)},
    ),
    Refusal(
        GIVEN,
        "has no base period",
        dict(
            estimates=ESTIMATES.rename({-2: -1, -3: -2}),
            covariance=COVARIANCE.set_axis([-2, -1, 0, 1]).set_axis([-2, -1, 0, 1], axis=1),
        ),
        dict.fromkeys(
            ["differences from one period", "leave that one out"],
            dict(estimates=ESTIMATES, covariance=COVARIANCE),
        ),
    ),
    Refusal(
        GIVEN,
        "Event time 1 has no estimate",
        dict(estimates=ESTIMATES[:-1].reindex(ESTIMATES.index)),
        {
            "Give both": dict(estimates=ESTIMATES),
            "leave that event time out": dict(estimates=ESTIMATES.dropna().drop(1)),
        },
    ),
    Refusal(
        GIVEN,
        "has the event times 0, 1",
        dict(estimates=ESTIMATES.loc[0:]),
        {"such as -2": dict(estimates=ESTIMATES.loc[-2:])},
    ),
    Refusal(
        GIVEN,
        "is no covariance matrix",
        dict(covariance=COVARIANCE * np.tri(4)),
        {"the whole matrix": dict(covariance=COVARIANCE)},
    ),
    Refusal(
        GIVEN,
        "^event_time= is 5",
        dict(event_time=5),
        {"one of 0, 1": dict(event_time=1), "None": dict(event_time=None)},
    ),
]

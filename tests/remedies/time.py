"""Refusals of periods, starts and the weights of waves."""

import numpy as np
import pandas as pd

from ..samples import as_long
from .refusal import (
    EVENTS,
    HOUSEHOLDS,
    STAGGERED,
    STARTS,
    TWO_OF_MANY,
    TWO_WAVES,
    Refusal,
    first,
    put,
    rows,
    swap,
    then,
)

YEARS = sorted(set(STAGGERED["year"]))
FRUIT = "pear fig plum date lime kiwi".split()
RIGHT = dict(table=lambda _: STAGGERED)
AS_STATUS = {"as treatment=": dict(treatment="enrolled", first_treated=None)}
TO_EVENTS = {"use event_study": dict(entry=EVENTS, periods=None)}


def named(names, column="year"):
    return swap(column, *(each for pair in zip(YEARS, names) for each in pair))


def both_named(names):
    return then(named(names), named(names, "first_year"))


def daily(days):
    """Two periods of the panel, with copies of the first before them."""
    before, after = (STAGGERED.query(f"year == {year}") for year in (2012, 2014))
    return lambda _: pd.concat([*(before.assign(year=n) for n in range(2014 - days, 2014)), after])


def unknown_start(value):
    return swap("first_year", 2018, value)


def weights_from(year):
    return put(w=lambda f: (1.0 + f["member"]).where(f["year"] >= year))


REFUSALS = [
    # Two periods
    Refusal(
        TWO_WAVES,
        "order cannot be told",
        dict(table=swap("year", 2011, "pear", 2013, "fig")),
        {"periods=": dict(periods=["pear", "fig"])},
    ),
    Refusal(
        TWO_WAVES,
        "day and month could be swapped",
        dict(table=swap("year", 2011, "02/01/2020", 2013, "01/02/2020")),
        {"periods=": dict(periods=["02/01/2020", "01/02/2020"])},
    ),
    Refusal(
        TWO_WAVES,
        "has only '2011', '2013'",
        dict(periods=[2011, 2012]),
        {"Give one of those": dict(periods=[2011, 2013])},
    ),
    Refusal(TWO_WAVES, "is 2011", dict(periods=2011), {"Give two": dict(periods=[2011, 2013])}),
    Refusal(
        TWO_WAVES,
        "one period twice",
        dict(periods=[2011, 2011]),
        {"Give two": dict(periods=[2011, 2013])},
    ),
    Refusal(
        TWO_WAVES,
        "needs two",
        dict(table=rows("year == 2011")),
        {"Give a table": dict(table=lambda _: as_long(HOUSEHOLDS))},
    ),
    Refusal(TWO_OF_MANY, "needs two", {}, {"periods=": dict(periods=[2012, 2014]), **TO_EVENTS}),
    Refusal(
        TWO_OF_MANY,
        "is not before",
        dict(periods=[2012, 2014], placebo=2016),
        {"an earlier one": dict(placebo=2010), "leave it out": dict(placebo=None)},
    ),
    Refusal(
        TWO_OF_MANY,
        "already treated",
        dict(periods=[2014, 2016]),
        {
            "Remove the clusters": dict(
                table=lambda f: f[~f["household"].isin(f.query("first_year == 2014")["household"])]
            ),
            **TO_EVENTS,
        },
    ),
    Refusal(
        TWO_WAVES,
        "only switches off",
        dict(periods=[2013, 2011]),
        {"give periods= (--periods) as '2011', '2013'": dict(periods=["2011", "2013"])},
    ),
    Refusal(
        TWO_OF_MANY,
        "Nobody starts between",
        dict(periods=[2018, 2020]),
        {"choose other periods=": dict(periods=[2012, 2014])},
    ),
    Refusal(
        TWO_OF_MANY,
        "must be binary",
        dict(periods=[2012, 2014], treatment="first_year"),
        {
            "Recode it": dict(table=put(first_year=lambda f: 1 * (f["first_year"] == 2014))),
            "missing_values=": dict(missing_values=[2016, 2018], table=swap("first_year", 2014, 1)),
            **dict.fromkeys(
                ["use event_study", "first_treated="],
                dict(entry=STARTS, periods=None, treatment=None),
            ),
        },
    ),
    # Many periods
    Refusal(
        STARTS,
        "order cannot be told",
        dict(table=both_named(FRUIT)),
        {"List them": dict(periods=FRUIT)},
    ),
    Refusal(
        STARTS,
        "in another order than the numbers",
        dict(table=both_named([20198, 20199, 201910, 201911, 201912, 20201])),
        {"List them": dict(periods=[20198, 20199, 201910, 201911, 201912, 20201])},
    ),
    Refusal(
        EVENTS,
        "is \\[2010\\]",
        dict(periods=[2010]),
        {"List two or more": dict(periods=[2012, 2014])},
    ),
    Refusal(EVENTS, "has 1 period", dict(table=rows("year == 2010")), {"Give a table": RIGHT}),
    Refusal(
        EVENTS,
        "too many to estimate every",
        dict(table=daily(200), horizons=None),
        {"such as -12 and 12": dict(horizons=(-12, 12))},
    ),
    Refusal(
        EVENTS,
        "a unit is seen in 6.0 on average",
        dict(table=put(day=lambda f: 1000 * f["year"] + f["household"]), time="day"),
        {"a column of waves": dict(time="year")},
    ),
    Refusal(
        EVENTS,
        "nearly empty period",
        dict(table=first("year", 2011)),
        {
            "correct them": dict(table=swap("year", 2011, 2010)),
            "list the true waves": dict(periods=YEARS),
            "list it among them": dict(periods=sorted([2011, *YEARS])),
        },
    ),
    Refusal(
        EVENTS,
        "nothing to estimate",
        dict(table=put(age=lambda f: f["year"] - 1950), outcome="age"),
        {"the right column": dict(outcome="income")},
    ),
    Refusal(
        EVENTS,
        "The panel has gaps",
        dict(table=lambda f: f[1:], missing="error"),
        {
            "Fill them in": RIGHT,
            "'auto'": dict(missing="auto"),
            "'drop-cluster'": dict(missing="drop-cluster"),
        },
    ),
    Refusal(
        EVENTS,
        "holds no event time",
        dict(horizons=(-3, -2)),
        {"Include 0": dict(horizons=(-3, 0))},
    ),
    Refusal(
        EVENTS,
        "No cohort",
        dict(table=rows("first_year > 0"), comparison="never"),
        {"Check that column": RIGHT, "'not-yet'": dict(comparison="not-yet")},
    ),
    Refusal(
        EVENTS,
        "No cohort",
        dict(table=rows("first_year == 2014"), comparison="never"),
        {"Check that column": RIGHT},
    ),
    Refusal(
        EVENTS, "leaves no cohort a base", dict(anticipation=4), {"at most 3": dict(anticipation=3)}
    ),
    Refusal(
        EVENTS, "no cohort is seen for that long", dict(balanced=4), {"at most 3": dict(balanced=3)}
    ),
    Refusal(
        EVENTS,
        "No cohort",
        dict(table=rows("first_year > 0"), balanced=2, horizons=None, observed=False),
        {"Check that column": RIGHT, "lower balanced=": dict(balanced=1)},
    ),
    # Starts
    Refusal(
        EVENTS,
        "one of two ways",
        dict(first_treated="first_year"),
        {"treatment=": dict(first_treated=None), "first_treated=": dict(treatment=None)},
    ),
    Refusal(
        EVENTS,
        "needs a treatment that stays on",
        dict(
            table=put(
                enrolled=lambda f: f["enrolled"] * ((f["year"] < 2020) | (f["household"] > 9))
            )
        ),
        {
            "Recode it as 1": dict(
                table=put(
                    enrolled=lambda f: f.groupby(["household", "member"])["enrolled"].cummax()
                )
            ),
            "leave out the clusters": dict(table=rows("household > 9")),
        },
    ),
    Refusal(
        EVENTS,
        "no unit starts",
        dict(table=put(ever=lambda f: f["first_year"] > 0), treatment="ever"),
        {
            "as treatment=": dict(treatment="enrolled"),
            "as first_treated=": dict(treatment=None, first_treated="first_year"),
        },
    ),
    Refusal(
        STARTS,
        "no unit starts",
        dict(table=put(first_year=lambda f: f["first_year"] // 2000)),
        {"Give each unit's first treated period": RIGHT},
    ),
    Refusal(
        STARTS,
        "two periods of first treatment",
        dict(table=put(first_year=lambda f: f["first_year"] * f["enrolled"])),
        {"the same one in all its rows": RIGHT},
    ),
    Refusal(
        STARTS,
        "has no known place",
        dict(table=unknown_start("later")),
        {
            "as that column does": dict(table=swap("first_year", "later", 2018)),
            "0 for never": dict(table=swap("first_year", "later", 0)),
            "missing_values=['later']": dict(missing_values=["later"]),
        },
    ),
    Refusal(
        STARTS,
        "which is no answer",
        dict(table=unknown_start(9998), labels={"first_year": {9998: "Don't know"}}),
        {
            "missing_values=[9998]": dict(missing_values=[9998]),
            "recode it as 0": dict(table=swap("first_year", 9998, 0)),
        },
    ),
    Refusal(
        STARTS,
        "spans several periods",
        dict(
            table=then(
                both_named(["2019q1", "2019q2", "2019q3", "2019q4", "2020q1", "2020q2"]),
                swap("first_year", "2020q1", "2020"),
            )
        ),
        {"Give the one period": dict(table=swap("first_year", "2020", "2020q1")), **AS_STATUS},
    ),
    Refusal(
        STARTS,
        "can be read in two ways",
        dict(
            table=then(
                named([f"2020-0{month}" for month in range(1, 7)]),
                swap("first_year", 2014, "03/04/2020", 2016, 0, 2018, 0),
            )
        ),
        {"the year first": dict(table=swap("first_year", "03/04/2020", "2020-03-04"))},
    ),
    Refusal(
        STARTS,
        "could mean never or the period 0",
        dict(table=both_named(range(-1, 5))),
        {"Leave the cell empty": dict(table=swap("first_year", 0, np.nan)), **AS_STATUS},
    ),
    Refusal(
        STARTS,
        "may be the code or the number",
        dict(
            table=both_named(range(1, 7)),
            labels={"year": {n: f"Wave {n - 1}" for n in range(1, 7)}},
        ),
        {
            "its period's label": dict(
                table=put(
                    first_year=lambda f: f["first_year"].map(
                        lambda n: f"Wave {n - 1}" if n else "0"
                    )
                )
            )
        },
    ),
    # Weights
    Refusal(
        TWO_WAVES,
        "has no weights in the period 2011",
        dict(table=weights_from(2013), weights="w"),
        {"such as '2013'": dict(weights_period="2013")},
    ),
    Refusal(
        EVENTS,
        "has no weights in the period 2010",
        dict(table=weights_from(2014), weights="w"),
        {"such as '2020'": dict(weights_period="2020")},
    ),
    Refusal(
        TWO_OF_MANY,
        "which is not analysed",
        dict(table=weights_from(0), weights="w", periods=[2012, 2014], weights_period=2020),
        {"Give '2012'": dict(weights_period="2012"), "or '2014'": dict(weights_period="2014")},
    ),
]

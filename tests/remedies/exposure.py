"""Refusals of an analysis by exposure."""

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from ..samples import ARMS, RINGS, by_exposure, towns
from .calls import setting
from .refusal import Entry, Refusal, analysis, first, put, then

TOWNS, LINKS = towns(300)
NO_SOURCE = Entry(analysis(by_exposure), TOWNS, dict(folds=1, effects=["TATT"]))
BY_RINGS, BY_ARMS, BY_LINKS = (
    Entry(NO_SOURCE.call, TOWNS, NO_SOURCE.keywords | each)
    for each in (RINGS, ARMS, dict(edges=LINKS))
)
AS_IT_WAS = dict(table=lambda table: TOWNS)


def asking(question):
    return dict(ask=lambda found, folder: question(found))


def after_loading(found, folder):
    found.save(folder / "saved")
    cd.load(folder / "saved").influence()


def with_two_districts_unexposed(table, folder, ask, **keywords):
    treated = (table["district"] > 1) & (table["id"] <= 120)
    found = by_exposure(table.assign(d=1 * treated), cluster="district", placebo="x", **keywords)
    assert "Placebo on x" in found.to_html() and len(ask(found))


REFUSALS = [
    *(
        Refusal(
            Entry(with_two_districts_unexposed, TOWNS, dict(folds=1, effects=["SATT"], ask=ask)),
            "have no estimate",
            {},
            {"other effects=": dict(effects=["DATT"])},
        )
        for ask in (cd.ExposureEffects.influence, cd.ExposureEffects.sensitivity)
    ),
    Refusal(
        NO_SOURCE,
        "Say where exposure comes from",
        {},
        {"exposure=": ARMS, "cluster=": dict(cluster="district"), "rings_km=": RINGS}
        | {"edges=": dict(edges=LINKS)},
    ),
    Refusal(
        NO_SOURCE,
        "goes with coordinates",
        dict(rings_km=[15, 30], cluster="district"),
        {"Give that too": RINGS, "leave it out": dict(rings_km=None)},
    ),
    Refusal(
        BY_RINGS, "each say who is exposed", dict(edges=LINKS), {"Leave one out": dict(edges=None)}
    ),
    Refusal(
        BY_LINKS,
        "and no rings",
        dict(coordinates=("lat", "lon")),
        {"conley_km=": dict(conley_km=50)},
    ),
    setting("rings_km", [0, 25], "has 0. Give", BY_RINGS, by={"in kilometres": 25}),
    setting("rings_km", [], "has 0 distances", BY_RINGS, by={"such as 10 and 25": [10, 25]}),
    setting("rings_km", [0.01, 25], "makes the ring", BY_RINGS, by={"to suit them": [10, 25]}),
    setting("coordinates", "lat", None, BY_RINGS, by={"two columns": ["lat", "lon"]}),
    setting("coordinates", ["lat"] * 2, "No unit has", BY_RINGS, by={"those two": ["lat", "lon"]}),
    setting("coordinates", ["lon", "lat"], "first", BY_RINGS, by={"Give 'lat'": ["lat", "lon"]}),
    Refusal(
        BY_RINGS,
        "'a', with values such as -99",
        dict(table=put(a=TOWNS["lon"], b=TOWNS["lat"]), coordinates=["a", "b"]),
        {"Give 'b' and then 'a'": dict(coordinates=["b", "a"])},
    ),
    Refusal(
        BY_RINGS,
        "has the value 4.*takes degrees",
        dict(table=put(lat=TOWNS["lat"] * 111e3)),
        {"convert them": AS_IT_WAS},
    ),
    Refusal(
        BY_RINGS,
        "has the value -999, but",
        dict(table=first("lon", -999)),
        {"Correct it": AS_IT_WAS, "missing_values=[-999]": dict(missing_values=[-999])},
    ),
    Refusal(
        BY_RINGS,
        "are both 0 for 3 units",
        dict(table=then(first("lat", 0), first("lon", 0))),
        {"leave those cells empty": dict(table=then(first("lat", np.nan), first("lon", np.nan)))},
    ),
    Refusal(
        BY_RINGS,
        "Nobody is left unexposed.*'over 900 km'",
        dict(rings_km=900),
        {"smaller": dict(rings_km=30), "to 'DATT'": dict(effects="DATT")},
    ),
    Refusal(
        BY_ARMS,
        "Nobody is left unexposed.*base level, 0",
        dict(table=put(d=TOWNS["d"] | (TOWNS["arm"] == 0))),
        {"another level": dict(unexposed=1), "to 'DATT'": dict(effects="DATT")},
    ),
    Refusal(
        BY_ARMS,
        "Nobody is left unexposed.*'none'",
        dict(table=put(d=TOWNS["d"] | (TOWNS["id"] <= 60)), exposure=None),
        {"a trial's arms": ARMS, "to 'DATT'": dict(effects="DATT")},
    ),
    Refusal(
        BY_ARMS,
        "None of the effects",
        dict(table=put(d=1 * (TOWNS["arm"] > 0)), effects="DATT"),
        {"Check column 'd'": AS_IT_WAS, "ask for other": dict(effects="TATT")},
    ),
    setting("unexposed", 5, None, BY_ARMS, by={"one of those": 2}),
    setting("exposure", "lat", "has 300 values", BY_ARMS, by={"2 to 10 levels": "arm"}),
    Refusal(
        BY_ARMS,
        "none is the lowest",
        dict(table=put(arm=TOWNS["arm"].map({0: "low", 1: "high", 2: "middle"}))),
        {"the least exposed": dict(unexposed="low")},
    ),
    Refusal(
        BY_ARMS,
        "both exposure=.* and covariates",
        dict(covariates=["x", "arm"]),
        {
            "Leave it out": dict(covariates="x"),
            "name another": dict(table=put(half=TOWNS["district"] % 2), exposure="half"),
        },
    ),
    Refusal(
        BY_LINKS,
        "names units by 'member'",
        dict(table=put(member=TOWNS.index // 60), cluster="district", unit="member"),
        {"different for every unit": dict(unit="id")},
    ),
    setting("edges", np.eye(300), "no list of links", BY_LINKS, by={"a row for each": LINKS}),
    Refusal(
        BY_LINKS,
        "join two units of the table",
        dict(edges=pd.concat([LINKS, *[LINKS + [0, 1000]] * 2])),
        dict.fromkeys(["the same identifiers", "remove the links"], dict(edges=LINKS)),
    ),
    Refusal(
        BY_RINGS,
        "no level of exposure 20",
        asking(lambda found: found.contrast(20, 30)),
        {"Give two of": asking(lambda found: found.contrast("0 to 15 km", "over 30 km"))},
    ),
    Refusal(
        BY_ARMS,
        "at two different levels",
        asking(lambda found: found.contrast(1, 1)),
        {"Give two": asking(lambda found: found.contrast(2, 1))},
    ),
    Refusal(
        BY_ARMS,
        "This result has no groups",
        dict(asking(lambda found: found.equality()), table=put(side=TOWNS["id"] % 7 < 3)),
        {"Name a column": dict(by="side")},
    ),
    Refusal(
        BY_ARMS,
        "without its unit-level values",
        dict(ask=after_loading),
        {"Run exposure_effects again": asking(lambda found: found.influence())},
    ),
    Refusal(
        BY_ARMS,
        "A map needs",
        asking(lambda found: found.plot_map()),
        {"with coordinates=": dict(coordinates=("lat", "lon"))},
    ),
]

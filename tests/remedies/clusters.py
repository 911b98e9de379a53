"""Refusals of how units, clusters and folds fit together."""

import numpy as np
import pandas as pd

from ..samples import as_long, by_exposure, households
from .refusal import EVENTS, HOUSEHOLDS, TWO_WAVES, WIDE, Entry, Refusal, analysis, put, rows, then

AFRESH = put(village=lambda f: f["hh"] % 30, hh=lambda f: (f["hh"] - 1) // 30)
BOTH = {"name both": dict(cluster=["village", "hh"])}
PERSON = put(member=lambda f: 10 * f["hh"] + f["member"])


def twice(table):
    return pd.concat([table, table[:2]])


def once(table):
    return table.drop_duplicates()


def one_row(cluster):
    def averaged(table):
        return table.groupby([cluster, "member", "year"], as_index=False).mean()

    return {"keep one": dict(table=once), "average them": dict(table=averaged)}


def move(who):
    return then(PERSON, put(hh=lambda f: f["hh"] + who(f) * (f["year"] == 2013)))


def of_sizes(clusters, *sizes, **options):
    return lambda _: households(clusters, sizes, **options)


KEEP = {"its first period's cluster": dict(table=put(hh=lambda f: f["member"] // 10))}
REFUSALS = [
    # One message serves three causes, and says which remedy is for which.
    Refusal(WIDE, "is duplicated", dict(table=AFRESH), BOTH),
    Refusal(WIDE, "is duplicated", dict(table=twice), {"keep one": dict(table=once)}),
    Refusal(
        WIDE,
        "is duplicated",
        dict(table=lambda f: as_long(f).assign(y0=0, y1=1)),
        {"use outcome= (--outcome) and time=": dict(entry=TWO_WAVES)},
    ),
    Refusal(TWO_WAVES, "is duplicated.* in year", dict(table=AFRESH), BOTH),
    Refusal(TWO_WAVES, "is duplicated.* in year", dict(table=twice), one_row("hh")),
    Refusal(EVENTS, "is duplicated.* in year", dict(table=twice), one_row("household")),
    Refusal(WIDE, "splits cluster", dict(table=AFRESH, se_cluster="village"), BOTH),
    Refusal(
        WIDE,
        "splits cluster",
        dict(table=put(job=lambda f: f["member"], area=lambda f: f["hh"] // 2), se_cluster="job"),
        {"holds whole clusters": dict(se_cluster="area")},
    ),
    Refusal(
        WIDE,
        "'fold' splits hh",
        dict(table=put(fold=lambda f: f["member"] % 2), folds="fold"),
        {"the same value": dict(table=put(fold=lambda f: f["hh"] % 2))},
    ),
    Refusal(
        TWO_WAVES,
        "moved to another cluster",
        dict(table=move(lambda f: f["member"] == 21), missing="error"),
        {**KEEP, "'drop-cluster'": dict(missing="drop-cluster")},
    ),
    Refusal(TWO_WAVES, "moved to another cluster", dict(table=move(lambda f: 1000)), KEEP),
    Refusal(
        TWO_WAVES,
        "Nobody is seen twice",
        dict(table=put(hh=lambda f: f["hh"] + 1000 * f["year"])),
        {"identifiers that stay the same": dict(table=put(hh=lambda f: f["hh"] % 1000))},
    ),
    Refusal(TWO_WAVES, "Long input needs unit=", dict(unit=None), {"unit=": dict(unit="member")}),
    Refusal(
        WIDE,
        "has a cluster of 698 members",
        dict(
            table=then(of_sizes(900, 2), put(area=lambda f: (f["hh"] - 300).clip(0) // 50)),
            cluster="area",
            unit=None,
        ),
        {
            "Name the smaller sets": dict(cluster="hh", se_cluster="area"),
            "use exposure_effects": dict(entry=Entry(analysis(by_exposure), None, {})),
        },
    ),
    Refusal(
        WIDE,
        "lists every pattern",
        dict(table=of_sizes(30, 25), layout="ordered"),
        {"'exchangeable'": dict(layout="exchangeable")},
    ),
    Refusal(
        WIDE,
        "to fit a peer law",
        dict(table=rows("member == 1 or hh == 2"), peer_law="fitted"),
        {"'auto'": dict(peer_law="auto")},
    ),
    Refusal(
        WIDE,
        "too few for the paper's",
        dict(table=rows("member < 3 or hh == 3"), preset="paper"),
        {
            "'pool'": dict(rare_sizes="pool"),
            "use the default settings": dict(preset=None),
            "drop those clusters": dict(table=rows("hh != 3")),
        },
    ),
    Refusal(
        WIDE,
        "every cluster.* has one member",
        dict(table=rows("member == 1"), with_peers=True),
        {"Leave it out": dict(with_peers=False)},
    ),
    Refusal(
        WIDE,
        "has one fold only",
        dict(table=put(fold=1), folds="fold"),
        {"Give two or more": dict(table=put(fold=lambda f: f["hh"] % 2))},
    ),
    Refusal(
        WIDE,
        "1,100 folds",
        dict(table=then(of_sizes(1100, 1), put(number=lambda f: f["hh"])), folds="number"),
        {"the right column": dict(folds="fold")},
    ),
    Refusal(
        WIDE,
        "fewer than the 5 folds",
        dict(se_cluster="fold", folds=5),
        {"the right column": dict(se_cluster="hh"), "lower folds=": dict(folds=3)},
    ),
    Refusal(
        WIDE,
        "fall in one fold",
        dict(table=put(d=lambda f: 1 * (f["hh"] == 3))),
        {"in more clusters": dict(table=put(d=1 * np.isin(HOUSEHOLDS["hh"], [3, 6])))},
    ),
    Refusal(
        WIDE,
        "In the placebo: .*changes by 0",
        dict(table=put(same=lambda f: f["y0"]), placebo="same"),
        {"Check that the right columns": dict(placebo="z")},
    ),
]

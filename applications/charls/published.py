"""Our value beside the published one, for every number in the paper's application."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from .sample import AnalysisSample

UNSUPPORTED = "not supported"


class Counts(NamedTuple):
    """The seven figures by which the paper describes its sample."""

    counties: int
    members: int
    households: int
    couples: int
    differing: int
    treated: float
    farming: float


COUNTS = Counts(110, 3217, 2335, 882, 88, 0.695, 0.571)
COUNT_NAMES = (
    "Counties kept",
    "Members",
    "Households",
    "Couples",
    "Couples who differ in treatment",
    "Share treated",
    "Share doing farm work in 2011",
)
ESTIMATES = {"DATT": {0.5: -0.063, 1.0: -0.061, 2.0: -0.059}, "SATT": {1.0: -0.012}}


def count(counties: int, members: pd.DataFrame) -> Counts:
    """Shares are rounded as the paper prints them."""
    household = pd.factorize(members["household"])[0]
    sizes = np.bincount(household)
    treated = np.bincount(household, members["pension"])
    return Counts(
        counties,
        len(members),
        len(sizes),
        int(np.sum(sizes == 2)),
        int(np.sum((sizes == 2) & (treated == 1))),
        round(members["pension"].mean(), 3),
        round(members["farm_2011"].mean(), 3),
    )


def sample_counts(sample: AnalysisSample) -> Counts:
    counties = sample.counties[2] if sample.counties else sample.frame["county"].nunique()
    return count(counties, sample.frame)


def _shown(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{round(value, 3) + 0.0:.3f}"


def counts_beside_published(sample: AnalysisSample) -> pd.DataFrame:
    surveyed, early = map(str, sample.counties[:2]) if sample.counties else ("", "")
    rows = [
        ("Counties surveyed", "150", surveyed),
        ("Counties covered by 2010", "40", early),
        *zip(COUNT_NAMES, map(_shown, COUNTS), map(_shown, sample_counts(sample))),
    ]
    return pd.DataFrame(rows, columns=["quantity", "published", "ours"])


def beside_published(sample: AnalysisSample, result: "cd.Result") -> pd.DataFrame:
    table = result.tidy().set_index(["effect", "parameter"]).sort_index()

    def estimate(
        effect: str, delta: float, what: str = "", column: str = "estimate", published: float = 0
    ) -> tuple[str, ...]:
        row = table.loc[effect, delta]
        name = f"{effect} at delta = {delta:g}" + (f": {what}" if what else "")
        theirs = published or ESTIMATES[effect][delta]
        return name, _shown(theirs), _shown(row[column]), "" if row["supported"] else UNSUPPORTED

    def excluding_zero(effect: str, published: int) -> tuple[str, ...]:
        curve = table.loc[effect]
        points = ((curve["conf_low"] > 0) | (curve["conf_high"] < 0)).sum()
        remark = "" if curve["supported"].all() else UNSUPPORTED
        return f"{effect} intervals that exclude 0, of 41", str(published), str(points), remark

    rows = [
        estimate("DATT", 1),
        estimate("DATT", 1, "standard error", "std_error", 0.021),
        estimate("DATT", 1, "lower limit", "conf_low", -0.101),
        estimate("DATT", 1, "upper limit", "conf_high", -0.020),
        estimate("DATT", 0.5),
        estimate("DATT", 2),
        excluding_zero("DATT", 41),
        estimate("SATT", 1),
        estimate("SATT", 1, "standard error", "std_error", 0.022),
        excluding_zero("SATT", 0),
    ]
    counts = counts_beside_published(sample).assign(remark="")
    return pd.concat([counts, pd.DataFrame(rows, columns=counts.columns)], ignore_index=True)

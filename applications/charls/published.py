"""Our value beside the published one, for every number in the paper's application."""

import pandas as pd

import cipsdid_sl as cd

from .sample import AnalysisSample


def couples(frame: pd.DataFrame) -> tuple[int, int]:
    """How many households have two members, and in how many of those only one is treated."""
    households = frame.groupby("household")["pension"].agg(["size", "sum"])
    pairs = households[households["size"] == 2]
    return len(pairs), int((pairs["sum"] == 1).sum())


def beside_published(sample: AnalysisSample, result: "cd.Result") -> pd.DataFrame:
    frame, table = sample.frame, result.tidy()
    direct, spillover = (
        table[table["effect"] == e].set_index("parameter") for e in ("DATT", "SATT")
    )
    counties, early = sample.counties or ("", "")
    kept = sample.counties[0] - sample.counties[1] if sample.counties else frame["county"].nunique()
    pairs, differing = couples(frame)

    def estimate(name: str, published: str, row: pd.Series, column: str) -> tuple[str, ...]:
        support = "" if row["supported"] else "not supported"
        return name, published, f"{round(row[column], 3) + 0.0:.3f}", support

    def excluding_zero(curve: pd.DataFrame) -> tuple[int, str]:
        points = int(((curve["conf_low"] > 0) | (curve["conf_high"] < 0)).sum())
        return points, "" if curve["supported"].all() else "not supported"

    rows = [
        ("Counties surveyed", "150", counties, ""),
        ("Counties covered by 2010", "40", early, ""),
        ("Counties kept", "110", kept, ""),
        ("Members", "3217", len(frame), ""),
        ("Households", "2335", frame["household"].nunique(), ""),
        ("Couples", "882", pairs, ""),
        ("Couples who differ in treatment", "88", differing, ""),
        ("Share treated", "0.695", f"{frame['pension'].mean():.3f}", ""),
        ("Share doing farm work in 2011", "0.571", f"{frame['farm_2011'].mean():.3f}", ""),
        estimate("DATT at delta = 1", "-0.061", direct.loc[1.0], "estimate"),
        estimate("DATT at delta = 1: standard error", "0.021", direct.loc[1.0], "std_error"),
        estimate("DATT at delta = 1: lower limit", "-0.101", direct.loc[1.0], "conf_low"),
        estimate("DATT at delta = 1: upper limit", "-0.020", direct.loc[1.0], "conf_high"),
        estimate("DATT at delta = 0.5", "-0.063", direct.loc[0.5], "estimate"),
        estimate("DATT at delta = 2", "-0.059", direct.loc[2.0], "estimate"),
        ("DATT intervals that exclude 0, of 41", "41", *excluding_zero(direct)),
        estimate("SATT at delta = 1", "-0.012", spillover.loc[1.0], "estimate"),
        estimate("SATT at delta = 1: standard error", "0.022", spillover.loc[1.0], "std_error"),
        ("SATT intervals that exclude 0, of 41", "0", *excluding_zero(spillover)),
    ]
    both = pd.DataFrame(rows, columns=["quantity", "published", "ours", "remark"])
    return both.astype(str)

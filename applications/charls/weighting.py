"""The samples that the weighted analyses use, each with a note on whom it holds."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from sklearn.linear_model import LogisticRegression

from .names import ANALYSIS_COLUMNS, COVARIATES
from .sample import AnalysisSample


@dataclass(frozen=True)
class Weighted:
    frame: pd.DataFrame
    options: dict[str, Any]  # for `estimate`
    note: str


def by_survey(sample: AnalysisSample, column: str) -> Weighted:
    """A household goes whole, as dropping one member would hide that pension from the other."""
    frame = sample.frame
    without = frame.loc[~(frame[column] > 0), "household"]
    kept = frame[~frame["household"].isin(without)]
    note = ""
    if len(without):
        note = (
            f"members with no positive weight: {len(without):,}. Their households are left out, "
            f"which leaves {len(kept):,} members."
        )
    return Weighted(kept, {"weights": column}, note)


def _chance_of_follow_up(people: pd.DataFrame) -> pd.Series:
    """Of a known pension in 2013, by a logit on the covariates and farm work in 2011."""
    baseline = people[[*COVARIATES, "farm_2011"]].astype(float)
    scaled = ((baseline - baseline.mean()) / baseline.std()).fillna(0).to_numpy()
    model = LogisticRegression(max_iter=1000).fit(scaled, people["pension"].notna())
    return pd.Series(model.predict_proba(scaled)[:, 1], index=people.index)


def for_attrition(sample: AnalysisSample) -> Weighted:
    """The estimator can weight for an unknown outcome, but not for an unknown treatment.

    Whoever was not interviewed in 2013 has neither, so those like them are weighted up here.
    """
    people = pd.concat([sample.frame[ANALYSIS_COLUMNS], sample.incomplete], ignore_index=True)
    known = people["pension"].notna()
    options = {"missing": "weight"}
    staying = known.sum() - len(sample.frame)
    note = f"members whose farm work alone is unknown ({staying:,}) stay in the sample."
    if not known.all():
        people["follow_up_weight"] = 1 / _chance_of_follow_up(people)
        options["weights"] = "follow_up_weight"
        note += (
            f" Those who were lost, or whose pension is unknown ({(~known).sum():,}), cannot, so "
            "everyone is weighted by the inverse chance of follow-up, given the covariates and "
            "farm work in 2011. The errors take these weights as known, and a lost spouse's "
            "pension is still unseen."
        )
    return Weighted(people[known], options, note)

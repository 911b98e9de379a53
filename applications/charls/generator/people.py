"""The synthetic respondents: the hidden sample, and others who each meet one rule of exclusion."""

import numpy as np
import pandas as pd

from ..rules import Rules
from .places import EARLY_COUNTIES, LATE_COUNTIES, VILLAGES, county_code

# How many households are excluded for each reason.
EXCLUSIONS = {
    "early": 1200,
    "young": 1500,
    "urban": 700,
    "died": 110,
    "lost": 140,
    "split": 12,
    "no receipt": 40,
    "no farm": 35,
    "no schooling": 10,
    "no age": 15,
    "odd sex": 1,
}
SPOUSES = ["young"] * 600 + ["died"] * 15 + ["lost"] * 15 + ["no farm"] * 10
TRAIT_HOUSEHOLDS = 30


def _traits(rules: Rules) -> dict[str, bool]:
    """Whether these rules remove the people who have each trait."""
    return {
        "unified": not rules.unified_hukou,
        "apart": rules.drop_living_apart,
        "already": rules.drop_early_recipients,
    }


def _others(kept: pd.DataFrame, rules: Rules, rng: np.random.Generator) -> list[pd.DataFrame]:
    alone = kept[~kept["household"].duplicated(keep=False)].iloc[: len(SPOUSES)]
    parts = [alone.assign(member=2, female=1 - alone["female"], exclusion=SPOUSES)]
    traits = {trait: TRAIT_HOUSEHOLDS for trait, removes in _traits(rules).items() if removes}
    for number, (exclusion, households) in enumerate({**EXCLUSIONS, **traits}.items(), 1):
        chosen = rng.choice(kept["household"].unique(), households, replace=False)
        copies = kept[kept["household"].isin(chosen)]
        parts.append(
            copies.assign(household=copies["household"] + 10_000 * number, exclusion=exclusion)
        )
    return parts


def everyone(sample: pd.DataFrame, rules: Rules, rng: np.random.Generator) -> pd.DataFrame:
    """`age` is as of the wave in which the rules judge it."""
    kept = sample.assign(county=sample["county"] - 1, exclusion="")
    people = pd.concat([kept, *_others(kept, rules, rng)], ignore_index=True)
    exclusion = people["exclusion"]
    for trait, removes in _traits(rules).items():  # if it removes nobody, some members have it
        chosen = (exclusion == "") & (people["pension"] == 1) & (rng.random(len(people)) < 0.02)
        people[trait] = exclusion == trait if removes else chosen

    early, young = exclusion == "early", exclusion == "young"
    people.loc[early, "county"] = LATE_COUNTIES + people.loc[early, "household"] % EARLY_COUNTIES
    people.loc[young, "age"] = rng.integers(45, 60, young.sum())
    people.loc[young, "pension"] = 0
    village = (people["household"] % VILLAGES + 1).astype(str)
    people["communityID"] = people["county"].map(county_code) + village
    rank = people.groupby("communityID")["household"].rank(method="dense").astype(int)
    people["householdID"] = people["communityID"] + rank.map("{:02d}".format)
    people["person"] = people["member"].map("{:02d}".format)
    # Survey weights vary mostly between counties.
    by_county = rng.lognormal(10, 0.4, LATE_COUNTIES + EARLY_COUNTIES)
    people["weight"] = by_county[people["county"]] * rng.uniform(0.9, 1.1, len(people))
    return people.sample(frac=1, random_state=rng).reset_index(drop=True)

"""The paper's published counts beside ours, under each reading of its sample rules.

Nothing here looks at farm work in 2013 beyond whether it is known: a reading may be chosen by the
published counts, but not by the estimate that it gives.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cipsdid_sl import toolkit

from .published import COUNTS, Counts, count
from .rules import BY_VILLAGES, EARLIEST_40, ENROLLED_SHARE, Rules
from .sample import county_steps, passes_all, person_steps, treatment
from .survey import Survey
from .wording import paragraph

YEARS = (2009, 2008)
SHARES = (0.1, 0.25, 0.5)
NO_FLAGS = "(none)"


def _rollouts(survey: Survey, given: Rules) -> list[Rules]:
    """The user's own year and share are tried too. A county table leaves nothing to vary."""
    if not survey.has_proxies:
        return [Rules(earliest_year=given.earliest_year)]
    years = dict.fromkeys([*YEARS, given.earliest_year])
    shares = dict.fromkeys([*SHARES, given.enrolled_share])
    return [
        *(Rules(rollout, earliest_year=year) for rollout in BY_VILLAGES for year in years),
        *(Rules(ENROLLED_SHARE, enrolled_share=share) for share in shares),
        Rules(EARLIEST_40),
    ]


def _personal_choices(survey: Survey) -> list[dict[str, Any]]:
    """Every combination of the other rules, as far as the files allow."""

    def switch(item: str) -> tuple[bool, ...]:
        return (False,) if item in survey.lacking else (False, True)

    options: dict[str, tuple[Any, ...]] = {
        "age_wave": (2011, 2013),
        "unified_hukou": (False, True),
        "drop_living_apart": switch("living_apart"),
        "drop_early_recipients": (False, True),
        "other_pensions": switch("other_pension"),
    }
    return [dict(zip(options, values)) for values in product(*options.values())]


def distance(counts: Counts) -> float:
    """The mean of the seven gaps, each as a percentage of the published figure."""
    return float(100 * np.mean(np.abs(np.divide(counts, COUNTS) - 1)))


def compare_readings(survey: Survey, given: Rules) -> pd.DataFrame:
    """Closest first.

    Of equals, a rule that finds the number of counties comes before the one that is told it, and
    then fewer flags before more. A reading that leaves nobody has no distance, and comes last.
    """
    people = survey.people
    places = []
    for rollout in _rollouts(survey, given):
        late = passes_all(county_steps(survey, rollout)).to_numpy()
        places.append((rollout, late, people.loc[late, "county"].nunique()))
    household = pd.factorize(people["household"])[0]

    rows = []
    for choices in _personal_choices(survey):
        personal = Rules(**choices)
        passes = passes_all(person_steps(survey, personal)).to_numpy()
        members = people[["farm_2011"]].assign(
            household=household, pension=treatment(survey, personal)
        )
        for rollout, late, counties in places:
            counts = count(counties, members[late & passes])
            flags = replace(rollout, **choices).flags()
            rows.append(
                {
                    **counts._asdict(),
                    "distance": distance(counts),
                    "flags": " ".join(flags) or NO_FLAGS,
                    "told": rollout.rollout == EARLIEST_40,
                    "length": len(flags),
                }
            )
    table = pd.DataFrame(rows).sort_values(["distance", "told", "length"], ignore_index=True)
    table = table.drop(columns=["told", "length"]).round({"distance": 2})
    table.insert(0, "reading", (table.index + 1).astype(str))
    published = {"reading": "paper", **COUNTS._asdict(), "distance": np.nan, "flags": ""}
    return pd.concat([pd.DataFrame([published]), table], ignore_index=True)


def describe(table: pd.DataFrame, given: Rules, title: str, most: int | None) -> list[str]:
    """For a terminal: the closest readings, or all, and the one that the user's flags select."""
    own = table["flags"] == (" ".join(given.flags()) or NO_FLAGS)
    shown = table if most is None else table[(table.index <= most) | own]
    width = shown["flags"].str.len().max()
    shown = shown.assign(flags=shown["flags"].str.ljust(width))
    return [
        toolkit.format_table(
            f"Readings of the sample rules, closest first. {title}",
            shown.rename(columns={"flags": "flags".ljust(width)}),
        ),
        paragraph(
            f"The flow above is that of reading {table.loc[own, 'reading'].iloc[0]} of "
            f"{len(table) - 1}. To analyse another, run the command with its flags and without "
            "--sample-only. The distance is the mean gap from the paper's seven figures, in per "
            "cent. No estimate is shown, as a reading should not be chosen by its result."
        ),
    ]

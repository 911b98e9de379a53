"""The paper's published counts beside ours, under each reading of its sample rules.

Nothing here looks at farm work in 2013 beyond whether it is known: a reading may be chosen by the
published counts, but not by the estimate that it gives.
"""

from dataclasses import fields, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cipsdid_sl import toolkit

from .members import people_under
from .published import COUNTS, Counts, count
from .rules import BY_YEARS, EARLIEST_40, ENROLLED_SHARE, Rules
from .sample import Unknown, county_steps, passes_all, person_steps, unknown_rollout
from .survey import Survey
from .wording import bullets, paragraph

YEARS = (2009, 2008)
SHARES = (0.1, 0.25, 0.5)
NO_FLAGS = "(none)"
OF_ROLLOUT = ["rollout", "earliest_year", "enrolled_share", "unknown_early"]
PERSONAL = [field.name for field in fields(Rules) if field.name not in OF_ROLLOUT]
FOR_THE_FILE = ["unknown_counties", "unknown_villages", "about_as_close"]
ABOUT_AS_CLOSE = 1.0  # percentage points of distance
SHOWN, MOST_SHOWN = 12, 48  # the second, of those that tie for the first place


def _rollouts(survey: Survey, given: Rules) -> list[Rules]:
    """The user's own is tried too. A county table leaves nothing to vary."""
    own = Rules(**{name: getattr(given, name) for name in OF_ROLLOUT})
    if not survey.has_proxies:
        return [own]
    years = dict.fromkeys([*YEARS, given.earliest_year])
    shares = dict.fromkeys([*SHARES, given.enrolled_share])
    by_years = product((False, True), BY_YEARS, years)
    rollouts = [
        *(Rules(rollout, earliest_year=y, unknown_early=early) for early, rollout, y in by_years),
        *(Rules(ENROLLED_SHARE, enrolled_share=share) for share in shares),
        Rules(EARLIEST_40),
    ]
    return list(filter(survey.allows, dict.fromkeys([*rollouts, own])))


def _personal_choices(survey: Survey) -> list[dict[str, Any]]:
    """Every combination of the other rules, as far as the files allow."""
    options: dict[str, Any] = dict.fromkeys(PERSONAL, (False, True))
    options["age_wave"] = 2011, 2013
    choices = (dict(zip(options, values)) for values in product(*options.values()))
    return [each for each in choices if survey.allows(Rules(**each))]


def distance(counts: Counts) -> float:
    """The mean of the seven differences, each as a percentage of the published figure."""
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
        unknown = unknown_rollout(survey, rollout) or Unknown(0, 0)
        places.append((rollout, late, people.loc[late, "county"].nunique(), unknown))
    # Numbers are compared far more quickly than text.
    survey = replace(survey, people=people.assign(household=pd.factorize(people["household"])[0]))

    rows = []
    for choices in _personal_choices(survey):
        personal = Rules(**choices)
        people = people_under(survey, personal)
        passes = passes_all(person_steps(people, personal)).to_numpy()
        members = people.loc[passes, ["household", "pension", "farm_2011"]]
        for rollout, late, counties, unknown in places:
            counts = count(counties, members[late[passes]])
            flags = replace(rollout, **choices).flags()
            rows.append(
                {
                    **counts._asdict(),
                    "distance": distance(counts),
                    "flags": " ".join(flags) or NO_FLAGS,
                    "unknown_counties": unknown.counties,
                    "unknown_villages": unknown.villages,
                    "told": rollout.rollout == EARLIEST_40,
                    "length": len(flags),
                }
            )
    table = pd.DataFrame(rows).sort_values(["distance", "told", "length"], ignore_index=True)
    table = table.drop(columns=["told", "length"]).round({"distance": 2})
    table.insert(0, "reading", (table.index + 1).astype(str))
    table["about_as_close"] = table["distance"] <= table["distance"].min() + ABOUT_AS_CLOSE
    published = {"reading": "paper", **COUNTS._asdict(), "distance": np.nan, "flags": ""}
    published |= dict(zip(FOR_THE_FILE, (0, 0, False)))
    return pd.concat([pd.DataFrame([published]), table], ignore_index=True)


def _choices(flags: pd.Series, names: list[str]) -> pd.Series:
    """What each reading says of one rule, which these fields make up."""
    own = ["--" + name.replace("_", "-") for name in names]
    default = getattr(Rules, names[0])
    plain = f"without {own[0]}" if default is False else f"{own[0]} {default}"
    given = flags.str.findall(f"(?:{'|'.join(own)})(?: [^-\\s]\\S*)?").str.join(" ")
    return given.replace("", plain)


def _agreement(table: pd.DataFrame) -> list[str]:
    """How many readings come about as close as the first, and in which rules they differ."""
    close, total = table[table["about_as_close"]], len(table) - 1
    if close.empty:
        return []
    best = close["distance"].min()
    said = (
        f"The least distance is {best:g}, which is that of {(close['distance'] == best).sum():,} "
        f"of the {total:,} readings. Within {ABOUT_AS_CLOSE:g} point of it lie {len(close):,}. "
        "With so many readings a close match can be chance, so the published counts settle only "
        "the rules on which all those agree."
    )
    agreed, unsettled = [], []
    for names in (OF_ROLLOUT, *([name] for name in PERSONAL)):
        choices = _choices(close["flags"], names).value_counts()
        if len(choices) > 1:
            unsettled.append("; ".join(f"{each} in {count:,}" for each, count in choices.items()))
        elif _choices(table["flags"], names).nunique() > 1:
            agreed.append(choices.index[0])
    return [paragraph(said), bullets("They agree on", agreed), bullets("They differ in", unsettled)]


def describe(table: pd.DataFrame, given: Rules, title: str) -> list[str]:
    """For a terminal: the closest readings, and the one that the user's flags select."""
    own = table["flags"] == (" ".join(given.flags()) or NO_FLAGS)
    ties = (table["distance"] == table["distance"].min()) & (table.index <= MOST_SHOWN)
    shown = table[(table.index <= SHOWN) | ties | own].drop(columns=FOR_THE_FILE)
    width = shown["flags"].str.len().max()
    shown = shown.assign(flags=shown["flags"].str.ljust(width))
    return [
        toolkit.format_table(
            f"Readings of the sample rules, closest first. {title}",
            shown.rename(columns={"flags": "flags".ljust(width)}),
        ),
        *_agreement(table),
        paragraph(
            f"The flow above is that of reading {table.loc[own, 'reading'].iloc[0]} of "
            f"{len(table) - 1:,}. To analyse another, run the command with its flags and without "
            "--sample-only. The distance is the mean difference from the paper's seven figures, "
            "in per cent. No estimate is shown, as a reading should not be chosen by its result."
        ),
    ]

"""One synthetic survey with every column that any analysis can ask for."""

import numpy as np
import pandas as pd
from scipy.special import expit

from ..samples import kilometres

YEARS = {"y_earlier": 2009, "y_before": 2011, "y_after": 2013}
DIRECT_EFFECTS = {False: 1.0, True: 2.0}  # by `urban`
RING_KM, LINK_KM = 8, 7


def people(households=240, seed=0):
    """One row for each person, in households of two. Nobody affects anyone else's outcome.

    The households lie in three regions, which are too far apart for a ring or a link to join.
    """
    rng = np.random.default_rng(seed)
    household = np.repeat(np.arange(households), 2)
    region, count = household % 3, len(household)
    x, y_earlier = rng.standard_normal((2, count))
    urban = (rng.random(households) < 0.5)[household]
    treated = 1 * (rng.random(count) < expit(0.3 * x - 0.6))
    y_before = y_earlier + 0.5 * x + 0.1 * rng.standard_normal(count)
    effect = treated * np.where(urban, DIRECT_EFFECTS[True], DIRECT_EFFECTS[False])
    return pd.DataFrame(
        {
            "person": np.arange(count) + 1,
            "household": household + 1,
            "region": region,
            "lat": rng.random(count),
            "lon": rng.random(count) + 10 * region + 10,
            "arm": rng.integers(2, size=households)[household],
            "x": x,
            "female": rng.integers(2, size=count),
            "urban": 1 * urban,
            "treated": treated,
            "y_earlier": y_earlier,
            "y_before": y_before,
            "y_after": y_before + 0.5 * x + effect + 0.1 * rng.standard_normal(count),
        }
    )


def links_between(wide):
    """A link for every two people who live close together."""
    first, second = np.nonzero(np.triu(kilometres(wide) < LINK_KM, 1))
    person = wide["person"].to_numpy()
    return pd.DataFrame({"from": person[first], "to": person[second]})


def as_long(wide, outcomes=("y_before", "y_after")):
    """One row for each person and year. Treatment switches on in the last."""
    parts = [wide.assign(year=YEARS[name], y=wide[name]) for name in outcomes]
    untreated = np.zeros(len(wide), dtype=wide["treated"].dtype)
    parts[:-1] = [part.assign(treated=untreated) for part in parts[:-1]]
    return pd.concat(parts, ignore_index=True).drop(columns=list(YEARS))

"""The influence values behind a table of estimates, as a table."""

from collections.abc import Sequence
from itertools import count

import numpy as np
import pandas as pd

from ..arrays import Array
from ..data.sample import sampling_unit_column
from ..estimator.scores import Scores
from .analysis import Analysis
from .contrast import Pooling
from .pooler import Pooler
from .series import POLICY_VALUES, Series
from .tables import by_point

BETWEEN_SPLITS = "between splits"


def influence_table(analysis: Analysis, poolings: Sequence[Pooling], overall: bool) -> pd.DataFrame:
    """Make a row for each sampling unit, and a column for each estimate of these poolings.

    The covariance over several splits is the mean of theirs, plus that of their estimates. So each
    split has rows of its own, and one more for its departure from the mean estimate.
    """
    made = [Pooler(analysis, pooling) for pooling in poolings]
    poolers = {(own.family.name, effect): own for own in made for effect in own.contrasts}
    series = [own for own in analysis.series if (own.policy, own.effect) in poolers]
    places: list[tuple[Series, int, int]] = []  # each estimate's series, contrast and policy value

    def number(own: Series) -> dict[str, Array]:
        pooling, start = poolers[own.policy, own.effect].pooling, len(places)
        if own.axis == POLICY_VALUES:
            places.extend((own, 0, at) for at in range(len(own.labels)))
        else:
            value, known = int(np.searchsorted(pooling.family.values, own.parameter)), count()
            contrasts = pooling.contrasts[own.effect]
            places.extend((own, -1 if c.reason else next(known), value) for c in contrasts)
        return {"place": np.arange(start, len(places))}

    labels = by_point(series, number, overall)
    labels = labels[[places[at][1] >= 0 for at in labels["place"]]]
    wanted = [places[at] for at in labels.pop("place")]
    labels = labels.drop(columns=["policy", "parameter"]) if series[0].is_observed else labels

    def split_scores(repeat: int) -> Scores:
        scores = {}
        for pooler in made:
            for subgroup, among in analysis.subgroups.items():
                for effect, own in pooler.scores(repeat, among).items():
                    scores[pooler.family.name, effect, subgroup] = [part.whole() for part in own]
        return Scores.side_by_side(
            [scores[s.policy, s.effect, s.subgroup][at].take([value]) for s, at, value in wanted]
        )

    splits, sample = list(map(split_scores, range(analysis.settings.repeats))), analysis.sample
    name, columns = sampling_unit_column(sample.origin.columns), pd.MultiIndex.from_frame(labels)
    columns = columns if columns.nlevels > 1 else columns.get_level_values(0)
    if len(splits) == 1:
        units = pd.Index(sample.sampling_unit_labels, name=name)
        return pd.DataFrame(splits[0].influence.T, units, columns)
    mean = np.mean([split.estimate for split in splits], axis=0)
    values = np.vstack([rows for s in splits for rows in (s.influence.T, s.estimate - mean)])
    rows = [range(1, len(splits) + 1), [*sample.sampling_unit_labels.tolist(), BETWEEN_SPLITS]]
    index = pd.MultiIndex.from_product(rows, names=["repeat", name])
    return pd.DataFrame(values / np.sqrt(len(splits)), index, columns)

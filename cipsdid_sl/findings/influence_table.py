"""The influence values behind a table of estimates, as a table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..data.sample import AnalysisSample
from ..estimator.scores import Scores

BETWEEN_SPLITS = "between splits"


def influence_table(
    by_split: Iterable[Scores], labels: pd.DataFrame, sample: AnalysisSample
) -> pd.DataFrame:
    """A row for each sampling unit, and a column for each row of `labels`.

    The covariance over several splits is the mean of theirs, plus that of their estimates. So each
    split has rows of its own, and one more for its departure from the mean estimate.
    """
    splits, roles = list(by_split), sample.origin.columns
    name, columns = roles.get("se_cluster", roles["cluster"]), pd.MultiIndex.from_frame(labels)
    columns = columns if columns.nlevels > 1 else columns.get_level_values(0)
    if len(splits) == 1:
        index = pd.Index(sample.sampling_unit_labels, name=name)
        return pd.DataFrame(splits[0].influence.T, index, columns)
    mean = np.mean([each.estimate for each in splits], axis=0)
    values = np.vstack([rows for s in splits for rows in (s.influence.T, s.estimate - mean)])
    rows = [range(1, len(splits) + 1), [*sample.sampling_unit_labels.tolist(), BETWEEN_SPLITS]]
    index = pd.MultiIndex.from_product(rows, names=["repeat", name])
    return pd.DataFrame(values / np.sqrt(len(splits)), index, columns)

"""Whether weighting makes the untreated resemble the treated."""

import numpy as np
import pandas as pd

from ...estimator.split import Split
from ...nuisance.run import Run


def balance(run: Run) -> pd.DataFrame:
    """Compare covariates in standard deviations, before and after weighting by held-out odds."""
    sample = run.sample
    names, values = list(sample.covariate_names), sample.covariates
    if len(sample.blocks) > 1:
        names.append("cluster size")
        values = np.column_stack([values, sample.per_unit(sample.sizes)])
    propensities = [Split(run, repeat).propensity for repeat in range(len(run.plan.splits))]
    odds = np.mean([q / (1 - q) for q in propensities], axis=0)
    is_untreated = 1 - sample.treated
    weights = sample.unit_weights * np.stack([sample.treated, is_untreated, is_untreated * odds])
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    treated, untreated, weighted = means = weights @ values
    variances = [w @ (values - mean) ** 2 for w, mean in zip(weights[:2], means)]
    spread = np.sqrt(np.mean(variances, axis=0))
    spread = np.where(spread > 0, spread, np.nan)
    return pd.DataFrame(
        {
            "covariate": names,
            "treated": treated,
            "untreated": untreated,
            "untreated_weighted": weighted,
            "difference_before": (treated - untreated) / spread,
            "difference_after": (treated - weighted) / spread,
        }
    )

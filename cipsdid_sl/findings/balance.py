"""Whether weighting makes the untreated resemble the treated."""

import numpy as np
import pandas as pd

from ..estimator.split import Split
from ..nuisance.run import Run


def balance(run: Run) -> pd.DataFrame:
    """The untreated are weighted by their held-out odds. Differences are in standard deviations."""
    panel = run.panel
    names, values = list(panel.covariate_names), panel.covariates
    if len(panel.blocks) > 1:
        names.append("cluster size")
        values = np.column_stack([values, panel.per_unit(panel.sizes)])
    chances = [Split(run, repeat).propensity for repeat in range(len(run.plan.splits))]
    odds = np.mean([q / (1 - q) for q in chances], axis=0)
    weights = panel.unit_weights * np.stack(
        [panel.treated, *(1 - panel.treated) * [1 + 0 * odds, odds]]
    )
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

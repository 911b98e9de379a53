"""A check of the paper's assumption that members' treatments are independent given covariates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..arrays import Array
from ..data.sample import AnalysisSample

SIGNIFICANCE = 0.05
FEWEST_CLUSTERS = 10  # independent ones with peers; the z-test means nothing with fewer


@dataclass(frozen=True)
class Independence:
    clusters: int  # with two members or more
    mean_product: float  # of two members' treatment residuals
    statistic: float  # z; NaN where the check cannot run
    p_value: float
    mixed: int  # clusters in which some members are treated and some are not
    mixed_expected: float  # under independence

    @property
    def rejected(self) -> bool:
        return self.p_value < SIGNIFICANCE


def check_independence(sample: AnalysisSample, propensity: Array) -> Independence:
    """A z-test, over clusters, on the mean product of two members' cross-fitted residuals.

    `propensity` is (units, repeats). A cluster counts by its members' mean survey weight.
    """
    has_peers = sample.sizes > 1
    clusters = int(has_peers.sum())
    if not clusters:
        return Independence(0, 0.0, float("nan"), float("nan"), 0, 0.0)
    weights = has_peers * sample.cluster_sums(sample.unit_weights) / sample.sizes
    pairs = np.maximum(sample.sizes * (sample.sizes - 1.0) / 2, 1)

    def mean_over_pairs(values: Array) -> Array:
        products = (sample.cluster_sums(values) ** 2 - sample.cluster_sums(values**2)) / 2
        return products.mean(axis=1) / pairs

    product = weights * mean_over_pairs(sample.treated[:, None] - propensity)
    mean = float(product.sum() / (weights.sum() or 1))
    observed = np.sum(sample.sampling_unit_sums(product - mean * weights) ** 2)
    # With a rare treatment there may be no treated pair, and the observed variance is too small.
    if_independent = mean_over_pairs(propensity * (1 - propensity)) / pairs
    variance = max(observed, np.sum(weights**2 * if_independent))
    can_run = len(np.unique(sample.sampling_units[has_peers])) >= FEWEST_CLUSTERS and variance > 0
    statistic = float(product.sum() / np.sqrt(variance)) if can_run else float("nan")

    alike = sum(np.multiply.reduceat(p, sample.starts) for p in (propensity, 1 - propensity))
    return Independence(
        clusters=clusters,
        mean_product=mean,
        statistic=statistic,
        p_value=float(2 * ndtr(-abs(statistic))),
        mixed=int(sample.is_mixed.sum()),
        mixed_expected=float(np.sum(1 - np.asarray(alike)[has_peers]) / propensity.shape[1]),
    )

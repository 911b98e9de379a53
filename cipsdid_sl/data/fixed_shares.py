"""Recognising a design that treats a fixed share of each cluster."""

import numpy as np

from ..arrays import to_list
from .sample import AnalysisSample

MOST_ARMS, CLUSTERS_IN_AN_ARM = 4, 10
LEAST_VARIANCE = 2.0  # of a binomial count; smaller clusters have few shares whatever the design


def fixed_shares(sample: AnalysisSample) -> list[float]:
    """The few shares that clusters with mixed treatment have, if chance cannot explain that.

    Rounding binomial shares to k values leaves about 1 / k^2 of their variance. What is left here
    must be three standard errors less.
    """
    sizes, treated = sample.sizes[sample.is_mixed], sample.n_treated[sample.is_mixed]
    if not len(sizes) or sizes.mean() / 4 < LEAST_VARIANCE:  # which it has at a share of a half
        return []
    from scipy.cluster.vq import kmeans  # slow to load

    shares = treated / sizes
    for arms in range(1, min(MOST_ARMS, len(shares) // CLUSTERS_IN_AN_ARM) + 1):
        starts = np.quantile(shares, (np.arange(arms) + 0.5) / arms)
        centres = np.array([shares.mean()])  # newer SciPy takes a single start for a count
        if arms > 1:
            centres = kmeans(shares[:, None], starts[:, None])[0].ravel()
        nearest = centres[np.abs(shares[:, None] - centres).argmin(axis=1)]
        variance = np.mean(sizes * nearest * (1 - nearest))
        left = np.mean((treated - sizes * nearest) ** 2)
        least_by_chance = variance / arms**2 * (1 - 3 * np.sqrt(2 * arms / len(shares)))
        if variance >= LEAST_VARIANCE and left < least_by_chance:
            return to_list(np.sort(centres))
    return []

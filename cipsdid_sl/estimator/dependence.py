"""Variances and support where sampling units are dependent, by distance or over a network.

With K = 1 within clusters and 0 between them, these formulas are the clustered ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..data.exposure.kernel import Kernel
from ..data.sample import AnalysisSample
from .scores import Scores
from .small_sample import MOST_LEVERAGE, degrees_of_freedom
from .terms import Terms
from .weight_diagnostics import TINY


@dataclass(frozen=True, eq=False)
class Areas:
    """Cells' weights under a kernel. All go through it at once, as each pass is slow.

    A cell's three rows are the weights of its target, of its comparison, and T, which both match.
    """

    totals: Array  # (cells, 3)
    products: Array  # (cells, 3, cells, 3)

    @classmethod
    def from_terms(cls, cells: Sequence[Terms], sample: AnalysisSample, kernel: Kernel) -> "Areas":
        rows = [row for t in cells for row in (*(s.weights[0] for s in t.sets), t.sets[0].target)]
        rows = [sample.sampling_unit_sums(row) for row in rows]
        totals = np.reshape([row.sum() for row in rows], (-1, 3))
        return cls(totals, kernel.products(rows).reshape(2 * totals.shape))

    def counted(self, scores: Scores, pooled: Sequence[int]) -> Scores:
        """Return the scores of these cells' pool, with their weights counted in effective areas.

        Those number (sum w)^2 / w K w', so a group that fills one region counts about once.
        Residuals are centred on so many areas, which the influence values and the degrees of
        freedom make up for.
        """
        totals = self.totals.take(pooled, axis=0).sum(axis=0)
        products = self.products.take(pooled, axis=0).take(pooled, axis=2).sum(axis=(0, 2))
        squares, with_target = np.diag(products)[:-1], products[-1, :-1]
        areas = totals[:-1] ** 2 / np.maximum(squares, TINY)
        squared_excess = squares - 2 * with_target + products[-1, -1]
        z = (totals[:-1] - totals[-1]) / np.sqrt(np.maximum(squared_excess, TINY))
        weights = tuple(
            replace(own, effective_clusters=count, effective_sampling_units=count, z=own_z)
            for own, count, own_z in zip(scores.weights, areas[:, None], z[:, None])
        )
        fewest = max(areas.min(), 1.0)
        influence = scores.influence / max(1 - 1 / fewest, 1 - MOST_LEVERAGE)
        degrees = np.fmin(scores.degrees, degrees_of_freedom([np.full(1, fewest)], []))
        return replace(scores, influence=influence, degrees=degrees, weights=weights)


def covariances(effects: Sequence[Scores], kernel: Kernel) -> Iterator[tuple[Array, bool]]:
    """Yield each effect's covariance, and whether it is the overlap kernel's.

    That kernel takes over if an estimate, or the difference of two, would have a negative variance.
    """
    products, stop = kernel.products([row for scores in effects for row in scores.influence]), 0
    for scores in effects:
        own = slice(stop, stop := stop + len(scores.influence))
        covariance, variances = products[own, own], np.diag(products)[own]
        sums = np.add.outer(variances, variances)
        if (variances < 0).any() or (2 * covariance > (1 + 1e-9) * sums).any():
            yield kernel.overlap_products(list(scores.influence)), True
        else:
            yield covariance, not kernel.blocks


def variances(influences: Sequence[Array], kernel: Kernel | None) -> Array:
    """Return single estimates' variances. Without a kernel, sampling units are independent."""
    if kernel is None:
        return np.array([values @ values for values in influences])
    found = np.diag(kernel.products(influences))
    return found if (found >= 0).all() else np.diag(kernel.overlap_products(influences))

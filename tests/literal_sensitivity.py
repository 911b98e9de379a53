"""Rambachan and Roth's two intervals by linear programmes, simulation and search.

There are three estimates before the base period, and three after it.
"""

from itertools import combinations, product

import numpy as np
from scipy import linalg, optimize, stats

LEVELS = np.insert(np.eye(6), 3, 0, axis=0)  # with the base period's, which is 0
STEPS = np.diff(LEVELS, axis=0)


def _vertices(loadings, errors):
    """Of {g >= 0, g'errors = 1, g'loadings = 0}, by trying every basis."""
    equations, found = np.vstack([errors, loadings.T]), []
    for basis in map(list, combinations(range(len(errors)), len(equations))):
        if np.linalg.matrix_rank(equations[:, basis]) == len(equations):
            vertex = np.zeros(len(errors))
            vertex[basis] = np.linalg.solve(equations[:, basis], np.eye(len(equations))[0])
            found += [vertex.round(10)] * int(vertex.min() > -1e-9)
    return np.unique(np.array(found) + 0.0, axis=0)


def hybrid_test_accepts(estimates, covariance, target, m, candidate):
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(6), covariance, 100_000)
    for largest, sign in product(STEPS[:3], (1, -1)):
        inequalities = np.vstack([STEPS[3:], -STEPS[3:]]) - m * sign * largest
        effects = candidate * target / (target @ target)
        y = inequalities @ estimates - inequalities[:, 3:] @ effects
        free = inequalities[:, 3:] @ linalg.null_space(target[None])
        variance = inequalities @ covariance @ inequalities.T
        errors = np.sqrt(np.diag(variance))
        primal = optimize.linprog(
            [1, 0, 0], -np.column_stack([errors, free]), -y, bounds=(None, None)
        )
        vertices = _vertices(free, errors)
        winner = vertices[(vertices @ y).argmax()]
        assert abs(winner @ y - primal.fun) < 1e-6
        first_stage = np.quantile((draws @ inequalities.T @ vertices.T).max(axis=1), 0.995)
        spread = np.sqrt(winner @ variance @ winner)
        rho = vertices @ variance @ winner / spread**2
        ties = (vertices @ y - rho * primal.fun) / np.where(abs(1 - rho) < 1e-8, np.nan, 1 - rho)
        low = np.nanmax(np.append(ties[rho < 1], -np.inf))
        high = np.nanmin(np.append(ties[rho > 1], first_stage))
        if primal.fun <= 0:
            return True
        if primal.fun <= first_stage:
            limit = stats.truncnorm.ppf(1 - 0.045 / 0.995, low / spread, high / spread)
            if primal.fun <= spread * limit:
                return True
    return False


def shortest_fixed_length(estimates, covariance, target, m):
    bends, trend = np.diff(STEPS, axis=0), np.array([-3, -2, -1, 1, 2, 3])

    def weights(free):
        """With no bias under a linear trend."""
        found = np.concatenate([free, [0], target])
        found[2] = found @ trend
        return found

    def half_length(free):
        own = weights(free)
        # Every bias that bends by at most m is a linear trend plus a combination of these.
        bias = m * np.abs(own @ np.linalg.pinv(bends)).sum()
        error = np.sqrt(own @ covariance @ own)
        return error * np.sqrt(stats.ncx2.ppf(0.95, 1, (bias / error) ** 2 + 1e-12))

    best = optimize.minimize(half_length, [0, 0], method="Nelder-Mead", tol=1e-8)
    centre = weights(best.x) @ estimates
    return centre - best.fun, centre + best.fun

"""Multivariate adaptive regression splines of degree 2 (Friedman, 1991).

The limits are those of R's SL.earth: at most max(21, 2p + 1) terms, a forward pass that stops
when R-squared gains under 0.001, and backward pruning by GCV with a penalty of 3 for a knot.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

FEWEST_KNOTS, MOST_KNOTS = 20, 100  # candidates for each column; more come closer to earth's fit
MOST_CELLS = 4_000_000  # rows times candidates, beyond which there are fewer knots
ROWS_FOR_A_KNOT = 7
PENALTY = 3
LEAST_GAIN = 0.001
DEPENDENT = 1e-8

Hinge = tuple[int, float, float]  # column, knot, sign
Term = tuple[Hinge, ...]  # their product; () is the intercept


def _evaluate(term: Term, x: Array) -> Array:
    values = np.ones(len(x))
    for column, knot, sign in term:
        values *= np.maximum(sign * (x[:, column] - knot), 0)
    return values


@dataclass(frozen=True)
class Basis:
    terms: tuple[Term, ...]

    def __call__(self, x: Array) -> Array:
        return np.column_stack([_evaluate(term, x) for term in self.terms])


def _hinge_tables(x: Array, knots: list[Array]) -> Array:
    """(3, rows, candidates): each hinge, its square, and its product with its column's first.

    They are filled in place, as fresh memory costs more than the arithmetic.
    """
    tables = np.empty((3, sum(map(len, knots)), len(x)))
    start = 0
    for column, own in zip(np.ascontiguousarray(x.T), knots):
        hinges, squared, crossed = tables[:, start : start + len(own)]
        np.subtract(column, own[:, None], out=hinges)
        np.maximum(hinges, 0, out=hinges)
        np.square(hinges, out=squared)
        np.multiply(hinges, hinges[0], out=crossed)
        start += len(own)
    return tables.transpose(0, 2, 1)


class _ForwardPass:
    """Scores every (parent, column, knot) at once.

    A mirrored pair of hinges spans the same space as one hinge and the column itself, so each
    candidate is a two-column regression on what the model leaves unexplained. The sums of
    squares for that are updated, not recomputed, when a term joins. `root` holds the square
    roots of the rows' weights, and multiplies the outcome and every term.

    Candidates that span the same space tie, and rounding picks among them. So reordering any sum
    here changes users' estimates.
    """

    def __init__(self, x: Array, y: Array, root: Array):
        self.x, self.root = x, root
        wanted = min(MOST_KNOTS, MOST_CELLS // x.size, len(x) // ROWS_FOR_A_KNOT)
        levels = np.linspace(0, 1, max(wanted, FEWEST_KNOTS), endpoint=False)
        ranks: Array = np.quantile(np.arange(len(x)), levels, method="lower")
        knots = [np.unique(np.sort(column)[ranks]) for column in x.T]
        self.column = np.repeat(np.arange(x.shape[1]), [len(own) for own in knots])
        self.knot = np.concatenate(knots)
        self.line = np.searchsorted(self.column, self.column)  # the hinge at the column's minimum
        self.hinges, self.squared, self.crossed = _hinge_tables(x, knots)
        self.above = (self.hinges > 0).astype(np.float32)
        self.end_span = int(3 - np.log2(0.05 / x.shape[1]))  # rows needed on each side of a knot

        self.terms: list[Term] = []
        self.orthonormal = np.empty((0, len(y)))
        self.residual: Array = y * root
        self.parents: list[Term] = []
        self.parent_values = np.empty((0, len(y)))
        # (parents, candidates): squared length, the same unexplained, its product with the line's
        self.length, self.left, self.cross = np.empty((3, 0, len(self.knot)))
        self.allowed: Array = np.empty((0, len(self.knot)), dtype=bool)
        self.add(())

    def add(self, term: Term) -> None:
        values = _evaluate(term, self.x) * self.root
        direction = values
        for _ in range(2):  # the second pass restores orthogonality lost to rounding
            direction = direction - (self.orthonormal @ direction) @ self.orthonormal
        if direction @ direction <= DEPENDENT * (values @ values):
            return
        direction = direction / np.linalg.norm(direction)
        self.terms.append(term)
        self.orthonormal = np.vstack([self.orthonormal, direction])
        self.residual -= direction * (direction @ self.residual)
        explained = (self.parent_values * direction) @ self.hinges
        self.left = self.left - explained**2
        self.cross = self.cross - explained * explained[:, self.line]
        if len(term) < 2:
            self._add_parent(term, values)

    def _add_parent(self, term: Term, values: Array) -> None:
        explained = (self.orthonormal * values) @ self.hinges
        length = values**2 @ self.squared
        cross = values**2 @ self.crossed - (explained * explained[:, self.line]).sum(axis=0)
        above = (values > 0).astype(np.float32) @ self.above
        span = self.end_span * (2 if term else 1)
        is_line = self.line == np.arange(len(self.line))
        allowed = (above >= span) & (is_line | ((values > 0).sum() - above >= span))
        if term:
            allowed &= self.column != term[0][0]
        self.parents.append(term)
        self.parent_values = np.vstack([self.parent_values, values])
        self.length = np.vstack([self.length, length])
        self.left = np.vstack([self.left, length - (explained**2).sum(axis=0)])
        self.cross = np.vstack([self.cross, cross])
        self.allowed = np.vstack([self.allowed, allowed])

    def step(self) -> float:
        """Add the best pair, and return by how much it lowers the residual sum of squares."""

        def inverse(left: Array) -> Array:
            usable = left > DEPENDENT * self.length
            return np.divide(1, left, out=np.zeros_like(left), where=usable)

        fit = (self.parent_values * self.residual) @ self.hinges
        line_inverse, line_fit = inverse(self.left)[:, self.line], fit[:, self.line]
        slope = self.cross * line_inverse
        beyond_line = (fit - slope * line_fit) ** 2 * inverse(self.left - slope * self.cross)
        gain = (line_fit**2 * line_inverse + beyond_line) * self.allowed
        parent, best = np.unravel_index(np.argmax(gain), gain.shape)
        if gain[parent, best] > 0:
            for sign in (1.0, -1.0):
                hinge = (int(self.column[best]), float(self.knot[best]), sign)
                self.add((*self.parents[parent], hinge))
        return float(gain[parent, best])


def _prune(terms: list[Term], x: Array, y: Array, root: Array) -> tuple[Term, ...]:
    """Drop the least useful term again and again, and keep the set with the least GCV."""
    design, y = Basis(tuple(terms))(x) * root[:, None], y * root
    design /= np.linalg.norm(design, axis=0)
    gram, moments = design.T @ design, design.T @ y
    kept = list(range(len(terms)))
    best = (np.inf, [0])
    while True:
        inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
        coefficients = inverse @ moments[kept]
        spare = 1 - (len(kept) + PENALTY * (len(kept) - 1) / 2) / len(y)
        gcv = max(y @ y - coefficients @ moments[kept], 1e-12 * (y @ y)) / max(spare, 1e-9) ** 2
        if gcv <= best[0]:
            best = (gcv, list(kept))
        if len(kept) == 1:
            return tuple(terms[index] for index in best[1])
        del kept[1 + int(np.argmin((coefficients**2 / np.diag(inverse))[1:]))]


def select_terms(x: Array, y: Array, weights: Array | None = None) -> Basis:
    """The pruned basis, intercept first."""
    root = np.ones(len(y)) if weights is None else np.sqrt(weights)
    search = _ForwardPass(x, y, root)
    total = search.residual @ search.residual
    for _ in range(max(10, x.shape[1])):
        if search.step() <= LEAST_GAIN * total:
            break
    return Basis(_prune(search.terms, x, y, root))

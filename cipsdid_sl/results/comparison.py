"""Several stacks of learners, fitted on the same folds, side by side."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Mapping, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array
from ..estimator.curves import Curves, moments
from ..estimator.policies import POLICIES
from ..estimator.scores import EFFECTS
from ..files import PathLike
from .result import Result, written
from ..findings.tables import by_policy

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(tables, names=["stack", None])
    return joined.reset_index(level="stack").reset_index(drop=True)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Made by `compare`. `results` holds each stack's `Result`; the first is the reference."""

    results: Mapping[str, Result]

    @property
    def reference(self) -> str:
        return next(iter(self.results))

    @property
    def title(self) -> str:
        return self.results[self.reference].title

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every stack's warnings. Those that they do not share name their stack."""
        holders: dict[str, list[str]] = {}
        for name, result in self.results.items():
            for text in result.warnings:
                holders.setdefault(text, []).append(name)
        return tuple(
            text if len(names) == len(self.results) else f"With {', '.join(names)}: {text}"
            for text, names in holders.items()
        )

    def tidy(self) -> pd.DataFrame:
        """Every stack's estimates."""
        return _stacked({name: result.tidy() for name, result in self.results.items()})

    def differences(self) -> pd.DataFrame:
        """Each stack less the reference.

        `std_error` is that of the difference, from the paired cluster scores. `share_of_se` is
        the difference over the reference estimate's own standard error.
        """
        return self._differences.copy()

    @cached_property
    def _differences(self) -> pd.DataFrame:
        base, *others = self.results
        return _stacked({name: _less(self.results[name], self.results[base]) for name in others})

    def risks(self) -> pd.DataFrame:
        """Each nuisance's held-out mean squared error, and the seconds that fitting took."""
        rows = {
            name: pd.DataFrame(
                [
                    {
                        **result.diagnostics.risks,
                        "peer_law": result.settings["peer_law"],
                        "seconds": result._run.provenance.seconds,
                    }
                ]
            )
            for name, result in self.results.items()
        }
        return _stacked(rows)

    def weights(self) -> pd.DataFrame:
        """Each learner's mean weight and cross-validated risk over the fits."""
        table = _stacked({name: each.diagnostics.weights for name, each in self.results.items()})
        groups = table.groupby(["stack", "nuisance", "learner"], sort=False)
        return groups[["weight", "cv_risk"]].mean().reset_index()

    def plot(self, ax: Any = None, effects: Sequence[str] = ("DATT", "SATT")) -> "Figure":
        """The curves overlaid, on the axes in `ax` if given."""
        from ..report.figures import plot_comparison

        return plot_comparison(self, ax, effects)

    def to_html(self, path: PathLike | None = None) -> str:
        """The self-contained report."""
        from ..report.html import comparison_page

        return written(comparison_page(self), path)

    def __repr__(self) -> str:
        from ..report.text import comparison_summary

        return comparison_summary(self)

    def _repr_html_(self) -> str:
        from ..report.html import comparison_cell

        return comparison_cell(self)


def _less(result: Result, reference: Result) -> pd.DataFrame:
    panel, level = reference._run.panel, reference._run.settings.level
    ours, theirs = result._run.scorer, reference._run.scorer

    def columns(base: Curves) -> dict[str, Array]:
        policy = POLICIES[base.policy](base.values)
        paired = moments(
            panel,
            (
                ours.scores(policy, repeat)[0] - theirs.scores(policy, repeat)[0]
                for repeat in range(len(base.by_split))
            ),
        )
        effects = [paired.inference(effect, level, panel) for effect in range(len(EFFECTS))]
        gap = np.array([each.estimate for each in effects])
        error = base.std_error
        other = result._curves[reference._curves.index(base)]
        return {
            "difference": gap,
            "std_error": np.array([each.std_error for each in effects]),
            "share_of_se": np.divide(gap, error, out=np.zeros_like(gap), where=error > 0),
            "supported": base.supported & other.supported,
        }

    return by_policy(reference._curves, columns)

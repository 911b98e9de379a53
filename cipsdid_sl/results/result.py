"""The outcome of an analysis. Reports and storage live elsewhere, and are only called from here."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Sequence

import numpy as np
import pandas as pd

from ..findings import advice
from ..findings import tables
from .diagnostics import Diagnostics
from ..errors import InputError, show
from ..estimator.curves import Curves, estimate_curves, score_policy
from ..estimator.policies import Policy, make_policies
from ..estimator.scores import EFFECTS
from ..files import PathLike, write_file
from ..estimator.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Effect curves, with all that is needed to evaluate other policies without refitting.

    Made by `estimate` or `load`, and never changed afterwards.
    """

    _run: Run
    _curves: tuple[Curves, ...]
    title: str = ""
    placebo: "Result | None" = None

    def tidy(self) -> pd.DataFrame:
        """One row for each policy value and effect."""
        return tables.by_policy(self._curves, tables.estimates)

    def evaluate(self, delta: Any = None, alpha: Any = None) -> "Result":
        """The same fits on another grid."""
        placebo = self.placebo._run if self.placebo else None
        return make_result(self._run, make_policies(delta, alpha), self.title, placebo)

    def contrast(self, first: float, second: float, policy: str = "cips") -> pd.DataFrame:
        """tau(first) - tau(second) for each effect. The values need not be on the grid."""
        if policy not in ("cips", "type_b"):
            raise InputError(f"policy= is {show(policy)}. Use 'cips' or 'type_b'.")
        pair = [first, second]
        (grid,) = make_policies(pair, None) if policy == "cips" else make_policies(None, pair)
        summary, support = score_policy(self._run.scorer, grid)
        signs = 1.0 * (grid.values == float(first)) - (grid.values == float(second))
        rows = []
        for index, effect in enumerate(EFFECTS):
            curve = summary.inference(index, self._run.settings.level, self._run.panel)
            difference = curve.differences(signs[None])
            low, high = difference.interval()
            reason = next(filter(None, support.reason[index].tolist()), "")
            rows.append(
                {
                    "policy": policy,
                    "first": float(first),
                    "second": float(second),
                    "effect": effect,
                    "estimate": difference.estimate.item(),
                    "std_error": difference.std_error.item(),
                    "conf_low": low.item(),
                    "conf_high": high.item(),
                    "p_value": difference.p_value.item(),
                    "supported": not reason,
                    "reason": reason,
                }
            )
        return pd.DataFrame(rows)

    def flatness(self) -> pd.DataFrame:
        """For each curve, a test that it has the same value all over the grid."""
        return pd.DataFrame(
            [
                (curves.policy, effect, *curves.flatness[index], np.all(curves.supported[index]))
                for curves in self._curves
                for index, effect in enumerate(EFFECTS)
            ],
            columns=["policy", "effect", "statistic", "p_value", "supported"],
        )

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that were used, with each "auto" resolved."""
        run = self._run
        chosen = {"layout": run.layout, "peer_law": run.peer_law}
        return {"learners": run.provenance.learners, **asdict(run.settings), **chosen}

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Support, independence, strata, truncation, ensemble weights and risks."""
        return Diagnostics(self._run, self._curves)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to worry about, in plain words."""
        found = advice.worries(self._run, self._curves)
        if self.placebo:
            found += advice.placebo_worries(self.placebo._run, self.placebo._curves, self._curves)
        return tuple(found)

    def plot(self, ax: Any = None, effects: Sequence[str] = ("DATT", "SATT")) -> "Figure":
        """One panel for each effect and policy family, on the axes in `ax` if given."""
        from ..report.figures import plot_result

        return plot_result(self, ax, effects)

    def to_latex(self, path: PathLike | None = None) -> str:
        """A booktabs table. A long grid is thinned to five values."""
        from ..report.latex import result_table

        return written(result_table(self), path)

    def to_html(self, path: PathLike | None = None) -> str:
        """The self-contained report."""
        from ..report.html import result_page

        return written(result_page(self), path)

    def save(self, path: PathLike) -> None:
        """Write a file that `load` opens. It holds unit-level values."""
        from ..storage.saved import to_bytes

        write_file(path, to_bytes(self))

    def __repr__(self) -> str:
        from ..report.text import result_summary

        return result_summary(self)

    def _repr_html_(self) -> str:
        from ..report.html import result_cell

        return result_cell(self)


def make_result(
    run: Run, policies: Sequence[Policy], title: str, placebo: Run | None = None
) -> Result:
    curves = tuple(estimate_curves(run.scorer, each, run.settings.level) for each in policies)
    earlier = make_result(placebo, policies, f"Placebo. {title}".strip()) if placebo else None
    return Result(run, curves, title, earlier)


def written(text: str, path: PathLike | None) -> str:
    if path is not None:
        write_file(path, text)
    return text

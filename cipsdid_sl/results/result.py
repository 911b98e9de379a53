"""The handle on a two-period analysis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Sequence

import pandas as pd

from ..errors import InputError, option, show
from ..estimator.policies import Policy, make_policies
from ..files import PathLike, write_file
from ..findings import diagnostics, tables
from ..findings.analysis import Findings
from ..findings.estimation import under_policies
from ..findings.violations import MAGNITUDES, magnitudes, sensitivity_table
from ..report import content, latex, r_export, summaries
from ..storage.files import to_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _AsBefore:
    def __repr__(self) -> str:
        return "<as before>"


AS_BEFORE: Any = _AsBefore()


def written(text: str, path: PathLike | None) -> str:
    if path is not None:
        write_file(path, text)
    return text


class Diagnostics(diagnostics.Diagnostics):
    """The evidence behind a result, as tables."""

    def __repr__(self) -> str:
        return summaries.diagnostics_summary(self)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Effect curves, with all that is needed to ask other questions without refitting.

    Made by `estimate` or `load`, and never changed afterwards.
    """

    _findings: Findings

    @property
    def title(self) -> str:
        return self._findings.title

    @cached_property
    def placebo(self) -> "Result | None":
        return Result(self._findings.placebo) if self._findings.placebo else None

    def tidy(self) -> pd.DataFrame:
        """One row for each policy value and effect, and for each group under `by`."""
        return tables.tidy(self._findings.curves)

    @property
    def observed(self) -> pd.DataFrame | None:
        """The effects at the observed allocation, in the columns of `tidy`; None if not fitted."""
        return tables.tidy(self._findings.observed) if self._findings.observed else None

    def evaluate(
        self,
        delta: Any = None,
        alpha: Any = None,
        *,
        average: str = AS_BEFORE,
        effects: Sequence[str] = AS_BEFORE,
        reference: float | None = AS_BEFORE,
        with_peers: bool = AS_BEFORE,
        by: str | None = AS_BEFORE,
    ) -> "Result":
        """The same fits on another grid, or for another question. `by` is any covariate.

        What is not given stays as it was. With no argument at all, the grid is the default one.
        """
        given = dict(
            average=average, effects=effects, reference=reference, with_peers=with_peers, by=by
        )
        given = {name: value for name, value in given.items() if value is not AS_BEFORE}
        findings = self._findings
        same_grid = given and delta is None and alpha is None
        policies = findings.curves.policies if same_grid else make_policies(delta, alpha)
        return Result(
            Findings.of(findings.runs, policies, findings.estimand.changed(given), self.title)
        )

    def contrast(self, first: float, second: float, policy: str = "cips") -> pd.DataFrame:
        """tau(first) - tau(second) for each effect. The values need not be on the grid."""
        if policy not in ("cips", "type_b"):
            raise InputError(f"policy= is {show(policy)}. Use 'cips' or 'type_b'.")
        grid, base = (
            _one_value(*((each, None) if policy == "cips" else (None, each)))
            for each in (first, second)
        )
        estimand = replace(self._findings.estimand, reference=base.values.item())
        return tables.contrast(under_policies(self._findings.run, [grid], estimand), float(second))

    def flatness(self) -> pd.DataFrame:
        """For each curve, a test that it has the same value all over the grid."""
        return tables.flatness(self._findings.curves)

    def equality(self) -> pd.DataFrame:
        """Under `by`, a test that each effect is the same in all groups, at a few policy values."""
        if self._findings.estimand.by is None:
            raise InputError(f"This result has no groups. Name a column with {option('by')}.")
        return tables.equality(self._findings.curves + self._findings.observed)

    def peer_shares(self) -> pd.DataFrame:
        """The share of a treated unit's peers that each policy value treats."""
        return self._findings.peer_shares()

    def _violations(self, delta: float | None, alpha: float | None, observed: bool) -> Any:
        if observed:
            return self._findings.violations(None)
        if delta is None and alpha is None:
            return self._findings.violations(self._findings.headline)
        return self._findings.violations(_one_value(delta, alpha))

    def sensitivity(
        self,
        m: Any = MAGNITUDES,
        *,
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool = False,
    ) -> pd.DataFrame:
        """Intervals that allow trends to depart from parallel by `m` times the placebo's.

        They are at one policy value, by default the grid's middle, or at the `observed` allocation.
        """
        wanted = magnitudes(m)
        return sensitivity_table(self._violations(delta, alpha, observed), wanted)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that were used, with each "auto" resolved."""
        return self._findings.settings

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Support, balance, independence, strata, truncation, ensemble weights and risks."""
        return Diagnostics(self._findings.run, self._findings.curves, self._findings.observed)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to worry about, in plain words."""
        return self._findings.warnings

    def plot(self, ax: Any = None, effects: Sequence[str] | None = None) -> "Figure":
        """One panel for each effect and policy family, on the axes in `ax` if given."""
        from ..report.figures import plot_result

        return plot_result(self._findings, ax, effects)

    def plot_sensitivity(
        self,
        ax: Any = None,
        *,
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool = False,
    ) -> "Figure":
        """One panel for each supported effect of `sensitivity`."""
        from ..report.event_figures import plot_sensitivity

        cases = content.telling(self._violations(delta, alpha, observed))
        return plot_sensitivity(cases, self.title, content.outcome_name(self._findings), ax)

    def to_latex(self, path: PathLike | None = None) -> str:
        """A booktabs table. A long grid is thinned to about five values."""
        return written(latex.result_table(self._findings), path)

    def to_html(self, path: PathLike | None = None) -> str:
        """The self-contained report."""
        from ..report.html import result_page

        return written(result_page(self._findings), path)

    def to_r(self, folder: PathLike) -> None:
        """Write a folder in which R alone repeats the analysis. It holds unit-level data."""
        run = self._findings.run
        analysis = r_export.Repeatable(
            sample=run.sample,
            splits=run.plan.splits,
            settings=self.settings,
            library=run.provenance.library,
            versions=run.provenance.versions,
            fits=self.diagnostics.fits,
            weights=self.diagnostics.weights,
            estimates=self.tidy(),
            title=self.title,
        )
        r_export.export(folder, analysis)

    def save(self, path: PathLike) -> None:
        """Write a file that `load` opens. It holds unit-level values."""
        write_file(path, to_bytes(self._findings))

    def __repr__(self) -> str:
        return summaries.result_summary(self._findings)

    def _repr_html_(self) -> str:
        from ..report.html import result_cell

        return result_cell(self._findings)


def _one_value(delta: Any, alpha: Any) -> Policy:
    policy, *others = make_policies(delta, alpha)
    if others or len(policy.values) > 1:
        raise InputError(f"Give one value of {option('delta')}, or one of {option('alpha')}.")
    return policy

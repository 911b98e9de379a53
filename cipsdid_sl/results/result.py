"""The handle on a two-period analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ..errors import InputError, option, show
from ..estimator.policies import Policy, make_policies
from ..files import PathLike, write_file
from ..findings import diagnostics, tables
from ..findings.estimation import under_policies
from ..findings.two_periods import Findings
from ..findings.violations import Case, magnitudes, sensitivity_table
from ..report import r_export, sentences, text
from ..report.event_figures import plot_sensitivity
from ..report.figures import plot_result
from ..report.formats import as_table, mean_weights
from ..report.report import Figure, Report
from ..report.result_report import result_report
from ..report.study import outcome_name
from ..storage.files import to_bytes
from .reported import Reported


class _AsBefore:
    def __repr__(self) -> str:
        return "<as before>"


AS_BEFORE: Any = _AsBefore()


class Diagnostics(diagnostics.Diagnostics):
    """The evidence behind a result, as tables."""

    def __repr__(self) -> str:
        return text.sections(
            text.bullets("Settings and notes", self.notes),
            text.table(as_table("Strata", self.strata)),
            text.table(as_table("Units by their peers' treatment", self.configurations)),
            text.table(as_table("Balance, in standard deviations", self.balance)),
            text.table(as_table("Mean ensemble weights", mean_weights(self.weights))),
            "Also: sample, support, observed_support, independence, truncation, overlap, weights, "
            "risks,\nfits, splits, folds.",
        )


@dataclass(frozen=True, eq=False, repr=False)
class Result(Reported):
    """Effect curves, with all that is needed to estimate other effects without refitting.

    Made by `estimate` or `load`, and never changed afterwards.
    """

    _findings: Findings

    def _report(self) -> Report:
        return result_report(self._findings)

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
        """The same fits on another grid, or for another estimand. `by` is any covariate.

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

    def influence(self, observed: bool = False) -> pd.DataFrame:
        """A row for each sampling unit, and a column for each row of `tidy` or of `observed`.

        The columns' cross-products are the estimates' covariance, so the standard error of any
        contrast is the root of the sum of squares of the same contrast of columns.

        >>> import cipsdid_sl as cd
        >>> sample = cd.synthetic.pension()
        >>> result = cd.estimate(sample.frame, **sample.columns, learners="glm", delta=1)
        >>> values = result.influence()["cips", 1.0]
        >>> error = ((values["DATT"] - values["SATT"]) ** 2).sum() ** 0.5
        """
        return self._findings.influence(observed)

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

    def _violations(
        self, delta: float | None, alpha: float | None, observed: bool, restriction: str
    ) -> list[Case]:
        policy = None
        if not observed:
            is_given = delta is not None or alpha is not None
            policy = _one_value(delta, alpha) if is_given else self._findings.headline
        return self._findings.violations(policy, restriction)

    def sensitivity(
        self,
        m: Any = None,
        *,
        restriction: str = "relative",
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool = False,
    ) -> pd.DataFrame:
        """Intervals that allow trends to depart from parallel, as in `EventStudy.sensitivity`.

        They are at one policy value, by default the grid's middle, or at the `observed` allocation.
        """
        wanted = magnitudes(m)
        return sensitivity_table(self._violations(delta, alpha, observed, restriction), wanted)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that were used, with each "auto" resolved."""
        return self._findings.settings

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Support, balance, independence, strata, truncation, ensemble weights and risks."""
        return Diagnostics(self._findings.analysis, self._findings.curves, self._findings.observed)

    def plot(self, ax: Any = None, effects: Sequence[str] | None = None) -> Figure:
        """One panel for each effect and policy family, on the axes in `ax` if given."""
        return plot_result(self._findings, ax, effects)

    def plot_sensitivity(
        self,
        ax: Any = None,
        *,
        restriction: str = "relative",
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool = False,
    ) -> Figure:
        """One panel for each supported effect of `sensitivity`."""
        cases = sentences.worth_showing(self._violations(delta, alpha, observed, restriction))
        outcome = outcome_name(self._findings.run.sample.origin.columns)
        return plot_sensitivity(cases, self.title, outcome, ax)

    def to_r(self, folder: PathLike) -> None:
        """Write a folder in which R alone repeats the analysis. It holds unit-level data."""
        r_export.export(folder, self._findings)

    def save(self, path: PathLike) -> None:
        """Write a file that `load` opens. It holds unit-level values."""
        write_file(path, to_bytes(self._findings))


def _one_value(delta: Any, alpha: Any) -> Policy:
    policy, *others = make_policies(delta, alpha)
    if others or len(policy.values) > 1:
        raise InputError(f"Give one value of {option('delta')}, or one of {option('alpha')}.")
    return policy

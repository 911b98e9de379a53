"""The result of a two-period analysis."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from ...analysis import tables
from ...analysis.analysis import Analysis
from ...analysis.findings import Findings
from ...analysis.run import estimated
from ...analysis.series import effect_labels
from ...errors import InputError, show
from ...estimator.policies import check_reference, make_policies, single_value
from ...files import PathLike
from ...results.base import BaseResult
from . import r_export
from .curves import peer_shares
from .design import TWO_PERIODS, other_curves
from .diagnostics import Diagnostics
from .report import TwoPeriodReport


class _AsBefore:
    def __repr__(self) -> str:
        return "<as before>"


AS_BEFORE: Any = _AsBefore()
ESTIMAND = "average", "effects", "reference", "with_peers", "by"


class Result(BaseResult):
    """The direct and spillover effects from two periods, as curves over a policy.

    It is made by `estimate` or `load`. Print it for a summary. It keeps its fitted models, so other
    effects and policy values need no refit.
    """

    _design, _report_type = TWO_PERIODS, TwoPeriodReport

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Tables of the evidence behind the estimates, such as overlap, balance and model fit."""
        return Diagnostics(self._findings)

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
        """Estimate other effects, or the effects at other policy values, without fitting again.

        What is not given stays as it was. With no argument at all, the grid is the default one.

        Parameters
        ----------
        delta, alpha, average, effects, reference, with_peers
            As in `estimate`.
        by : str, optional
            One of the covariates, for each of whose values the effects are estimated.

        Returns
        -------
        Result
        """
        given = {k: v for k, v in locals().items() if k in ESTIMAND and v is not AS_BEFORE}
        findings, main = self._findings, self._findings.fitted
        same_grid = given and delta is None and alpha is None
        policies = main.policies if same_grid else make_policies(delta, alpha)
        estimand = main.estimand.changed(given)
        check_reference(policies, estimand.reference)

        def again(analysis: Analysis) -> Analysis:
            fresh = Analysis.from_run(analysis.run, estimand, policies)
            fresh.check_estimand()
            placebo = analysis.placebo and again(analysis.placebo)
            return estimated(TWO_PERIODS, replace(fresh, placebo=placebo))

        made = Findings.from_analysis(TWO_PERIODS, again(main), self.title, findings.keywords)
        return Result(made)

    def contrast(self, first: float, second: float, policy: str = "cips") -> pd.DataFrame:
        """Estimate how much each effect differs between two values of the policy.

        Parameters
        ----------
        first, second : float
            The effect at `second` is subtracted from that at `first`. Neither need be on the grid.
        policy : {"cips", "type_b"}
            Whether they multiply peers' odds of treatment, or are peers' chances of treatment.

        Returns
        -------
        pandas.DataFrame
        """
        if policy not in ("cips", "type_b"):
            raise InputError(f"policy= is {show(policy)}.", "Use 'cips' or 'type_b'.")
        pairs = ((x, None) if policy == "cips" else (None, x) for x in (first, second))
        grid, base = (single_value(*pair) for pair in pairs)
        names = {"policy": policy, "first": grid.values.item(), "second": base.values.item()}
        curves = other_curves(self._findings.fitted, grid, reference=base.values.item())
        return tables.stack_rows([tables.contrast_row(names, c, c.numbers) for c in curves])

    def flatness(self) -> pd.DataFrame:
        """Test whether each effect is the same at every policy value on the grid.

        Returns
        -------
        pandas.DataFrame
            The largest t statistic of each curve's differences, and its p-value.
        """
        curves = self._findings.main
        return pd.DataFrame(
            {"policy": c.policy, **effect_labels(c.effect, c.subgroup), **vars(c.flatness)}
            for c in curves
        )

    def equality(self, *, observed: bool = False) -> pd.DataFrame:
        # Without `observed`, this table has always had the observed allocation's rows too.
        parts = [super().equality(observed=observed)]
        if self._findings.observed and not observed:
            parts.append(super().equality(observed=True))
        return pd.concat(parts, ignore_index=True)

    equality.__doc__ = BaseResult.equality.__doc__

    def peer_shares(self) -> pd.DataFrame:
        """Give the share of a treated unit's cluster-mates who are treated at each policy value.

        Returns
        -------
        pandas.DataFrame
        """
        findings, shares = self._findings, peer_shares(self._findings.fitted)
        curves = [curve for curve in findings.main if curve.effect == findings.main[0].effect]
        table = tables.by_point(curves, lambda c: {"peers_treated": shares[c.policy, c.subgroup]})
        return table.drop(columns="effect")

    def to_r(self, folder: PathLike) -> None:
        """Write a script and data with which R alone repeats an analysis with the paper's preset.

        Parameters
        ----------
        folder : str or Path
            It will hold unit-level data, so share it only where you may share those.
        """
        r_export.export(folder, self._findings)

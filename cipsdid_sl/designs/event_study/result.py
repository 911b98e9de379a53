"""The result of an event study."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...analysis import sensitivity
from ...analysis.series import informative
from ...errors import InputError, show, show_some
from ...report.parts import Figure
from ...report.sensitivity_figure import plot_sensitivity
from ...results.base import BaseResult
from .design import EVENT_STUDY
from .poolings import CALENDAR
from .report import EventStudyReport, cell_table, overall_table


class EventStudy(BaseResult):
    """The direct and spillover effects in each period before and after treatment starts.

    It is made by `event_study` or `load`. Print it for a summary. Where a method takes `delta` or
    `alpha`, that picks one of the study's policy values: by default, the middle of its grid.
    """

    _design, _report_type, _positional_flag = EVENT_STUDY, EventStudyReport, "overall"

    def cells(self, *, observed: bool = False) -> pd.DataFrame:
        """Give each cohort's effect in each period, before those are pooled by event time.

        Parameters
        ----------
        observed : bool
            Whether to give the effects at the observed allocation, and not those under a policy.

        Returns
        -------
        pandas.DataFrame
            With each cell's counts. One that is not `fitted` was left out, for the `reason` given.
        """
        return cell_table(self._findings, observed)

    def overall(self, *, observed: bool = False) -> pd.DataFrame:
        """Give each effect as one average over all treated units and treated periods.

        Parameters
        ----------
        observed : bool
            Whether to give the effects at the observed allocation, and not those under a policy.

        Returns
        -------
        pandas.DataFrame
        """
        return overall_table(self._findings, observed)

    def pooled(self, by: str, *, observed: bool = False) -> pd.DataFrame:
        """Average each effect for each cohort that starts together, or for each calendar period.

        Parameters
        ----------
        by : {"cohort", "period"}
        observed : bool
            As in `overall`.

        Returns
        -------
        pandas.DataFrame
        """
        if not isinstance(by, str) or by not in CALENDAR:
            raise InputError(f"The pooling is {show(by)}.", "Use 'cohort' or 'period'.")
        if by not in self._findings.table_names:
            statement = f"This study was saved before it could be pooled by {by}."
            raise InputError(statement, self._findings.again)
        return self._findings.rows(by, observed)

    def pretest(self, *, observed: bool = False) -> pd.DataFrame:
        """Test for parallel trends, by whether each effect is 0 in every period before treatment.

        Parameters
        ----------
        observed : bool
            Whether to give the effects at the observed allocation, and not those under a policy.

        Returns
        -------
        pandas.DataFrame
            The largest t statistic before treatment, and its p-value.
        """
        series = self._findings.select(observed)
        return pd.DataFrame(own.row_labels | vars(sensitivity.pretest(own)) for own in series)

    def covariance(
        self,
        effect: str = "DATT",
        *,
        group: Any = None,
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool = False,
    ) -> pd.DataFrame:
        """Give the covariance matrix of one effect's estimates over event time.

        Parameters
        ----------
        effect : str
        group : optional
            Under `by`, the subgroup.
        delta, alpha, observed
            As in `sensitivity`.

        Returns
        -------
        pandas.DataFrame
        """
        series = self._findings.at(delta, alpha, observed)
        effects = dict.fromkeys(own.effect for own in series)
        groups = dict.fromkeys(own.subgroup for own in series)
        if effect not in effects:
            known = show_some(effects)
            raise InputError(f"The effect is {show(effect)}, but the study has {known}.")
        if group not in list(groups):
            remedy = "Leave it out." if None in groups else f"Give one of {show_some(groups, 20)}."
            raise InputError(f"group= is {show(group)}, which is no group of this study.", remedy)
        found = next(own for own in series if (own.effect, own.subgroup) == (effect, group))
        times = pd.Index(found.labels, name="event_time")
        return pd.DataFrame(found.joint.covariance[:-1, :-1], times, times, copy=True)

    def plot(
        self,
        ax: Any = None,
        effects: Sequence[str] | None = None,
        *,
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool | None = None,
    ) -> Figure:
        """Draw the event-study figure: each effect and its intervals, by time since treatment.

        With no argument, any effects at the observed allocation are drawn too.

        Parameters
        ----------
        ax, effects
            As in `Result.plot`.
        delta, alpha, observed
            As in `sensitivity`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        report = self._report()
        if all(given is None for given in (ax, effects, delta, alpha, observed)):
            return report.figure()
        series = self._findings.at(delta, alpha, bool(observed))
        drawn = informative(series, report.has_peers) if effects is None else series
        return report.figure(ax, effects, drawn)

    def plot_sensitivity(
        self,
        ax: Any = None,
        *,
        event_time: int | None = None,
        restriction: str = "relative",
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool = False,
    ) -> Figure:
        """Draw how each interval widens as larger violations of parallel trends are allowed.

        Parameters
        ----------
        event_time : int, optional
            By default, the overall effect is drawn.
        ax, restriction, delta, alpha, observed
            As in `Result.plot_sensitivity`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        findings, choice = self._findings, dict(delta=delta, alpha=alpha, observed=observed)
        cases = sensitivity.cases(findings, restriction, False, delta, alpha, observed)
        times = list(dict.fromkeys(labels["event_time"] for labels, _ in cases))
        if event_time not in (None, *times):
            remedy = f"Give one of {show_some(times, 12)}."
            raise InputError(f"event_time= is {show(event_time)}.", remedy)
        drawn = self._report().drawn_cases(event_time=event_time, restriction=restriction, **choice)
        return plot_sensitivity(drawn, self.title, findings.record.outcome, ax)

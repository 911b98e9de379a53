"""The handle on an event study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..errors import InputError, show, show_some
from ..files import PathLike, write_file
from ..findings.event_paths import path_of
from ..findings.events import EventFindings
from ..findings.violations import magnitudes, sensitivity_table
from ..report import event_sentences
from ..report.event_figures import plot_paths, plot_sensitivity
from ..report.event_report import event_report
from ..report.report import Figure, Report
from ..report.study import outcome_name
from ..storage.files import to_bytes
from .reported import Reported


@dataclass(frozen=True, eq=False, repr=False)
class EventStudy(Reported):
    """Effects by event time. Made by `event_study` or `load`, and never changed afterwards.

    Methods that take `delta` or `alpha` are for one of the study's policy values: by default, the
    middle of its grid. With `observed=True`, they are for the observed allocation.
    """

    _findings: EventFindings

    def _report(self) -> Report:
        return event_report(self._findings)

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self._findings.settings)

    @property
    def sample(self) -> dict[str, Any]:
        """Counts of units, clusters, cells and fits, and of the treated that the cells cover."""
        return {**self._findings.sample, "periods": list(self._findings.sample["periods"])}

    @property
    def notes(self) -> tuple[str, ...]:
        """Which rules were applied."""
        return self._findings.notes

    def tidy(self) -> pd.DataFrame:
        """One row for each policy value, effect and event time. Bands cover all event times.

        Each row also has its `treated` units, their `cohorts`, and the share of `peers_treated`.
        """
        return self._findings.tidy()

    @property
    def observed(self) -> pd.DataFrame | None:
        """TATT and SATU by time since a cluster's first start; None if they were not fitted."""
        return self._findings.tidy(observed=True) if self._findings.observed else None

    def cells(self, *, observed: bool = False) -> pd.DataFrame:
        """Each cohort in each period, with its counts. Where `fitted` is false it is left out."""
        return self._findings.cells(observed)

    def overall(self, *, observed: bool = False) -> pd.DataFrame:
        """Each effect over all treated units and periods."""
        return self._findings.overall(observed)

    def pooled(self, by: str, *, observed: bool = False) -> pd.DataFrame:
        """Each effect by "cohort", over its treated periods; or by "period", over its cohorts."""
        return self._findings.pooled(by, observed)

    def pretest(self, *, observed: bool = False) -> pd.DataFrame:
        """A test that an effect is 0 at every event time before treatment, by the largest |t|."""
        return self._findings.pretest(observed)

    def equality(self, *, observed: bool = False) -> pd.DataFrame:
        """Under `by`, a test that each overall effect is the same in all groups."""
        return self._findings.equality(observed)

    def covariance(
        self,
        effect: str = "DATT",
        *,
        group: Any = None,
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool = False,
    ) -> pd.DataFrame:
        """Of one effect's estimates, with the event times down and across."""
        path = path_of(self._findings.at(delta, alpha, observed), effect, group)
        times = pd.Index(path.times, name="event_time")
        return pd.DataFrame(path.joint.covariance[:-1, :-1], times, times, copy=True)

    def influence(self, overall: bool = False, *, observed: bool = False) -> pd.DataFrame:
        """As `Result.influence`, with a column for each row of `tidy` or of `overall`."""
        return self._findings.influence(overall, observed)

    def sensitivity(
        self,
        m: Any = None,
        restriction: str = "relative",
        *,
        overall: bool = False,
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool = False,
    ) -> pd.DataFrame:
        """Rambachan and Roth's intervals, for each event time from 0 or for the `overall` effect.

        Under "relative", the gap in trends in each period after treatment is at most `m` times the
        largest before it. Under "smooth", it changes by at most `m`, in the outcome's units, from
        one period to the next.
        """
        paths, wanted = self._findings.at(delta, alpha, observed), magnitudes(m)
        return sensitivity_table(self._findings.violations(paths, overall, restriction), wanted)

    def plot(
        self,
        ax: Any = None,
        effects: Sequence[str] | None = None,
        *,
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool | None = None,
    ) -> Figure:
        """One panel for each effect, on the axes in `ax` if given.

        With no argument, the effects at the observed allocation are drawn too.
        """
        findings = self._findings
        if all(each is None for each in (ax, effects, delta, alpha, observed)):
            return plot_paths(findings)
        return plot_paths(findings, ax, effects, findings.at(delta, alpha, bool(observed)))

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
        """One panel for each supported effect: overall, or at one event time."""
        findings, paths = self._findings, self._findings.at(delta, alpha, observed)
        cases = findings.violations(paths, False, restriction)
        times = list(dict.fromkeys(labels["event_time"] for labels, _ in cases))
        if event_time not in (None, *times):
            raise InputError(
                f"event_time= is {show(event_time)}. Give one of {show_some(times, 12)}."
            )
        drawn = event_sentences.violations(findings, paths, event_time, restriction)
        return plot_sensitivity(drawn, self.title, outcome_name(findings.columns), ax)

    def save(self, path: PathLike) -> None:
        """Write a file that `load` opens. It holds no unit-level values."""
        write_file(path, to_bytes(self._findings))

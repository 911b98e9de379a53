"""The handle on an event study."""

from dataclasses import dataclass
from typing import Any, Sequence

import pandas as pd

from ..errors import InputError, show, show_some
from ..files import PathLike, write_file
from ..findings.events import EventFindings, path_of
from ..findings.violations import MAGNITUDES, magnitudes, sensitivity_table
from ..report import event_sentences
from ..report.event_figures import plot_paths, plot_sensitivity
from ..report.event_report import event_report
from ..report.report import Figure, Report
from ..storage.files import to_bytes
from .reported import ForPaper


@dataclass(frozen=True, eq=False, repr=False)
class EventStudy(ForPaper):
    """Effects by event time. Made by `event_study` or `load`, and never changed afterwards.

    Methods that take `delta` or `alpha` are for one of the study's policy values: by default, the
    middle of its grid.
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
        """One row for each policy value, effect and event time. Bands cover all event times."""
        return self._findings.tidy()

    def cells(self) -> pd.DataFrame:
        """Each cohort in each period, with its counts. Where `fitted` is false it is left out."""
        return self._findings.cells.copy()

    def overall(self) -> pd.DataFrame:
        """Each effect over all treated units and periods."""
        return self._findings.overall()

    def pretest(self) -> pd.DataFrame:
        """A test that an effect is 0 at every event time before treatment, by the largest |t|."""
        return self._findings.pretest()

    def covariance(
        self, effect: str = "DATT", *, delta: float | None = None, alpha: float | None = None
    ) -> pd.DataFrame:
        """Of one effect's estimates, with the event times down and across."""
        path = path_of(self._findings.at(delta, alpha), effect)
        times = pd.Index(path.times, name="event_time")
        return pd.DataFrame(path.joint.covariance[:-1, :-1], times, times, copy=True)

    def influence(self, overall: bool = False) -> pd.DataFrame:
        """As `Result.influence`, with a column for each row of `tidy` or of `overall`."""
        if self._findings.influence is None:
            raise InputError(
                "Influence values are unit-level values, which a saved event study does not hold. "
                "Run event_study again; the same checkpoint= reuses every fit."
            )
        return self._findings.influence(overall)

    def sensitivity(
        self,
        m: Any = MAGNITUDES,
        *,
        overall: bool = False,
        delta: float | None = None,
        alpha: float | None = None,
    ) -> pd.DataFrame:
        """Intervals that allow trends to depart from parallel by `m` times the most before.

        They are for each event time from 0, or for the `overall` effect.
        """
        cases = self._findings.violations(self._findings.at(delta, alpha), overall)
        return sensitivity_table(cases, magnitudes(m))

    def plot(
        self,
        ax: Any = None,
        effects: Sequence[str] | None = None,
        *,
        delta: float | None = None,
        alpha: float | None = None,
    ) -> Figure:
        """One panel for each effect, on the axes in `ax` if given."""
        return plot_paths(self._findings, ax, effects, self._findings.at(delta, alpha))

    def plot_sensitivity(
        self,
        ax: Any = None,
        *,
        event_time: int | None = None,
        delta: float | None = None,
        alpha: float | None = None,
    ) -> Figure:
        """One panel for each supported effect: overall, or at one event time."""
        findings, paths = self._findings, self._findings.at(delta, alpha)
        times = [labels["event_time"] for labels, _ in findings.violations(paths[:1], False)]
        if event_time not in (None, *times):
            raise InputError(
                f"event_time= is {show(event_time)}. Give one of {show_some(times, 12)}."
            )
        cases = event_sentences.violations(paths, event_time)
        return plot_sensitivity(cases, self.title, findings.columns["outcome"], ax)

    def save(self, path: PathLike) -> None:
        """Write a file that `load` opens. It holds no unit-level values."""
        write_file(path, to_bytes(self._findings))

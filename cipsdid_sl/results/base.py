"""What every kind of result can do."""

import warnings
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import pandas as pd

from ..analysis import sensitivity, tables
from ..analysis.design import Design
from ..analysis.findings import Findings
from ..errors import CipsdidWarning
from ..files import PathLike, write_file
from ..report import html, latex, text
from ..report.methods import Methods
from ..report.paper_table import labelled, own_table
from ..report.parts import Figure
from ..report.report import Report
from ..report.sensitivity_figure import plot_sensitivity
from ..robustness.cases import magnitudes, sensitivity_table
from ..storage.files import to_bytes

Content = TypeVar("Content", str, bytes)


def written(content: Content, path: PathLike | None) -> Content:
    if path is not None:
        write_file(path, content)
    return content


class Reported:
    """The members of anything that has a report: a study's result, or a comparison of learners."""

    _design: ClassVar[Design]
    _report_type: ClassVar[type[Report]]
    _findings: Findings

    def _report(self) -> Report:
        return self._report_type(self._findings)

    def _warned(self) -> Self:
        """Raise the warnings, as from the line that called the entry point."""
        for message in self.warnings:
            warnings.warn(message, CipsdidWarning, stacklevel=3)
        return self

    @property
    def title(self) -> str:
        """The title that is shown on every output, or empty text if none was given."""
        return self._findings.title

    @property
    def sample(self) -> dict[str, Any]:
        """Counts of the units, clusters and treated units analysed, and of the units dropped."""
        return deepcopy(dict(self._findings.record.sample))

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on the choices made for these data, such as how errors are clustered."""
        return tuple(self._report().notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what to worry about before the estimates are used, with any remedies."""
        return tuple(map(str, self._findings.warnings))

    @property
    def plain(self) -> pd.DataFrame | None:
        """A table of the groups' mean outcomes and their unadjusted differences in differences.

        It is None only for an event study that was saved by version 0.2.
        """
        table = self._findings.table("plain")
        return None if table is None else table.copy()

    def plot(self, ax: Any = None, effects: Sequence[str] | None = None) -> Figure:
        """Draw the estimates and their confidence intervals, with a panel for each effect.

        Parameters
        ----------
        ax : matplotlib Axes or a sequence of them, optional
            Your own axes, one for each panel.
        effects : list of str, optional
            The effects to draw, such as ["DATT"]. By default, those that the data support.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._report().figure(ax, effects)

    def methods(self) -> Methods:
        """Write a methods paragraph for a paper, with its references.

        Returns
        -------
        str
            Its parts are also in the attributes `paragraph`, `references` and `bibtex`.
        """
        return self._report().methods()

    def to_html(self, path: PathLike | None = None) -> str:
        """Make the full report, with figures and diagnostics, as one self-contained web page.

        Parameters
        ----------
        path : str or Path, optional
            A file to write it to.

        Returns
        -------
        str
        """
        return written(html.page(self._report()), path)

    def to_latex(self, path: PathLike | None = None, label: str | None = None) -> str:
        """Make a LaTeX table of the estimates for a paper, which needs only the booktabs package.

        Parameters
        ----------
        path : str or Path, optional
            A file to write it to.
        label : str, optional
            The label by which the paper refers to the table.

        Returns
        -------
        str
        """
        return written(latex.paper_table(labelled(own_table(self._report()), label)), path)

    def __repr__(self) -> str:
        return text.summary(self._report())

    def _repr_html_(self) -> str:
        return html.notebook_cell(self._report())


@dataclass(frozen=True, eq=False, repr=False)
class BaseResult(Reported):
    """The members of one study's result, which is never changed once it is made."""

    _findings: Findings
    _positional_flag: ClassVar[str] = "observed"  # what `influence(True)` has always meant

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that were used, by keyword, with each "auto" replaced by what was chosen."""
        return dict(self._findings.record.settings)

    @cached_property
    def placebo(self) -> Self | None:
        """The same analysis of the change before treatment, or None if no placebo was asked for."""
        return type(self)(self._findings.placebo) if self._findings.placebo else None

    @property
    def observed(self) -> pd.DataFrame | None:
        """A table of the effects with everyone's treatment as it was, and not under a policy.

        It has the columns of `tidy`, and is None if those effects were not fitted.
        """
        findings = self._findings
        is_fitted = findings.observed or not findings.has_policy
        return findings.tidy(observed=True) if is_fitted else None

    def tidy(self) -> pd.DataFrame:
        """Return the table of estimates, with their standard errors, intervals and p-values.

        Returns
        -------
        pandas.DataFrame
            A row for each effect and subgroup, at each policy value, event time or level of
            exposure. Do not report a row whose `supported` is false.
        """
        return self._findings.tidy()

    def support(self, *, observed: bool = False, overall: bool = False) -> pd.DataFrame:
        """Show how much data each estimate rests on, and why any is marked as not supported.

        Parameters
        ----------
        observed : bool
            Whether to describe the effects at the observed allocation of treatment.
        overall : bool
            Whether to describe only the effects over all treated periods or levels of exposure.

        Returns
        -------
        pandas.DataFrame
            For each estimate: the effective clusters or areas of its thinnest group, its degrees
            of freedom, its weights' sum, the largest cluster's share of its variance, and a reason.
        """
        return tables.support(self._findings.select(observed), overall)

    def equality(self, *, observed: bool = False) -> pd.DataFrame:
        """Test whether each effect is the same in all the subgroups that `by` made.

        Parameters
        ----------
        observed : bool
            Whether to test the effects at the observed allocation of treatment.

        Returns
        -------
        pandas.DataFrame
            An F statistic and a p-value for each overall effect, at up to seven values of a curve.
        """
        return self._findings.equality(observed)

    def influence(
        self, flag: bool = False, /, *, observed: bool = False, overall: bool = False
    ) -> pd.DataFrame:
        """Return each cluster's influence on each estimate, from which any standard error follows.

        The columns' cross-products are the estimates' covariance. With errors by distance or over
        a network, each pair of rows counts by its weight in the kernel.

        Parameters
        ----------
        flag : bool
            An older way to say `overall` for an event study, and `observed` for any other result.
        observed, overall : bool
            As in `support`.

        Returns
        -------
        pandas.DataFrame
            A row for each cluster, or value of `se_cluster`, and a column for each estimate.

        Examples
        --------
        >>> import cipsdid_sl as cd
        >>> sample = cd.synthetic.pension()
        >>> result = cd.estimate(sample.frame, **sample.columns, learners="glm", delta=1)
        >>> values = result.influence()["cips", 1.0]
        >>> error = ((values["DATT"] - values["SATT"]) ** 2).sum() ** 0.5
        """
        asked = {"observed": observed, "overall": overall}
        return self._findings.influence(**asked | ({self._positional_flag: True} if flag else {}))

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
        """Give confidence intervals that allow for violations of parallel trends of a stated size.

        The method is Rambachan and Roth's. It needs a placebo, or an event study's earlier periods.

        Parameters
        ----------
        m : float or list of float, optional
            The sizes of violation. By default, five from 0 upwards.
        restriction : {"relative", "smooth"}
            Under "relative", the groups' trends differ in each period after treatment by at most
            `m` times the most that they did before. Under "smooth", that difference changes by at
            most `m`, in the outcome's units, from one period to the next.
        overall, observed : bool
            As in `support`.
        delta, alpha : float, optional
            One policy value. By default, the one that the summary quotes.

        Returns
        -------
        pandas.DataFrame
            An interval for each estimate and `m`, with the least `m` at which it holds 0.
        """
        wanted = magnitudes(m)
        cases = sensitivity.cases(self._findings, restriction, overall, delta, alpha, observed)
        return sensitivity_table(cases, wanted)

    def plot_sensitivity(
        self,
        ax: Any = None,
        *,
        restriction: str = "relative",
        delta: float | None = None,
        alpha: float | None = None,
        observed: bool = False,
    ) -> Figure:
        """Draw how each interval widens as larger violations of parallel trends are allowed.

        Parameters
        ----------
        ax : matplotlib Axes or a sequence of them, optional
            Your own axes, one for each supported effect.
        restriction, delta, alpha, observed
            As in `sensitivity`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        choice = dict(restriction=restriction, delta=delta, alpha=alpha, observed=observed)
        cases = self._report().drawn_cases(**choice)
        return plot_sensitivity(cases, self.title, self._findings.record.outcome, ax)

    def save(self, path: PathLike) -> None:
        """Write the result to one file, which `load` opens without R or the data.

        Parameters
        ----------
        path : str or Path
            The file. A two-period result's holds unit-level data, and a map holds rounded places.
        """
        write_file(path, to_bytes(self._findings))

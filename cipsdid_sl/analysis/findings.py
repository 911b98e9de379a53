"""All that a study of any kind found. Results, reports and saved files work from this."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import to_list
from ..errors import InputError, Remedy, option, show, show_some
from ..estimator.families import OBSERVED
from ..estimator.policies import PARAMETER
from ..parallel.workers import single_threaded
from . import tables
from .analysis import Analysis
from .checks import CHECKS
from .design import Design
from .fit_checks import FIT_CHECKS
from .influence import influence_table
from .messages import Check, Message
from .plain import plain_table
from .record import Record, settings_used
from .series import Series, leading


@dataclass(frozen=True, eq=False)
class Findings:
    """What is slow to make comes from the `analysis` on request, unless it was read from a file."""

    design: Design
    title: str
    series: Sequence[Series]
    analysis: Analysis | None = None  # None after loading a file without unit-level values
    placebo: "Findings | None" = None
    keywords: Collection[str] | None = None  # those that remedies may name, if not all
    saved_record: Record | None = None
    saved_warnings: Sequence[Message] | None = None
    known_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    known_steps: dict[Any, Any] = field(default_factory=dict)  # see `sensitivity.placebo_steps`

    @classmethod
    def from_analysis(
        cls, design: Design, analysis: Analysis, title: str, keywords: Collection[str] | None = None
    ) -> "Findings":
        named = f"Placebo. {title}".strip()
        earlier = analysis.placebo
        placebo = cls.from_analysis(design, earlier, named, keywords) if earlier else None
        return cls(design, title, analysis.series, analysis, placebo, keywords)

    def with_keywords(self, keywords: Collection[str]) -> "Findings":
        placebo = self.placebo and self.placebo.with_keywords(keywords)
        saved = None if self.analysis else self.saved_warnings
        return replace(self, keywords=keywords, placebo=placebo, saved_warnings=saved)

    @property
    def again(self) -> str:
        """The remedy where a saved result lacks something."""
        return f"Run {self.design.name} again; the same checkpoint= reuses its fits."

    @property
    def fitted(self) -> Analysis:
        if self.analysis is None:
            raise InputError("This result was saved without its unit-level values.", self.again)
        return self.analysis

    @cached_property
    def record(self) -> Record:
        return self.saved_record or Record.from_analysis(self.design, self.fitted)

    @cached_property
    def warnings(self) -> tuple[Message, ...]:
        if self.saved_warnings is not None:
            return tuple(self.saved_warnings)
        found = self._messages([*CHECKS, *FIT_CHECKS, *self.design.checks])
        earlier = self.placebo._messages(FIT_CHECKS) if self.placebo else []
        further = (message for message in earlier if message not in found)
        return (*found, *(message.about("In the placebo") for message in further))

    def _messages(self, checks: Sequence[Check]) -> list[Message]:
        analysis, design = self.fitted, self.design
        settings = settings_used(design, analysis)
        if self.keywords is not None:
            settings = {name: settings[name] for name in settings if name in self.keywords}
        return [m for check in checks for m in check.messages(analysis, settings, design.referrals)]

    @cached_property
    def main(self) -> list[Series]:
        return [series for series in self.series if not series.is_observed]

    @cached_property
    def observed(self) -> list[Series]:
        """The series at the observed allocation, beside a policy's; none if not fitted."""
        return [series for series in self.series if series.is_observed]

    @property
    def has_policy(self) -> bool:
        return self.series[0].has_policy

    @cached_property
    def policy_values(self) -> dict[str, list[float]]:
        """Each policy's grid."""
        grids: dict[str, dict[float, None]] = {}
        for series in (series for series in self.series if series.has_policy):
            values = to_list(series.labels) if series.is_curve else [series.parameter]
            grids.setdefault(series.policy, {}).update(dict.fromkeys(values))
        return {policy: list(values) for policy, values in grids.items()}

    def select(self, observed: bool) -> list[Series]:
        """Return the main series or the observed ones. A study with no policy has only one kind."""
        if not (observed and self.has_policy):
            return self.main
        if not self.observed:
            remedy = f"Run {self.design.name} again with {option('observed')} set to True."
            statement = "The effects at the observed allocation were not fitted."
            raise InputError(statement, Remedy(remedy, "observed"))
        return self.observed

    def at(self, delta: Any = None, alpha: Any = None, observed: bool = False) -> list[Series]:
        """Return the series at one of the study's policy values: by default, the headline's."""
        if observed or (delta is None and alpha is None):
            return leading(self.select(observed))
        if delta is not None and alpha is not None:
            raise InputError(f"Give one of {option('delta')} and {option('alpha')}, and not both.")
        policy, value = ("cips", delta) if alpha is None else ("type_b", alpha)
        values = np.array(self.policy_values.get(policy, []))
        if not isinstance(value, (int, float, np.number)) or not np.isclose(values, value).any():
            raise InputError(
                f"{option(PARAMETER[policy])} is {show(value)}, but the study has "
                f"{show_some(values) or 'no such policy'}.",
                "Run it again with that value." if self.has_policy else "Leave it out.",
            )
        nearest = values[np.abs(values - value).argmin()]
        return [own for own in self.series if (own.policy, own.parameter) == (policy, nearest)]

    def tidy(self, observed: bool = False) -> pd.DataFrame:
        return tables.tidy(self.select(observed), self.design.facts)

    def require_estimates(self, series: Sequence[Series]) -> None:
        if any(own.is_fitted for own in series):
            return
        if series[0].has_policy:
            remedy = Remedy("Ask about the observed allocation, with observed=True.", "observed")
            raise InputError("No cell could be fitted under a policy.", remedy)
        remedy = Remedy(f"Run {self.design.name} again for other {option('effects')}.", "effects")
        raise InputError("These effects have no estimate, as their groups are too thin.", remedy)

    def influence(self, observed: bool, overall: bool) -> pd.DataFrame:
        analysis, series = self.fitted, self.select(observed)
        self.require_estimates(series)
        observed = series[0].is_observed
        poolings = [own for own in self.design.poolings(analysis) if own.is_observed == observed]
        return single_threaded(partial(influence_table, analysis, poolings, overall))

    @property
    def _makers(self) -> Mapping[str, Callable[[], pd.DataFrame]]:
        if self.analysis is None:
            return {}
        analysis = self.analysis
        makers = {"plain": lambda: plain_table(analysis, self.design.plain_rows(analysis))}
        if analysis.estimand.by is not None:
            makers["equality"] = partial(pd.DataFrame, analysis.equalities)
        return {**self.design.tables(analysis), **makers}

    @property
    def table_names(self) -> list[str]:
        return list({**self._makers, **self.known_tables})

    def table(self, name: str) -> pd.DataFrame | None:
        """Return "plain", "equality" or one of the design's tables; None if there is no such."""
        if name not in self.known_tables and name in (makers := self._makers):
            self.known_tables[name] = single_threaded(makers[name])
        return self.known_tables.get(name)

    def rows(self, name: str, observed: bool) -> pd.DataFrame:
        """Return a table's rows under the policies, or else those at the observed allocation."""
        wanted, table = self.select(observed)[0].is_observed, self.table(name)
        assert table is not None
        if "policy" not in table:
            return table.copy()
        return table[(table["policy"] == OBSERVED) == wanted].reset_index(drop=True)

    def equality(self, observed: bool) -> pd.DataFrame:
        if self.record.settings["by"] is None:
            remedy = Remedy(f"Name a column with {option('by')}.", "by")
            raise InputError("This result has no groups.", remedy)
        return self.rows("equality", observed)

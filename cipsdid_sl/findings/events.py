"""All that an event study found."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import to_list
from ..errors import InputError, option, show, show_some
from ..estimator.policies import PARAMETER
from ..nuisance.run import Provenance
from .curves import OBSERVED
from .event_paths import EventPath, for_sentences, headline_paths
from .event_tables import EQUALITY, PLAIN, POOLINGS, Fits
from .tables import stack_rows
from .violations import Case, restriction_of
from .warnings import Message

AT_OBSERVED = {"treated": "targets", "untreated": "comparisons"}  # SATU's targets are untreated
AGAIN = "Run event_study again; the same checkpoint= reuses every fit that is still the same."


def _require_estimates(paths: Sequence[EventPath]) -> None:
    if not any(path.is_estimated for path in paths):
        raise InputError(
            "No cell could be fitted under a policy. Ask about the observed allocation, with "
            "observed=True."
        )


def _of_allocation(table: pd.DataFrame, observed: bool) -> pd.DataFrame:
    rows = table[(table["policy"] == OBSERVED) == observed].reset_index(drop=True)
    if not observed:
        return rows
    return rows.rename(columns=AT_OBSERVED).drop(columns="censored", errors="ignore")


@dataclass(frozen=True, eq=False)
class EventFindings:
    paths: tuple[EventPath, ...]  # in order of policy family, subgroup, policy value and effect
    observed: tuple[EventPath, ...]  # empty if they were not fitted
    all_cells: pd.DataFrame
    weights: pd.DataFrame  # each learner's mean weight and risk, by nuisance
    sample: dict[str, Any]
    columns: dict[str, str]
    settings: dict[str, Any]
    provenance: Provenance
    notes: tuple[str, ...]
    warnings: tuple[Message, ...]
    learner_warnings: tuple[str, ...]
    title: str
    fits: Fits | None = None  # not after loading
    known: dict[str, pd.DataFrame] = field(default_factory=dict)  # the tables that `fits` gave

    @property
    def policy_values(self) -> list[tuple[str, float]]:
        return list(dict.fromkeys((path.policy, path.parameter) for path in self.paths))

    def of(self, observed: bool) -> Sequence[EventPath]:
        if observed and not self.observed:
            raise InputError(
                "The effects at the observed allocation were not fitted. Run event_study again "
                f"with {option('observed')} set to True."
            )
        return self.observed if observed else self.paths

    @cached_property
    def leads_with_observed(self) -> bool:
        """Whether an effect at the observed allocation is supported where a policy's is not."""
        answered = all(path.overall.supported[0] for path in for_sentences(self.at()))
        return not answered and any(path.overall.supported[0] for path in self.observed)

    def cells(self, observed: bool = False) -> pd.DataFrame:
        self.of(observed)
        return _of_allocation(self.all_cells, observed)

    @cached_property
    def _fitted_cells(self) -> dict[tuple[Any, ...], list[tuple[Any, int]]]:
        """Each one's cohort and treated units, by observed effect, subgroup and event time."""
        found: dict[tuple[Any, ...], dict[Any, int]] = {}
        for row in self.all_cells.query("fitted and treated > 0").itertuples():
            key = row.effect * (row.policy == OBSERVED), getattr(row, "group", None), row.event_time
            found.setdefault(key, {})[row.cohort] = row.treated
        return {key: list(cohorts.items()) for key, cohorts in found.items()}

    def cohorts_of(self, path: EventPath) -> list[list[tuple[Any, int]]]:
        """At each event time, the cohorts with their numbers of treated units."""
        own = path.effect * (path.policy == OBSERVED), path.subgroup
        return [self._fitted_cells.get((*own, time), []) for time in to_list(path.times)]

    def _counts(self, path: EventPath) -> dict[str, Any]:
        cohorts = self.cohorts_of(path)
        found = {
            "treated": np.array([sum(units for _, units in each) for each in cohorts]),
            "cohorts": np.array([", ".join(str(label) for label, _ in each) for each in cohorts]),
        }
        return (
            found if path.policy == OBSERVED else {**found, "peers_treated": path.peer_shares[:-1]}
        )

    def tidy(self, observed: bool = False) -> pd.DataFrame:
        rows = [
            {
                **path.labels,
                "event_time": path.times,
                **path.numbers.columns(),
                **self._counts(path),
            }
            for path in self.of(observed)
        ]
        return _of_allocation(stack_rows(rows), observed)

    def overall(self, observed: bool = False) -> pd.DataFrame:
        return stack_rows([{**path.labels, **path.overall.columns()} for path in self.of(observed)])

    def pretest(self, observed: bool = False) -> pd.DataFrame:
        return pd.DataFrame([{**path.labels, **vars(path.pretest)} for path in self.of(observed)])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The other poolings, the plain differences and any test of equal groups."""
        names = [*POOLINGS, PLAIN, *[EQUALITY] * (self.settings["by"] is not None)]
        return {name: self._table(name) for name in names if self.fits or name in self.known}

    @property
    def plain(self) -> pd.DataFrame | None:
        """A study in format version 2 has none."""
        return self._table(PLAIN) if self.fits or PLAIN in self.known else None

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self.known:
            if self.fits is None:
                raise InputError(
                    f"This study was saved before it could be pooled by {name}. {AGAIN}"
                )
            self.known[name] = self.fits.table(name)
        return self.known[name]

    def pooled(self, by: Any, observed: bool) -> pd.DataFrame:
        if not isinstance(by, str) or by not in POOLINGS:
            raise InputError(f"The pooling is {show(by)}. Use 'cohort' or 'period'.")
        self.of(observed)
        return _of_allocation(self._table(by), observed)

    def equality(self, observed: bool) -> pd.DataFrame:
        if self.settings["by"] is None:
            raise InputError(f"This study has no groups. Name a column with {option('by')}.")
        self.of(observed)
        return _of_allocation(self._table(EQUALITY), observed)

    def influence(self, overall: bool, observed: bool) -> pd.DataFrame:
        if self.fits is None:
            raise InputError(
                "Influence values are unit-level values, which a saved event study does not hold. "
                + AGAIN
            )
        _require_estimates(self.of(observed))
        return self.fits.influence(overall, observed)

    def at(
        self, delta: float | None = None, alpha: float | None = None, observed: bool = False
    ) -> list[EventPath]:
        """The paths at one policy value, by default the headline's."""
        if observed:
            return list(self.of(observed))
        if delta is not None and alpha is not None:
            raise InputError(f"Give one of {option('delta')} and {option('alpha')}, and not both.")
        if delta is None and alpha is None:
            return headline_paths(self.paths, self.settings["reference"])
        policy, value = ("cips", delta) if alpha is None else ("type_b", alpha)
        values = np.unique([path.parameter for path in self.paths if path.policy == policy])
        if not isinstance(value, (int, float, np.number)) or not np.isclose(values, value).any():
            raise InputError(
                f"{option(PARAMETER[policy])} is {show(value)}, but the study has "
                f"{show_some(values) or 'no such policy'}. Run it again with that value."
            )
        nearest = values[np.abs(values - value).argmin()]
        return [p for p in self.paths if (p.policy, p.parameter) == (policy, nearest)]

    def restriction(self, given: Any) -> str:
        return restriction_of(given, self.settings["preset"], self.provenance)

    def violations(
        self, paths: Iterable[EventPath], overall: bool, restriction: Any = "relative"
    ) -> list[Case]:
        restriction, paths = self.restriction(restriction), list(paths)
        usable = [path for path in paths if path.has_trend(restriction)]
        _require_estimates(paths)
        if not usable:
            raise InputError(
                "Sensitivity is measured against the trends before treatment, and this study has "
                f"no estimate at event time {paths[0].base - 1}. It needs an earlier period, "
                f"within {option('horizons')}."
            )
        if overall:
            return [(path.effect_labels, path.violations(None, restriction)) for path in usable]
        return [
            ({**path.effect_labels, "event_time": time}, path.violations(time, restriction))
            for path in usable
            for time in to_list(path.times[path.times >= 0])
        ]

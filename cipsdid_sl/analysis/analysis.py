"""An analysis of any kind: its sample, its cells with their fits, and what was estimated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from ..data.exposure.kernel import Kernel
from ..data.sample import AnalysisSample
from ..data.subgroups import subgroups
from ..errors import InputError, option
from ..estimator.averages import TargetPopulation, floored_share
from ..estimator.policies import Policy
from ..estimator.split import Split
from ..nuisance.plan import Plan
from ..nuisance.run import FitRecord, Run
from ..settings import Estimand, Settings
from .cell import Cell
from .series import Series

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Analysis:
    """A sample with its cells. A design makes it, and `run` adds the fits and the estimates."""

    sample: AnalysisSample
    plans: Mapping[Any, Plan | None]  # by cell; None for one that is left out
    settings: Settings  # as asked for
    estimand: Estimand
    policies: Sequence[Policy]
    data_hash: str
    kernel: Kernel | None = None  # None where the sampling units are independent
    data: Any = None  # whatever else its design needs
    runs: Mapping[Any, Run] = field(default_factory=dict)  # by cell
    series: Sequence[Series] = ()
    equalities: Sequence[Mapping[str, Any]] = ()  # the rows of the tests of equal subgroups
    used_overlap_kernel: bool = False
    placebo: "Analysis | None" = None
    cache: dict[str, Any] = field(default_factory=dict, init=False)

    @classmethod
    def from_run(cls, run: Run, estimand: Estimand, policies: Sequence[Policy]) -> "Analysis":
        """Treat one fitted sample as an analysis of its own."""
        cell, digest = Cell.whole(run.sample), run.provenance.data_hash
        plans, runs = {cell: run.plan}, {cell: run}
        return cls(run.sample, plans, run.settings, estimand, policies, digest, runs=runs)

    @property
    def is_whole(self) -> bool:
        """Whether its only cell is the whole sample."""
        return bool(next(iter(self.plans)).is_whole)

    @property
    def run(self) -> Run:
        """The first cell's fits."""
        return next(iter(self.runs.values()))

    @property
    def has_peers(self) -> bool:
        return self.sample.any_peers

    def check_estimand(self) -> None:
        """Refuse subgroups or a population that the sample cannot give."""
        if self.estimand.with_peers and not self.has_peers:
            raise InputError(
                f"{option('with_peers')} is set, but every cluster in column "
                f"{self.sample.origin.columns['cluster']!r} has one member.",
                "Leave it out.",
            )
        assert self.subgroups

    @cached_property
    def subgroups(self) -> Mapping[Any, Array | None]:
        """The subgroups' masks over the units, by label; or {None: None} for everyone."""
        if self.estimand.by is None:
            return {None: None}
        return subgroups(self.sample, self.estimand.by)

    def population(self, cell: Cell, among: Array | None) -> TargetPopulation:
        """Say whom a cell's effects average over. `among` marks a subgroup of the whole sample."""
        sample, average = self.sample, self.estimand.average
        if cell.effect and average == "clusters":  # its own clusters are single units
            among = (1 if among is None else among) / sample.per_unit(sample.sizes)
            average = "units"
        population = TargetPopulation(average, None if among is None else among[cell.units])
        if not self.estimand.with_peers:
            return population
        has_peers = sample.has_peers[cell.units] if cell.effect else cell.sample.has_peers
        return population.among(has_peers)

    @cached_property
    def records(self) -> list[FitRecord]:
        """The record of every fit, once each: runs that share a fit hold the same record."""
        every = (record for run in self.runs.values() for record in run.nuisances.records)
        return list({id(record): record for record in every}.values())

    @cached_property
    def truncated(self) -> dict[str, float]:
        """The share of held-out units at which a bound changed each kind of probability."""
        splits = (Split(run, r) for run in self.runs.values() for r in range(len(run.plan.splits)))
        shares = [{**split.truncated(), "treated_share": floored_share(split)} for split in splits]
        kinds = dict.fromkeys(kind for own in shares for kind in own)
        return {kind: float(np.mean([own.get(kind, 0) for own in shares])) for kind in kinds}

    def in_cells(self, count: int) -> str:
        """Return the words to follow a clause that holds in so many of the cells with peers."""
        with_peers = sum(run.sample.any_peers for run in self.runs.values())
        return "" if self.is_whole else f" in {count} of {with_peers} cells"


def cached(function: Callable[[Analysis], T]) -> Callable[[Analysis], T]:
    """Keep what a slow function returns for as long as the analysis that it was given."""

    @wraps(function)
    def remembered(analysis: Analysis) -> T:
        if (name := f"{function.__module__}.{function.__name__}") not in analysis.cache:
            analysis.cache[name] = function(analysis)
        return analysis.cache[name]

    return remembered

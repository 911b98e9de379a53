"""An analysis of any kind, as the checks see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..data.sample import AnalysisSample
from ..designs.event_study.cells import EventCell
from ..designs.two_period.fixed_shares import fixed_shares
from ..estimator.averages import floored_share
from ..estimator.split import Split
from ..nuisance.predictions import FitRecord
from ..nuisance.run import Run
from .curves import OBSERVED, Curve
from .event_paths import EventPath
from .exposures import LevelEffects
from .series import Series

Tested = Curve | LevelEffects


@dataclass(frozen=True, eq=False)
class Analysis:
    sample: AnalysisSample
    runs: Sequence[Run]  # one, or one for each cell that was fitted
    series: Sequence[Series]  # of several for one effect, the first is quoted
    settings: Mapping[str, Any]  # as `Wording.of` takes them
    placebos: Sequence[tuple[Tested, Tested]] = ()  # each with what it tests
    paths: Sequence[EventPath] = ()  # those that an event study's sentences quote
    cells: Sequence[EventCell] = ()  # those left out too
    # By exposure: for each effect, the share of its target units whose level has no estimate.
    left_out: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def records(self) -> list[FitRecord]:
        """Each fit once: runs that share a fit hold the same record of it."""
        return list({id(r): r for run in self.runs for r in run.nuisances.records}.values())

    @cached_property
    def truncated(self) -> dict[str, float]:
        """The share of held-out units at which a bound changed each kind of probability."""
        splits = (Split(run, r) for run in self.runs for r in range(len(run.plan.splits)))
        shares = [{**each.truncated(), "treated_share": floored_share(each)} for each in splits]
        kinds = dict.fromkeys(kind for each in shares for kind in each)
        return {kind: float(np.mean([each.get(kind, 0) for each in shares])) for kind in kinds}

    @cached_property
    def fixed_shares(self) -> list[float]:
        """Of the clusters, if those explain why a policy's effects are unsupported."""
        policies = [each for each in self.series if each.policy != OBSERVED]
        fails = not self.cells and not all(each.points.supported.all() for each in policies)
        return fixed_shares(self.sample) if fails else []

    @property
    def small_cohorts(self) -> list[Any]:
        """The labels of those that were fitted."""
        small = (cell for cell in self.cells if cell.sample.is_small_cohort and not cell.fault)
        return list(dict.fromkeys(cell.labels[0] for cell in small))

    def in_runs(self, count: int) -> str:
        """To follow a clause that holds in so many of the runs."""
        with_peers = sum(run.sample.sizes[-1] > 1 for run in self.runs)
        return f" in {count} of {with_peers} cells" if self.cells else ""

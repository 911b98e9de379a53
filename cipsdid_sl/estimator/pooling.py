"""An event study's cells, pooled by adding their tops and bottoms cluster by cluster."""

from dataclasses import dataclass, field
from typing import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..nuisance.run import Run
from ..sample.analysis_sample import AnalysisSample
from ..settings import Estimand
from .averages import TargetPopulation
from .effects import parts_of, relative, with_reference, with_total
from .policies import Policy
from .policy_effects import PolicyEffects
from .scores import Scores
from .split import Split
from .support import design_faults
from .terms import Terms


def cell_terms(split: Split, policy: Policy, estimand: Estimand) -> dict[str, Terms]:
    population = TargetPopulation("units", split.sample.has_peers if estimand.with_peers else None)
    effects = PolicyEffects(split, population, parts_of(estimand.effects))
    return effects.terms(with_reference(policy, estimand.reference))


def scores_of(
    terms: Mapping[str, Terms], sample: AnalysisSample, policy: Policy, estimand: Estimand
) -> dict[str, Scores]:
    parts = {
        name: relative(Scores.of(each, sample), policy, estimand.reference)
        for name, each in terms.items()
    }
    return {name: scores.whole() for name, scores in with_total(parts)}


@dataclass
class Pool:
    """Terms over all the clusters of a many-period sample."""

    terms: dict[str, Terms] = field(default_factory=dict)

    def add(self, terms: Mapping[str, Terms]) -> None:
        for name, each in terms.items():
            self.terms[name] = self.terms[name] + each if name in self.terms else each


def pooled_faults(cells: Sequence[tuple[Run, Array]], clusters: int) -> dict[str, str]:
    """Of the design, for cells given with their clusters' indices. A cluster counts once."""
    mixed, wholly_treated, has_peers = np.zeros((3, clusters), dtype=bool)
    for run, index in cells:
        sample = run.sample
        mixed[index] |= sample.is_mixed
        wholly_treated[index] |= (sample.n_treated == sample.sizes) & (sample.sizes > 1)
        has_peers[index] |= sample.sizes > 1
    return design_faults(int(mixed.sum()), int(wholly_treated.sum()), bool(has_peers.any()))

"""Further curves that a summary quotes. They come from the same fits, when they are asked for."""

from typing import Any

import numpy as np

from ...analysis.analysis import Analysis, cached
from ...analysis.sensitivity import headline_policy
from ...analysis.series import Series, leading
from ...arrays import Array
from ...effects import EFFECTS, SPILLOVER
from ...estimator.policy_effects import peer_share
from ...estimator.split import Split
from .design import other_curves, spillover_is_supported


@cached
def relative_spillover(analysis: Analysis) -> list[Series]:
    """Where SATT is unsupported, estimate its differences from the grid's middle, if they hold."""
    first = analysis.series[0]
    if first.reference is not None or spillover_is_supported(analysis):
        return []
    reference = float(first.labels[first.middle])
    curves = other_curves(analysis, analysis.policies[0], effects=("SATT",), reference=reference)
    return curves if any((c.supported & (c.labels != reference)).any() for c in curves) else []


@cached
def among_units_with_peers(analysis: Analysis) -> list[Series]:
    """Where some units live alone, and so count as 0, estimate the spillovers on the others."""
    estimand, is_mixed = analysis.estimand, analysis.has_peers and analysis.sample.sizes[0] == 1
    effects = tuple(name for name in estimand.effects if EFFECTS[name].contrast == SPILLOVER)
    if estimand.with_peers or not effects or not is_mixed:
        return []
    policy = headline_policy(leading(analysis.series))
    return other_curves(analysis, policy, effects=effects, with_peers=True)


@cached
def peer_shares(analysis: Analysis) -> dict[tuple[str, Any], Array]:
    """Return the share of a treated unit's peers that a policy treats, at each of its values.

    The keys are a policy's name and a subgroup, or None for everyone.
    """
    ((cell, run),) = analysis.runs.items()
    splits = [Split(run, repeat) for repeat in range(len(run.plan.splits))]
    return {
        (policy.name, subgroup): np.mean(
            [peer_share(policy, s, analysis.population(cell, among)) for s in splits], axis=0
        )
        for policy in analysis.policies
        for subgroup, among in {None: None, **analysis.subgroups}.items()
    }

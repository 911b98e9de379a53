"""Effects by name: from a split to their scores, and from scores to inference."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from ..arrays import IN_MEMORY, chunks
from ..effects import EFFECTS, UNTREATED, UNTREATED_WITH_PEERS, with_formulas
from ..settings import Settings
from ..threads import thread_pool
from .averages import TargetPopulation
from .inference import Inference, Moments
from .policies import Policy
from .policy_effects import PolicyEffects
from .reasons import Reason
from .scores import Scores
from .split import Split
from .support import Context


def with_sums(scores: Mapping[str, Scores], effects: Sequence[str]) -> dict[str, Scores]:
    """The scores, and then those of the `effects` that are sums of them."""
    found = dict(scores)
    for name in (name for name in effects if EFFECTS[name].parts):
        total = reduce(add, [scores[part] for part in with_formulas([name])])
        # The direct effect subtracts the same untreated units that the spillover adds.
        cancelled = UNTREATED, UNTREATED_WITH_PEERS
        weights = tuple(replace(each, cancels=each.group in cancelled) for each in total.weights)
        found[name] = replace(total, weights=weights)
    return found


def with_reference(policy: Policy, reference: float | None) -> Policy:
    """The grid with the reference among its values."""
    if reference is None:
        return policy
    return replace(policy, values=np.union1d(policy.values, [reference]))


def on_grid(scores: Scores, policy: Policy, reference: float | None, exact_zero: bool) -> Scores:
    """From scores over `with_reference`: those over the policy's own grid, less any reference's."""
    values, policy_free = with_reference(policy, reference).values, scores.policy_free
    if exact_zero and policy_free and values[0] == 0:
        # At alpha = 0 a spillover's two sets are one, and must cancel whatever their corrections.
        scores.estimate[:1], scores.influence[:1] = -policy_free.estimate, -policy_free.influence
    if reference is None:
        return scores
    varying = scores.varying()
    own, base = np.searchsorted(values, policy.values), np.searchsorted(values, [reference])
    return varying.take(own) - varying.take(base)


def policy_scores(
    split: Split,
    population: TargetPopulation,
    policy: Policy,
    effects: Sequence[str],
    reference: float | None = None,
) -> dict[str, Scores]:
    """Of the effects, and of the parts that they are sums of."""
    sample, names = split.sample, with_formulas(effects)
    formulas = PolicyEffects(split, population, names)
    values = with_reference(policy, reference).values
    anyone_has_peers = sample.sizes[-1] > 1  # if not, no policy matters, and one value serves
    parts = list(chunks(len(values) if anyone_has_peers else 1, sample.n_clusters, IN_MEMORY, 3))

    def score(part: slice) -> dict[str, Scores]:
        terms = formulas.terms(replace(policy, values=values[part]), part.start == 0)
        return {name: Scores.from_terms(terms.pop(name), sample) for name in names}

    if len(parts) == 1:
        scored = [score(parts[0])]
    else:
        with thread_pool() as pool:
            scored = list(pool.map(score, parts))
    found = {}
    for name in names:
        scores = Scores.join([each.pop(name) for each in scored])
        scores = scores if anyone_has_peers else scores.take([0] * len(values))
        found[name] = on_grid(scores, policy, reference, sample.conventions.exact_zero)
    return with_sums(found, effects)


def infer(
    moments: Mapping[str, Sequence[Moments]],
    designs: Sequence[Mapping[str, Reason | None]],
    context: Context,
    settings: Settings,
    observed: bool = False,
) -> dict[str, Inference]:
    """By effect. One that is made of others is unsupported wherever one of them is.

    `designs` holds the `design_faults` of all the points, or of each.
    """
    parts = {n: EFFECTS[n].observed_parts if observed else EFFECTS[n].parts for n in moments}
    found: dict[str, Inference] = {}
    for name in sorted(moments, key=lambda name: bool(parts[name])):
        design = [each[name] for each in designs]
        for reasons in (found[part].support.reason for part in parts[name]):
            design = [design[at % len(design)] or each for at, each in enumerate(reasons)]
        own = replace(context, design=design, strict=settings.support == "strict")
        found[name] = Inference.from_splits(
            moments[name], own, settings.level, not settings.normalised
        )
    return found

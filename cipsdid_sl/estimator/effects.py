"""Effects by name: from a run and a question to scores, and from scores to inference."""

from dataclasses import replace
from typing import Iterator, Mapping, Sequence

import numpy as np

from ..arrays import Array, to_list
from ..nuisance.run import Run
from ..nuisance.threads import thread_pool
from ..settings import Settings
from .averages import TargetPopulation
from .inference import Inference, Moments
from .policies import Policy
from .policy_effects import CONTROLS, PEERED, PolicyEffects
from .scores import Scores
from .split import Split
from .support import Context, poor_learner

# TATT is a sum under a policy, and SATT a difference at the observed allocation.
PARTS = {"TATT": ("SATT", "DATT"), "SATT": ("TATT", "DATT")}
CELLS_AT_ONCE = 1_500_000  # clusters times policy values, in each of a dozen arrays


def parts_of(effects: Sequence[str]) -> list[str]:
    """The effects with formulas of their own that these are made of."""
    parts = {*effects, *(PARTS["TATT"] if "TATT" in effects else ())}
    return [effect for effect in ("DATT", "SATT", "SATU") if effect in parts]


def with_total(scores: Mapping[str, Scores]) -> Iterator[tuple[str, Scores]]:
    """Each effect's name and scores, and last TATT's if its parts are there."""
    yield from scores.items()
    if "DATT" in scores and "SATT" in scores:
        total = scores["DATT"] + scores["SATT"]
        evidence = (replace(e, cancels=e.name in (CONTROLS, PEERED)) for e in total.evidence)
        yield "TATT", replace(total, evidence=tuple(evidence))


def with_reference(policy: Policy, reference: float | None) -> Policy:
    """The grid with the reference among its values."""
    if reference is None:
        return policy
    return replace(policy, values=np.union1d(policy.values, [reference]))


def relative(scores: Scores, policy: Policy, reference: float | None) -> Scores:
    """From scores over `with_reference`: those over the policy's own grid, less the reference's."""
    if reference is None:
        return scores
    values, varying = with_reference(policy, reference).values, scores.varying()
    own, base = np.searchsorted(values, policy.values), np.searchsorted(values, [reference])
    return varying.take(own) - varying.take(base)


def policy_scores(
    split: Split,
    population: TargetPopulation,
    policy: Policy,
    effects: Sequence[str],
    reference: float | None = None,
) -> dict[str, Scores]:
    """The scores of `parts_of(effects)`."""
    sample = split.sample
    formulas = PolicyEffects(split, population, parts_of(effects))
    values = with_reference(policy, reference).values
    anyone_has_peers = sample.sizes[-1] > 1
    needed = values if anyone_has_peers else values[:1]
    count = min(-(-sample.n_clusters * len(needed) // CELLS_AT_ONCE), len(needed))
    pieces = np.array_split(needed, count)

    def score(index: int) -> dict[str, Scores]:
        terms = formulas.terms(replace(policy, values=pieces[index]), baselines=index == 0)
        return {name: Scores.of(terms.pop(name), sample) for name in list(terms)}

    def joined(parts: list[dict[str, Scores]]) -> dict[str, Scores]:
        return {name: Scores.join([part.pop(name) for part in parts]) for name in formulas.formulas}

    if count == 1:
        found = score(0)
    else:
        with thread_pool() as pool:
            found = joined(list(pool.map(score, range(count))))
    for name, scores in found.items():
        scores = scores if anyone_has_peers else scores.take([0] * len(values))
        found[name] = relative(scores, policy, reference)
    return found


def infer(
    moments: Mapping[str, Sequence[Moments]],
    faults: Mapping[str, str | Sequence[str]],
    context: Context,
    settings: Settings,
    derived: str = "TATT",
) -> dict[str, Inference]:
    """By effect. The `derived` one is unsupported wherever one of its two parts is."""
    found: dict[str, Inference] = {}
    context = replace(context, strict=settings.support == "strict")
    for effect in sorted(moments, key=lambda effect: effect == derived):
        fault = faults[effect]
        if effect == derived:
            first, second = (found[part].support.reason for part in PARTS[derived])
            inherited = to_list(np.where(first != "", first, second))
            fault = [own or other for own, other in zip(np.resize(fault, len(first)), inherited)]
        found[effect] = Inference.of(
            moments[effect], replace(context, faults=fault), settings.level, not settings.normalised
        )
    return found


def context_of(run: Run, labels: Array | None = None) -> Context:
    return Context(
        run.sample.sampling_unit_labels if labels is None else labels, "", poor_learner(run)
    )

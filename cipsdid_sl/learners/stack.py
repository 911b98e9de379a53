"""From the `learners` argument to a checked pair of learners."""

import platform
import uuid
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, Protocol, TypeVar

import numpy
import scipy

from ..errors import InputError, NoReuseWarning, Remedy, option, show
from ..version import __version__
from .glm import Glm
from .identity import hash_of
from .native import NativeLearner, NativeSuperLearner
from .protocol import Ensemble, Installation, Learner
from .r import RLearner, RSuperLearner, names_r_wrapper
from .scikit import Scikit, is_estimator

T = TypeVar("T")


class Machines(Protocol):
    def on_every_machine(self, job: Callable[[], T]) -> list[T]:
        """Run a check wherever fits will run."""


@dataclass(frozen=True)
class Stack:
    """The propensity's learner, which also fits the peer law, and the outcome's."""

    propensity: Learner
    outcome: Learner
    installations: tuple[Installation, Installation]
    unweighted: tuple[str, ...] = ()  # members that would ignore weights, if there are any

    @property
    def name(self) -> str:
        return " + ".join(dict.fromkeys([self.propensity.name, self.outcome.name]))

    @property
    def is_glm(self) -> bool:
        return isinstance(self.propensity, Glm) and isinstance(self.outcome, Glm)

    @property
    def stacking(self) -> str | None:
        """How its ensembles get their weights; None if it has none."""
        learners = self.propensity, self.outcome
        ensembles = [learner for learner in learners if isinstance(learner, Ensemble)]
        return None if not ensembles else "full" if ensembles[0].inner_folds else "short"

    @property
    def versions(self) -> dict[str, str]:
        return {**self.installations[0].versions, **self.installations[1].versions}

    @property
    def description(self) -> dict[str, Any]:
        return describe_learners(self.propensity, self.outcome)

    def learner(self, nuisance: str) -> Learner:
        return self.outcome if nuisance == "outcome" else self.propensity

    @cached_property
    def identities(self) -> dict[str, str]:
        """Each learner's hash, by which its stored fits are found; random if it has none."""
        hashes, problems = {}, {}
        for nuisance, installation in zip(("propensity", "outcome"), self.installations):
            try:
                hashes[nuisance] = hash_of(self.learner(nuisance), installation)
            except Exception as error:  # an object's own pickling code can raise anything
                hashes[nuisance] = uuid.uuid4().hex
                problems[self.learner(nuisance).name] = error
        if problems:
            named = " and ".join(f"{name} ({error})" for name, error in problems.items())
            warnings.warn(
                f"The stored fits of {named} will not be reused, as a change to the learner "
                "could not be noticed. Keep what cannot be pickled out of it.",
                NoReuseWarning,
            )
        return hashes


def _describe(learner: Learner) -> dict[str, Any]:
    common = {"name": learner.name, "inner_folds": int(learner.inner_folds)}
    if isinstance(learner, Scikit) and learner.is_classifier:
        return {**common, "classifier": True}
    return {**common, **learner.description} if isinstance(learner, RLearner) else common


def describe_learners(propensity: Learner, outcome: Learner) -> dict[str, Any]:
    """JSON values that name each learner, and say enough of R's to fit it again."""
    return {"propensity": _describe(propensity), "outcome": _describe(outcome)}


def _learner(given: Any, binary: bool) -> Learner:
    if isinstance(given, str):
        named = {"r": RSuperLearner(), "native": NativeSuperLearner(), "glm": Glm()}
        if names_r_wrapper(given):
            given = RSuperLearner(given)
        else:
            given = named.get(given.strip().lower(), given)
    if isinstance(given, RSuperLearner):
        return RLearner.from_settings(given, binary)
    if isinstance(given, NativeSuperLearner):
        return NativeLearner.from_settings(given, binary)
    if is_estimator(given):
        learner = Scikit.from_estimator(given)
        if learner.is_classifier and not binary:
            remedy = f"Give {option('learners')} a pair: (a classifier, a regressor)."
            statement = f"The classifier {learner.name} cannot fit the outcome's change."
            raise InputError(statement, Remedy(remedy, "learners"))
        return learner
    if isinstance(given, Learner):
        return given
    raise InputError(
        f"{option('learners')} is {show(given)}.",
        "Use 'r', 'native', 'glm', R wrapper names such as 'SL.glm,SL.ranger', a learner, or a "
        "(propensity, outcome) pair.",
    )


def _check(learner: Learner) -> Installation:
    found = learner.check()
    common = {
        "cipsdid-sl": __version__,
        "Python": platform.python_version(),
        "numpy": numpy.__version__,
        "scipy": scipy.__version__,
    }
    return replace(found, versions={**common, **found.versions})


def _installation(learner: Learner, workers: Machines) -> Installation:
    first, *others = workers.on_every_machine(partial(_check, learner))
    for other in others:
        if other != first:
            differing = [k for k, v in first.versions.items() if other.versions.get(k) != v]
            raise InputError(
                f"The Dask workers differ in {', '.join(differing) or 'their R wrappers'}, so the "
                "result would depend on which one ran a fit.",
                "Install the same on all.",
            )
    return first


def choose_learners(given: Any) -> tuple[Learner, Learner]:
    """The propensity's learner and the outcome's, from the `learners` argument."""
    if isinstance(given, list) and given and all(map(names_r_wrapper, given)):
        given = RSuperLearner(given)
    is_pair = isinstance(given, (tuple, list)) and len(given) == 2
    first, second = given if is_pair else (given, given)
    return _learner(first, binary=True), _learner(second, binary=False)


def _stacked(learner: Learner, stacking: str) -> Learner:
    if stacking == "short" and isinstance(learner, (RLearner, NativeLearner)):
        return replace(learner, inner_folds=0)
    return learner


def make_stack(
    given: Any, workers: Machines, stacking: str = "full", weighted: bool = False
) -> Stack:
    """The stack that `learners` asks for, checked to run wherever the fits will."""
    propensity, outcome = (_stacked(learner, stacking) for learner in choose_learners(given))
    installed = _installation(propensity, workers)
    same = propensity == outcome
    installations = installed, installed if same else _installation(outcome, workers)
    trials = [partial(propensity.unweighted, True), partial(outcome.unweighted, False)]
    found = [workers.on_every_machine(trial)[0] for trial in trials] if weighted else []
    return Stack(propensity, outcome, installations, tuple(dict.fromkeys(chain(*found))))

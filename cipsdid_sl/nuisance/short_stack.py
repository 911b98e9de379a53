"""Short-stacking: one set of ensemble weights, from the predictions that cross-fitting holds out.

The method is from Ahrens, Hansen, Schaffer and Wiemann, "Model averaging and double machine
learning". Each member is fitted once for each outer fold, and there are no inner folds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array
from ..errors import FitError
from ..learners.protocol import Fit, Training
from ..parallel.steps import Step
from .job import MEAN, Fitted, Job, guarded
from .models import response
from .plan import Plan
from .run import Nuisances, gather_held_out


@dataclass(frozen=True, eq=False)
class ShortStack:
    """One model on one split, once every member has been fitted."""

    jobs: Sequence[Job]  # for each fold
    members: Sequence[Sequence[Fitted]]  # for each member, for each fold

    def steps(self, then: Callable[[list[Fitted]], Sequence[Step]]) -> Sequence[Step]:
        """The steps that weigh the members, and then call `then` with each fold's fit."""
        if all(record.members == (MEAN,) for folds in self.members for _, record in folds):
            return then(list(self.members[0]))  # there was nothing to learn
        learner = self.jobs[0].ensemble
        name = f"The {self.jobs[0].nuisance} model ({learner.name})"
        # As in R, a member that fails in any fold is left out of all.
        working = {
            member: [predictions for predictions, _ in folds]
            for member, folds in zip(learner.names, self.members)
            if not any(record.failed for _, record in folds)
        }
        if not working:
            raise FitError(f"{name} failed: Every member failed. {' '.join(self._warnings(0))}")
        predictions = np.column_stack([np.concatenate(folds) for folds in working.values()])
        held_out = self._held_out(list(working.values()))
        work = partial(guarded, name, partial(learner.weigh, list(working), held_out, predictions))
        ends = np.cumsum([len(fold) for fold in next(iter(working.values()))])[:-1]
        return [Step(work, lambda fit: then(self._by_fold(fit, ends)))]

    def _held_out(self, members: Sequence[Sequence[Array]]) -> Training:
        """What the model is to predict, with a column for each member's prediction of it."""
        job, sample = self.jobs[0], self.jobs[0].features.sample
        model, one_split = job.nuisance, Plan(sample, job.features.layout, job.split[None], ())
        values, weights = response(sample, model)
        units = np.flatnonzero(weights > 0)
        columns = []
        for by_fold in members:
            predicted = {model: [gather_held_out(one_split, model, 0, by_fold)]}
            columns.append(Nuisances(one_split, predicted, {}, ()).fitted(model)[0, units])
        return Training(
            x=np.column_stack(columns),
            y=values[units],
            binary=model != "outcome",
            sampling_units=sample.per_unit(sample.fold_units)[units],
            seed=job.seed,
            weights=None if sample.weights is None else weights[units] / weights[units].mean(),
        )

    def _warnings(self, fold: int) -> list[str]:
        """The warnings of this fold's fits, and those of every fit that failed."""
        records = (record for folds in self.members for _, record in folds)
        texts = (text for r in records if r.fold == fold or r.failed for text in r.warnings)
        return list(dict.fromkeys(texts))

    def _by_fold(self, fit: Fit, ends: Array) -> list[Fitted]:
        names = self.jobs[0].ensemble.names
        weights, risks = (dict(zip(fit.members, values)) for values in (fit.weights, fit.risks))
        fallbacks = None if fit.fallback is None else np.split(fit.fallback, ends)
        found = []
        for job, predictions in zip(self.jobs, np.split(fit.predictions, ends)):
            own = Fit(
                predictions=predictions,
                members=names,
                weights=tuple(weights.get(name, 0.0) for name in names),
                risks=tuple(risks.get(name, float("nan")) for name in names),
                failed=tuple(name for name in names if name not in weights),
                warnings=(*self._warnings(job.fold), *fit.warnings),
                fallback=None if fallbacks is None else fallbacks[job.fold],
            )
            seconds = sum(folds[job.fold][1].seconds for folds in self.members)
            found.append(job.finished(own, seconds))
        return found

"""The checks of the fitted models. They are made for a placebo's models too."""

from collections import Counter
from typing import Any

import numpy as np

from ..errors import count
from ..estimator.support import poor_learner
from .analysis import Analysis
from .messages import Advice, Check, Facts, registry

UNITS_FOR_A_PARAMETER = 10  # without sample splitting
POOR_RISK = 1.5  # times the held-out error of a constant
FIT_CHECKS: list[Check] = []
check = registry(FIT_CHECKS)


@check(
    "The sample is not split, and the outcome model has {parameters:,} parameters for {units:,} "
    "units. So many can bias the estimates.",
    Advice("Leave out {}, or use fewer covariates.", "folds", 5),
)
def many_parameters(analysis: Analysis) -> Facts:
    sizes = [
        {"parameters": record.parameters, "units": int(run.sample.seen.sum())}
        for run in analysis.runs.values()
        for record in run.nuisances.records
        if record.nuisance == "outcome"
    ]
    worst = max(sizes, key=lambda size: size["parameters"] / size["units"])
    if worst["units"] < UNITS_FOR_A_PARAMETER * worst["parameters"]:
        yield worst


@check("The learner {name} failed in {count} of {fits} fits and got no weight there. {error}")
def failed_learner(analysis: Analysis) -> Facts:
    records = analysis.records
    for name, fits in Counter(name for record in records for name in record.failed).items():
        texts = (text for fit in records if name in fit.failed for text in fit.warnings)
        error = next((t for t in texts if t.startswith("Error")), "It predicted missing values.")
        yield {"name": name, "count": fits, "fits": len(records), "error": error}


@check(
    "In {fits} of the {model} model every ensemble weight was 0, so it predicts 0, as in R.",
    Advice("Set {} to 'best' to use the best learner.", "zero_weights", "best"),
)
def zero_weights(analysis: Analysis) -> Facts:
    zeros = Counter(record.nuisance for record in analysis.records if record.all_zero)
    if analysis.settings.zero_weights == "zero":
        yield from ({"model": model, "fits": count(fits, "fit")} for model, fits in zeros.items())


@check(
    "The learner {name} predicts held-out units' treatment worse than a constant does. It "
    "overfits, which makes the weights noisy whatever the data.",
    Advice(
        "Make it a member of an ensemble, wrap it in CalibratedClassifierCV, or use fewer "
        "covariates or 'native'."
    ),
)
def poor_treatment_learner(analysis: Analysis) -> Facts:
    if name := poor_learner([*analysis.runs.values()]):
        yield {"name": name}


@check(
    "The treatment model is a single classifier, {name}. Its probabilities may be too extreme, "
    "which by itself keeps the weights from adding up.",
    Advice("Wrap it in CalibratedClassifierCV, or make it a member of an ensemble."),
)
def uncalibrated_classifier(analysis: Analysis) -> Facts:
    learner = analysis.run.provenance.library.get("propensity", {})
    supports = [series.estimates.support for series in analysis.series]
    found = {r.code for own in supports for r in (*own.reason, *own.caution) if r}
    is_raw = learner.get("classifier") and learner["name"] != "CalibratedClassifierCV"
    if is_raw and "poor_overlap" in found:
        yield {"name": learner["name"]}


@check(
    "On held-out units the {model} model's squared error is {ratio:.2g} times a constant's: a "
    "learner overfits or extrapolates wildly, which can move the estimates.",
    Advice("Use fewer covariates, other learners, or more {}.", "repeats"),
)
def poor_model(analysis: Analysis) -> Facts:
    """Find the models that do far worse than a constant. Each run counts by its units."""
    errors: dict[str, Any] = {}
    for run in analysis.runs.values():
        for model, risk in run.nuisances.risks.items():
            own = run.sample.n_units * np.nan_to_num([risk.model, risk.constant])
            errors[model] = errors.get(model, 0) + own
    for model, (ours, constant) in errors.items():
        is_reported = model == "propensity" and poor_learner([*analysis.runs.values()])
        if ours > POOR_RISK * constant > 0 and not is_reported:
            yield {"model": model, "ratio": ours / constant}

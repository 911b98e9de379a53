"""The two entry points: `estimate` and `compare`."""

import inspect
import warnings
from typing import Any, Mapping, Sequence

import pandas as pd

from .results.comparison import Comparison
from .sample.build import build_panels
from .sample.roster import Roles
from .errors import CipsdidWarning, InputError, option, show
from .estimator.policies import make_policies
from .files import PathLike
from .learners.stack import make_stack
from .nuisance.checkpoint import Checkpoint
from .nuisance.crossfit import CrossFitter
from .nuisance.workers import Workers
from .results.result import Result, make_result
from .estimator.run import check_fits, fit_plan, make_plan
from .settings import Settings, make_settings


def estimate(
    frame: pd.DataFrame,
    *,
    cluster: str,
    treatment: str,
    unit: str | None = None,
    pre: str | None = None,
    post: str | None = None,
    change: str | None = None,
    outcome: str | None = None,
    time: str | None = None,
    periods: Sequence[Any] | None = None,
    covariates: Sequence[str] | str | None = None,
    categorical: Sequence[str] | str | None = None,
    missing_values: Any = None,
    treated_value: Any = None,
    event_value: Any = None,
    placebo: Any = None,
    delta: Any = None,
    alpha: Any = None,
    learners: Any = "r",
    preset: str | None = None,
    layout: str | None = None,
    peer_law: str | None = None,
    truncation: str | float | None = None,
    rare_sizes: str | None = None,
    zero_weights: str | None = None,
    missing: str = "drop-cluster",
    se_cluster: str | None = None,
    folds: int | str = 5,
    repeats: int = 1,
    seed: int = 0,
    level: float = 0.95,
    n_jobs: int = -1,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    title: str | None = None,
) -> Result:
    """Estimate the direct (DATT), spillover (SATT) and total (TATT) effects on the treated.

    Args:
        frame: One row for each unit, or for each unit and period.
        cluster: The column of the sets within which members affect each other.
        treatment: A 0/1, true/false or yes/no column.
        unit: Identifies and orders a cluster's members. Without it, row order is used.
        pre, post: The outcome before and after treatment, in wide input.
        change: The outcome's change, in place of `pre` and `post`.
        outcome, time, periods: Long input; `periods` picks two out of more.
        covariates: Columns measured before treatment. Text becomes dummies.
        treated_value, event_value: Which value counts as 1 in another binary coding of the
            treatment, or of the outcome.
        placebo: An earlier outcome column, an earlier change column, or an earlier period.
        delta, alpha: Values of the CIPS policy and of the type-B policy. With neither: 41
            log-spaced deltas from 0.5 to 2.
        learners: "r", "native", "glm", R wrapper names, a learner, or a (propensity, outcome) pair.
        preset: "paper" for the paper's settings. The next five override it one by one.
        layout: "auto", "stacked", "ordered" or "exchangeable".
        peer_law: "auto", "product" or "fitted".
        truncation: "paper", "default", or a floor for the probabilities that are divided by.
        rare_sizes: "pool" or "refuse".
        zero_weights: What an ensemble with no weight predicts: its "best" member, or "zero".
        missing: "drop-cluster", "drop-unit", "impute" or "error".
        se_cluster: A coarser column for folds, standard errors and bands.
        folds: A number of outer folds, or a column that holds them.
        repeats: How many random splits to average.
        seed: Fixes every random choice, however many workers there are.
        level: Of intervals and bands.
        n_jobs: Worker processes; -1 for one on each core, or none for GLMs, which gain nothing.
        scheduler: A Dask client, or a scheduler's address.
        checkpoint: A folder in which finished fits are kept, so that a run can resume.
        progress: Whether to show a progress bar. By default, only for slow runs.
        title: Shown on every output.

    Raises:
        InputError: Before any fitting, if the data or settings cannot be used.
        FitError: If a fit cannot be finished.
    """
    (result,) = _analyse(dict(locals()), [learners])
    for text in result.warnings:
        warnings.warn(text, CipsdidWarning, stacklevel=2)
    return result


def compare(
    frame: pd.DataFrame,
    *,
    learners: Sequence[Any] | Mapping[str, Any] = ("r", "native", "glm"),
    **options: Any,
) -> Comparison:
    """Run `estimate` with several stacks of learners on the same folds.

    `learners` is a list of what `estimate` takes, or a dict that names them. Differences are
    measured from the first. Every other argument is as in `estimate`.
    """
    arguments = inspect.signature(estimate).bind(frame, **options)
    arguments.apply_defaults()
    if not isinstance(learners, (list, tuple, Mapping)) or len(learners) < 2:
        raise InputError(
            f"{option('learners')} is {show(learners)}. Give two or more stacks to compare, "
            "such as 'r' and 'native'."
        )
    stacks = list(learners.values() if isinstance(learners, Mapping) else learners)
    results = _analyse(arguments.arguments, stacks)
    named: dict[str, Result] = {}
    for given, result in zip(learners, results):
        name = str(given) if isinstance(learners, Mapping) else result.settings["learners"]
        named[f"{name} {len(named) + 1}" if name in named else name] = result
    comparison = Comparison(named)
    for text in comparison.warnings:
        warnings.warn(text, CipsdidWarning, stacklevel=2)
    return comparison


def _analyse(given: Mapping[str, Any], learners: Sequence[Any]) -> list[Result]:
    """Check everything, and only then fit each stack."""
    settings = make_settings(**{name: given[name] for name in Settings.__dataclass_fields__})
    policies = make_policies(given["delta"], given["alpha"])
    covariates = () if given["covariates"] is None else given["covariates"]
    roles = {name: given[name] for name in Roles.__dataclass_fields__}
    roles["covariates"] = [covariates] if isinstance(covariates, str) else list(covariates)
    roles["folds"] = settings.folds if isinstance(settings.folds, str) else None
    panels = build_panels(given["frame"], Roles(**roles), settings.missing)
    plans = [make_plan(panel, settings) for panel in panels]
    checkpoint = None if given["checkpoint"] is None else Checkpoint(given["checkpoint"])
    title = str(given["title"] or "")

    with Workers(given["n_jobs"], given["scheduler"], given["progress"]) as workers:
        stacks = [make_stack(each, workers) for each in learners]
        for stack in stacks:
            check_fits(plans[0], stack)
        fitters = [CrossFitter(stack, settings, workers, checkpoint) for stack in stacks]
        runs = [[fit_plan(plan, fitter) for plan in plans] for fitter in fitters]
    return [make_result(run, policies, title, *placebo) for run, *placebo in runs]

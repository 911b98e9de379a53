"""The entry points: `estimate`, `compare`, `event_study`, `exposure_effects` and others."""

import inspect
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .effects import AT_OBSERVED
from .errors import CipsdidWarning, InputError, option, show
from .files import PathLike
from .findings.events import EventFindings
from .findings.two_periods import Findings
from .findings.violations import magnitudes, restriction_of, sensitivity_table
from .options import as_list
from .results.comparison import Comparison
from .results.event_study import EventStudy
from .results.exposure_effects import ExposureEffects
from .results.reported import Reported
from .results.result import Result
from .results.table import ResultsTable, make_table
from .robustness.given_estimates import given_case
from .settings import PAPER_EFFECTS, Exposures, confidence_level
from .storage.files import read_findings
from .workflow import Arguments, by_exposure, many_periods, two_periods

Handle = TypeVar("Handle", bound=Reported)
Names = str | Sequence[str]


def estimate(
    frame: Any,
    *,
    cluster: Names,
    treatment: str,
    unit: Names | None = None,
    pre: str | None = None,
    post: str | None = None,
    change: str | None = None,
    outcome: str | None = None,
    time: str | None = None,
    periods: Sequence[Any] | None = None,
    covariates: Names | None = None,
    categorical: Names | None = None,
    missing_values: Any = None,
    treated_value: Any = None,
    event_value: Any = None,
    placebo: Any = None,
    weights: str | None = None,
    weights_period: Any = None,
    delta: Any = None,
    alpha: Any = None,
    average: str = "clusters",
    effects: Sequence[str] = PAPER_EFFECTS,
    reference: float | None = None,
    with_peers: bool = False,
    by: str | None = None,
    observed: bool | str | None = None,
    learners: Any = "r",
    stacking: str | None = None,
    preset: str | None = None,
    layout: str | None = None,
    peer_law: str | None = None,
    truncation: str | float | None = None,
    rare_sizes: str | None = None,
    zero_weights: str | None = None,
    positions: str | None = None,
    weighting: str | None = None,
    interactions: str | None = None,
    peer_model: str | None = None,
    outcome_range: str | None = None,
    support: str | None = None,
    missing: str | None = None,
    se_cluster: Names | None = None,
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
        frame: A pandas, polars or Arrow table, or a file's path. It has one row for each unit, or
            for each unit and period.
        cluster: The column, or columns, of the sets within which members affect each other.
        treatment: A 0/1, true/false or yes/no column.
        unit: Identifies and orders a cluster's members. Without it, row order is used.
        pre, post: The outcome before and after treatment, in wide input.
        change: The outcome's change, in place of `pre` and `post`.
        outcome, time, periods: Long input; `periods` names the one before treatment and the one
            after, and is obeyed whatever their names say.
        covariates: Columns measured before treatment. Text becomes dummies.
        categorical: Covariates whose numbers stand for categories.
        missing_values: Codes or labels that mean no answer.
        treated_value, event_value: Which value counts as 1 in another binary coding of the
            treatment, or of the outcome.
        placebo: An earlier outcome column, an earlier change column, or an earlier period.
        weights: A column of survey weights.
        weights_period: In long input, the period whose weights are used; by default, the first.
        delta, alpha: Values of the CIPS policy and of the type-B policy. With neither: 41
            log-spaced deltas from 0.5 to 2.
        average: Whether "clusters" count equally, as in the paper, or "units".
        effects: Among "DATT", "SATT", "TATT" and "SATU", the spillover on the untreated.
        reference: A policy value; curves become differences from it.
        with_peers: Average only over units that have peers.
        by: A column; effects are for each of its values, and it joins the covariates.
        observed: Whether to fit the effects at the observed allocation. By default ("auto"),
            where the data do not support a curve, or take-up is dependent in large clusters.
        learners: "r", "native", "glm", R wrapper names, a learner, or a (propensity, outcome) pair.
        stacking: How an ensemble finds its weights: "full" (the default and the paper's) has inner
            folds; "short" uses the outer ones, and needs a sixth of the fits.
        preset: "paper" for the paper's settings. The settings below override it one by one.
        layout: "auto", "stacked", "ordered" or "exchangeable".
        peer_law: "auto", "product" or "fitted".
        truncation: "paper", "default", or a floor for the probabilities that are divided by.
        rare_sizes: "pool" or "refuse".
        zero_weights: What an ensemble with no weight predicts: its "best" member, or "zero".
        positions: "apart", so that each counts equally in every layout, or "pooled".
        weighting: "normalised", with small-sample standard errors, or "raw".
        interactions: What own treatment is crossed with: "auto", "all", "peers", "covariates"
            or "none".
        peer_model: Whether members' dependence can vary with "covariates", or is "plain".
        outcome_range: Whether predictions stay within the "training" outcomes, or are "free".
        support: "strict", or "basic", under which the finer support checks only warn.
        missing: "auto" (the default), "weight", "drop-cluster", "drop-unit", "impute" or "error".
        se_cluster: A coarser column for folds, standard errors and bands.
        folds: A number of outer folds, or a column that holds them. With "glm", 1 means no
            sample splitting.
        repeats: How many random splits to average.
        seed: Fixes every random choice, however many workers there are.
        level: Of intervals and bands.
        n_jobs: Worker processes; -1 for one on each core, or none for GLMs, which gain nothing.
        scheduler: A Dask client, or a scheduler's address.
        checkpoint: A folder in which finished fits are kept, so that a run can resume.
        progress: Whether to show a progress bar. By default, only for slow runs.
        title: Shown on every output.

    Returns:
        A `Result`. Print it for a summary; `tidy()` is its table of estimates, and `evaluate` gives
        other policy values and estimands with no refit.

    Raises:
        InputError: Before any fitting, if the data or settings cannot be used.
        FitError: If a fit cannot be finished.

    Example:
        >>> import cipsdid_sl as cd
        >>> result = cd.estimate(
        ...     cd.synthetic.pension().frame, cluster="household", unit="member",
        ...     treatment="pension", pre="farm_2011", post="farm_2013",
        ...     covariates=["age", "female"], delta=[0.5, 1, 2], learners="glm",
        ... )
        >>> result.tidy().query("parameter == 1")["effect"].tolist()
        ['DATT', 'SATT', 'TATT']
    """
    (findings,) = two_periods(frame, Arguments.from_keywords(locals()), [learners])
    return _warned(Result(findings))


def compare(
    frame: Any,
    *,
    learners: Sequence[Any] | Mapping[str, Any] = ("r", "native", "glm"),
    **options: Any,
) -> Comparison:
    """Run `estimate` with several stacks of learners on the same folds.

    `learners` is a list of what `estimate` takes, or a dict that names them. Differences are
    measured from the first. Every other argument is as in `estimate`.

    Returns:
        A `Comparison`, with each stack's `Result` and their paired differences.

    Example:
        >>> import cipsdid_sl as cd
        >>> from sklearn.linear_model import Ridge
        >>> sample = cd.synthetic.paper_design(300)
        >>> stacks = {"glm": "glm", "ridge": ("glm", Ridge())}
        >>> found = cd.compare(sample.frame, **sample.columns, learners=stacks, n_jobs=1)
        >>> found.differences()["stack"].unique().tolist()
        ['ridge']
    """
    arguments = inspect.signature(estimate).bind(frame, **options)
    arguments.apply_defaults()
    if not isinstance(learners, (list, tuple, Mapping)) or len(learners) < 2:
        raise InputError(
            f"{option('learners')} is {show(learners)}. Give two or more stacks to compare, "
            "such as 'r' and 'native'."
        )
    stacks = list(learners.values() if isinstance(learners, Mapping) else learners)
    named: dict[str, Result] = {}
    for given, findings in zip(
        learners, two_periods(frame, Arguments.from_keywords(arguments.arguments), stacks)
    ):
        name = str(given) if isinstance(learners, Mapping) else findings.settings["learners"]
        named[f"{name} {len(named) + 1}" if name in named else name] = Result(findings)
    return _warned(Comparison(named))


def event_study(
    frame: Any,
    *,
    cluster: Names,
    unit: Names,
    time: str,
    outcome: str,
    treatment: str | None = None,
    first_treated: str | None = None,
    periods: Sequence[Any] | None = None,
    comparison: str = "not-yet",
    horizons: Sequence[int] | int | None = None,
    anticipation: int = 0,
    base: int | str = 1,
    balanced: int | None = None,
    covariates: Names | None = None,
    categorical: Names | None = None,
    missing_values: Any = None,
    treated_value: Any = None,
    event_value: Any = None,
    weights: str | None = None,
    weights_period: Any = None,
    delta: Any = None,
    alpha: Any = None,
    effects: Sequence[str] = PAPER_EFFECTS,
    reference: float | None = None,
    with_peers: bool = False,
    by: str | None = None,
    observed: bool | str | None = None,
    learners: Any = "r",
    stacking: str | None = None,
    preset: str | None = None,
    layout: str | None = None,
    peer_law: str | None = None,
    truncation: str | float | None = None,
    zero_weights: str | None = None,
    positions: str | None = None,
    weighting: str | None = None,
    interactions: str | None = None,
    peer_model: str | None = None,
    outcome_range: str | None = None,
    support: str | None = None,
    missing: str | None = None,
    se_cluster: Names | None = None,
    folds: int | str = 5,
    repeats: int = 1,
    seed: int = 0,
    level: float = 0.95,
    n_jobs: int = -1,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    title: str | None = None,
) -> EventStudy:
    """Estimate the effects by event time, in a panel whose units start at different times.

    Every treated unit counts equally. Arguments that are not listed here are as in `estimate`.

    Args:
        frame: One row for each unit and period.
        time: The period. Event time counts its values, however far apart they are.
        treatment: A 0/1 column that switches on, and stays on.
        first_treated: In place of `treatment`: the period of first treatment, or a date in it.
            0 means never. An empty cell does too, unless there are zeros; it is then unknown.
        periods: The periods to use, from first to last. By default, all, in order of their names.
        comparison: "not-yet" compares a cohort with all who start later; "never", with the rest.
        horizons: The first and last event times; or a longer list of those wanted.
        anticipation: For how many waves before a start outcomes may already respond.
        base: How many earlier waves are averaged as the base, or "all".
        balanced: Keep only the cohorts that are seen to this event time, and no later one.
        delta, alpha: With neither, delta = 1.
        observed: Whether to add TATT and SATU at the observed allocation. By default they are
            added where the policy's effects are not supported, as in villages.

    Returns:
        An `EventStudy`. `tidy()` has the effects by event time, `overall()` their means over the
        treated periods, and `pretest()` a test of parallel trends.

    Example:
        >>> import cipsdid_sl as cd
        >>> study = cd.event_study(
        ...     cd.synthetic.staggered(400).frame, cluster="household", unit="member", time="year",
        ...     outcome="income", first_treated="first_year", horizons=2, learners="glm",
        ... )
        >>> study.tidy().query("effect == 'DATT'")["event_time"].tolist()
        [-2, 0, 1, 2]
    """
    delta = 1.0 if delta is None and alpha is None else delta
    return _warned(EventStudy(many_periods(frame, Arguments.from_keywords(locals()), learners)))


def exposure_effects(
    frame: Any,
    *,
    treatment: str,
    cluster: Names | None = None,
    unit: Names | None = None,
    pre: str | None = None,
    post: str | None = None,
    change: str | None = None,
    outcome: str | None = None,
    time: str | None = None,
    periods: Sequence[Any] | None = None,
    exposure: str | None = None,
    unexposed: Any = None,
    coordinates: Sequence[str] | None = None,
    rings_km: Sequence[float] | float | None = None,
    edges: Any = None,
    conley_km: float | None = None,
    covariates: Names | None = None,
    categorical: Names | None = None,
    missing_values: Any = None,
    treated_value: Any = None,
    event_value: Any = None,
    placebo: Any = None,
    weights: str | None = None,
    weights_period: Any = None,
    average: str | None = None,
    effects: Sequence[str] | None = None,
    by: str | None = None,
    learners: Any = "r",
    stacking: str | None = None,
    truncation: str | float | None = None,
    zero_weights: str | None = None,
    missing: str | None = None,
    se_cluster: Names | None = None,
    folds: int | str = 5,
    repeats: int = 1,
    seed: int = 0,
    level: float = 0.95,
    n_jobs: int = -1,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    title: str | None = None,
) -> ExposureEffects:
    """Estimate the effects at each level of exposure to other units' treatment.

    This serves experiments with fixed shares, large clusters, distances and networks. It is not
    Li and Matsushita's method, and has no policy. Arguments not listed here are as in `estimate`.

    Args:
        post: Without `pre`, for a randomised study, levels of the outcome are compared.
        cluster: Standard errors are clustered on it. With no other source, exposure is whether a
            unit has a treated cluster-mate.
        exposure, unexposed: A column of 2 to 10 levels, and its base level: by default the lowest.
        coordinates, rings_km: The columns of latitude and longitude, and the rings' outer edges.
            A unit's exposure is the ring in which the nearest other treated unit lies.
        edges: A table or a file whose first two columns hold linked values of `unit`. A unit's
            exposure is whether none, one or more of its neighbours are treated.
        conley_km: How far errors are dependent. Without clusters, two to four times the last ring.
        covariates: The number of a unit's neighbours or peers joins these, as it decides who can be
            exposed. An empty list adjusts for nothing at all.
        average: Whether "units" (the default) or "clusters" count equally.
        effects: Among "DATT", "SATT", "TATT" and "SATU"; by default, all.

    Returns:
        An `ExposureEffects`. `tidy()` has each effect by level and over "all", and `contrast` the
        differences between two levels.

    Example:
        >>> import cipsdid_sl as cd
        >>> sample = cd.synthetic.pension()
        >>> found = cd.exposure_effects(sample.frame, **sample.columns, learners="glm")
        >>> found.tidy().query("effect == 'DATT'")["exposure"].tolist()
        ['none', 'some', 'all']
    """
    given: dict[str, Any] = {**locals(), "delta": 1.0, "alpha": None, "average": average or "units"}
    given["effects"] = AT_OBSERVED if effects is None else effects
    found = by_exposure(
        frame, Arguments.from_keywords(given), Exposures.from_keywords(given), learners
    )
    return _warned(ExposureEffects(found))


def sensitivity(
    estimates: Any,
    covariance: Any,
    m: Any = None,
    restriction: str = "relative",
    event_time: int | None = 0,
    *,
    level: float = 0.95,
) -> pd.DataFrame:
    """Rambachan and Roth's intervals, for an event study from any package.

    Args:
        estimates: A pandas Series by event time, with 0 for the first treated period. All are
            relative to one base period, which is left out or is 0 with no variance.
        covariance: A DataFrame with those event times down and across.
        m: One bound or several.
        restriction: Under "relative", the gap in trends in each period after treatment is at most
            m times the largest before it. Under "smooth", it changes by at most m in each period.
        event_time: The effect in question, or None for the mean of all from 0.

    Returns:
        A row for each m, with its interval and the `breakdown` value: the least m at which the
        interval holds 0.

    Example:
        >>> import cipsdid_sl as cd
        >>> import pandas as pd
        >>> estimates = pd.Series([0.02, -0.01, 0.30], index=[-3, -2, 0])
        >>> rows = [[0.002, 0.001, 0.001], [0.001, 0.002, 0.001], [0.001, 0.001, 0.002]]
        >>> covariance = pd.DataFrame(rows, estimates.index, estimates.index)
        >>> cd.sensitivity(estimates, covariance, m=0)[["conf_low", "conf_high"]].round(2)
           conf_low  conf_high
        0      0.21       0.39
    """
    wanted, level = magnitudes(m), confidence_level("level", level)
    case = given_case(estimates, covariance, event_time, restriction_of(restriction), level)
    labels = {"event_time": np.nan if event_time is None else event_time}
    return sensitivity_table([(labels, case)], wanted).drop(columns="supported")


def table(
    results: Any,
    *,
    effects: Sequence[str] | None = None,
    adjust: str | None = None,
    stars: bool = False,
    title: str | None = None,
    label: str | None = None,
) -> ResultsTable:
    """Put several results side by side, as the columns of one table for a paper.

    Args:
        results: A dict from the columns' names to results of any kind, or to saved files. In a
            list, each is named by its outcome. A comparison has a column for each stack.
        effects: The effects to show. By default, those that the summaries lead with.
        adjust: "holm" or "bh" (Benjamini and Hochberg) adds p-values, adjusted across each row.
        stars: Whether to mark estimates whose p-values are under 0.1, 0.05 and 0.01.
        title, label: The caption, and the label by which LaTeX refers to the table.

    Returns:
        A `ResultsTable`, with `to_latex`, `to_docx`, `to_excel`, `to_markdown`, `to_html` and
        `to_frame`. An estimate that the data do not support is shown as a dash.

    Example:
        >>> import cipsdid_sl as cd
        >>> sample = cd.synthetic.pension()
        >>> result = cd.estimate(sample.frame, **sample.columns, learners="glm", delta=1)
        >>> made = cd.table({"Everyone": result, "Couples": result.evaluate(with_peers=True)})
        >>> made.to_frame().columns.tolist()
        ['(1) Everyone', '(2) Couples']
    """
    is_named = isinstance(results, Mapping)
    given = results.items() if is_named else [(None, each) for each in as_list(results)]
    named = [(name, load(r) if isinstance(r, (str, os.PathLike)) else r) for name, r in given]
    options = {"effects": effects, "adjust": adjust, "stars": stars, "title": title, "label": label}
    return make_table(named, options)


def load(path: PathLike) -> Any:
    """Open a file that `save` or `--out` wrote. It runs no code and no R.

    Returns:
        The `Result`, `EventStudy` or `ExposureEffects`, with the numbers that it was saved with.

    Example:
        >>> import tempfile
        >>> import cipsdid_sl as cd
        >>> sample = cd.synthetic.paper_design(300)
        >>> result = cd.estimate(sample.frame, **sample.columns, learners="glm")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/result.cipsdid")
        ...     cd.load(f"{folder}/result.cipsdid").tidy().equals(result.tidy())
        True
    """
    findings = read_findings(path)
    if isinstance(findings, Findings):
        return Result(findings)
    return (
        EventStudy(findings) if isinstance(findings, EventFindings) else ExposureEffects(findings)
    )


def _warned(handle: Handle) -> Handle:
    for text in handle.warnings:
        warnings.warn(text, CipsdidWarning, stacklevel=3)
    return handle

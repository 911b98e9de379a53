"""The entry points for two periods: `estimate` and `compare`."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from ...analysis.run import run
from ...errors import InputError, option, show
from ...files import PathLike
from ...settings import PAPER_EFFECTS, Names
from .design import TWO_PERIODS
from .result import Result
from .stacks.result import Comparison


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
    """Estimate what a treatment does to the treated, directly and through their cluster-mates.

    The direct (DATT), spillover (SATT) and total (TATT) effects come from a two-period
    difference-in-differences design, as curves over a policy. The method is Li and Matsushita's.

    Parameters
    ----------
    frame : DataFrame or path
        A pandas, polars or Arrow table, with a row for each unit, or for each unit and period.
    cluster : str or list of str
        The column, or columns, of the sets within which members affect each other.
    treatment : str
        A 0/1, true/false or yes/no column.
    unit : str or list of str, optional
        Identifies and orders a cluster's members. Without it, row order is used.
    pre, post, change : str, optional
        In wide input, the outcome before and after treatment; or else its change.
    outcome, time : str, optional
        In long input, the outcome and the period.
    periods : pair, optional
        The period before treatment and the one after, whatever their names say.
    covariates, categorical : list of str, optional
        Columns measured before treatment, and those of them whose numbers stand for categories.
    missing_values : list or dict, optional
        Codes or labels that mean no answer.
    treated_value, event_value : optional
        Which value counts as 1 in another binary coding of the treatment, or of the outcome.
    placebo : optional
        An earlier outcome column, an earlier change column, or an earlier period.
    weights, weights_period : optional
        A column of survey weights; and in long input, whose to use if not the first period's.
    delta, alpha : float or list of float, optional
        Factors by which a policy multiplies peers' odds of treatment, and chances of treatment that
        it gives them all. With neither: 41 deltas from 0.5 to 2.
    average : {"clusters", "units"}
        Which count equally. In the paper, clusters do.
    effects : list of str
        Among "DATT", "SATT", "TATT" and "SATU", the spillover on the untreated.
    reference : float, optional
        A policy value; curves become differences from it.
    with_peers : bool
        Whether to average only over units that have cluster-mates.
    by : str, optional
        A column; effects are for each of its values, and it joins the covariates.
    observed : bool or "auto", optional
        Whether to fit the effects at the observed allocation. By default they are fitted where the
        data do not support a curve, or take-up is dependent in large clusters.
    learners
        "r", "native", "glm", R wrapper names, a learner, or a (propensity, outcome) pair.
    stacking : {"full", "short"}, optional
        How an ensemble finds its weights. "short" has no inner folds, and a sixth of the fits.
    preset : "paper", optional
        The paper's settings. The settings below override it one by one.
    layout : {"auto", "stacked", "ordered", "exchangeable"}, optional
        How peers' covariates and treatments enter the models.
    peer_law : {"auto", "product", "fitted"}, optional
        Whether cluster-mates' treatments are taken as independent, or modelled jointly.
    truncation : "paper", "default" or float, optional
        The floor for the probabilities that are divided by.
    rare_sizes : {"pool", "refuse"}, optional
        What to do with cluster sizes that few clusters have.
    zero_weights : {"best", "zero"}, optional
        Whether an ensemble with no weight predicts by its best member, or predicts 0.
    positions : {"apart", "pooled"}, optional
        Whether each position in a cluster counts equally in every layout.
    weighting : {"normalised", "raw"}, optional
        Whether inverse probability weights are normalised, with small-sample standard errors.
    interactions : {"auto", "all", "peers", "covariates", "none"}, optional
        What own treatment is crossed with in the outcome model.
    peer_model : {"covariates", "plain"}, optional
        Whether the dependence between cluster-mates can vary with covariates.
    outcome_range : {"training", "free"}, optional
        Whether predictions stay within the outcomes that the model was fitted on.
    support : {"strict", "basic"}, optional
        Under "basic", the finer checks only warn, and mark no estimate as unsupported.
    missing : {"auto", "weight", "drop-cluster", "drop-unit", "impute", "error"}, optional
        What to do about missing values.
    se_cluster : str or list of str, optional
        A coarser column for folds, standard errors and bands.
    folds : int or str
        A number of folds, or a column that holds them. With "glm", 1 means no sample splitting.
    repeats, seed : int
        How many random splits to average, and the seed that fixes every random choice.
    level : float
        Of intervals and bands.
    n_jobs, scheduler
        Worker processes, with -1 for one on each core; or a Dask client or a scheduler's address.
    checkpoint : str or Path, optional
        A folder in which finished fits are kept, so that a run can resume.
    progress : bool, optional
        Whether to show progress. By default, only slow runs do.
    title : str, optional
        Shown on every output.

    Returns
    -------
    Result
        Print it for a summary. `tidy()` is its table of estimates.

    Raises
    ------
    InputError
        Before any fitting, if the data or settings cannot be used.
    FitError
        If a fit cannot be finished.

    Examples
    --------
    >>> import cipsdid_sl as cd
    >>> result = cd.estimate(
    ...     cd.synthetic.pension().frame, cluster="household", unit="member",
    ...     treatment="pension", pre="farm_2011", post="farm_2013",
    ...     covariates=["age", "female"], delta=[0.5, 1, 2], learners="glm",
    ... )
    >>> result.tidy().query("parameter == 1")["effect"].tolist()
    ['DATT', 'SATT', 'TATT']
    """
    (findings,) = run(TWO_PERIODS, frame, locals(), [learners])
    return Result(findings)._warned()


def compare(
    frame: Any,
    *,
    learners: Sequence[Any] | Mapping[str, Any] = ("r", "native", "glm"),
    **options: Any,
) -> Comparison:
    """Run the same two-period analysis with several sets of learners, to see how much they matter.

    Parameters
    ----------
    frame, **options
        As in `estimate`.
    learners : list or dict
        Two or more of what `estimate` takes, or a dict that names them. All get the same folds, and
        differences are measured from the first.

    Returns
    -------
    Comparison

    Examples
    --------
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
            f"{option('learners')} is {show(learners)}.",
            "Give two or more stacks to compare, such as 'r' and 'native'.",
        )
    stacks = list(learners.values() if isinstance(learners, Mapping) else learners)
    named: dict[str, Result] = {}
    for given, findings in zip(learners, run(TWO_PERIODS, frame, arguments.arguments, stacks)):
        name = str(given) if isinstance(learners, Mapping) else findings.record.settings["learners"]
        named[f"{name} {len(named) + 1}" if name in named else name] = Result(findings)
    return Comparison(named)._warned()

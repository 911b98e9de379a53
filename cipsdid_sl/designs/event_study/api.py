"""The entry point for event studies."""

from collections.abc import Sequence
from typing import Any

from ...analysis.run import run
from ...files import PathLike
from ...settings import PAPER_EFFECTS, Names
from .design import EVENT_STUDY
from .result import EventStudy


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
    """Estimate direct and spillover effects over time, where treatment starts at different dates.

    Every treated unit counts equally. Parameters that are not listed here are as in `estimate`.

    Parameters
    ----------
    frame : DataFrame or path
        One row for each unit and period.
    time : str
        The period. Event time counts its values, however far apart they are.
    treatment : str, optional
        A 0/1 column that switches on, and stays on.
    first_treated : str, optional
        In place of `treatment`: the period of first treatment, or a date in it. 0 means never. An
        empty cell does too, unless there are zeros; it is then unknown.
    periods : list, optional
        The periods to use, from first to last. By default, all, in order of their names.
    comparison : {"not-yet", "never"}
        Whether a cohort is compared with all who start later, or only with those who never do.
    horizons : int or list of int, optional
        The first and last event times; one number n for -n to n; or a longer list of those wanted.
    anticipation : int
        For how many waves before a start outcomes may already respond.
    base : int or "all"
        How many earlier waves are averaged as the base.
    balanced : int, optional
        Keep only the cohorts that are seen to this event time, and no later one.
    delta, alpha : float or list of float, optional
        With neither, delta = 1.
    observed : bool or "auto", optional
        Whether to add TATT and SATU at the observed allocation. By default they are added where the
        policy's effects are not supported, as in villages.

    Returns
    -------
    EventStudy
        `tidy()` has the effects by event time, and `overall()` their means over treated periods.

    Examples
    --------
    >>> import cipsdid_sl as cd
    >>> study = cd.event_study(
    ...     cd.synthetic.staggered(400).frame, cluster="household", unit="member", time="year",
    ...     outcome="income", first_treated="first_year", horizons=2, learners="glm",
    ... )
    >>> study.tidy().query("effect == 'DATT'")["event_time"].tolist()
    [-2, 0, 1, 2]
    """
    keywords: dict[str, Any] = {**locals(), "average": "units"}
    if delta is None and alpha is None:
        keywords["delta"] = 1.0
    (findings,) = run(EVENT_STUDY, frame, keywords, [learners])
    return EventStudy(findings)._warned()

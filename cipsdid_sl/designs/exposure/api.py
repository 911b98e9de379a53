"""The entry point for effects by exposure."""

from collections.abc import Sequence
from typing import Any

from ...analysis.run import run
from ...files import PathLike
from ...settings import Names
from .design import BY_EXPOSURE
from .options import EXPOSURE
from .result import ExposureEffects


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
    """Estimate direct and spillover effects at each level of exposure to other units' treatment.

    This serves experiments with fixed shares, large clusters, distances and networks. It is not
    Li and Matsushita's method, and has no policy. Parameters not listed here are as in `estimate`.

    Parameters
    ----------
    post : str, optional
        Without `pre`, for a randomised study, levels of the outcome are compared.
    cluster : str or list of str, optional
        Standard errors are clustered on it. With no other source, exposure is whether a unit has a
        treated cluster-mate.
    exposure, unexposed : optional
        A column of 2 to 10 levels, and its base level: by default the lowest.
    coordinates, rings_km : list, optional
        The columns of latitude and longitude, and the rings' outer edges. A unit's exposure is the
        ring in which the nearest other treated unit lies.
    edges : DataFrame or path, optional
        Its first two columns hold linked values of `unit`. A unit's exposure is whether none, one
        or more of its neighbours are treated.
    conley_km : float, optional
        How far errors are dependent. Without clusters, two to four times the last ring.
    covariates : list of str, optional
        The number of a unit's neighbours or peers joins these, as it decides who can be exposed. An
        empty list adjusts for nothing at all.
    average : {"units", "clusters"}, optional
        Which count equally; by default, units.
    effects : list of str, optional
        Among "DATT", "SATT", "TATT" and "SATU"; by default, all.

    Returns
    -------
    ExposureEffects
        `tidy()` has each effect by level and over "all".

    Examples
    --------
    >>> import cipsdid_sl as cd
    >>> sample = cd.synthetic.pension()
    >>> found = cd.exposure_effects(sample.frame, **sample.columns, learners="glm")
    >>> found.tidy().query("effect == 'DATT'")["exposure"].tolist()
    ['none', 'some', 'all']
    """
    keywords = dict(locals())
    keywords |= {name: value for name, value in EXPOSURE.defaults.items() if keywords[name] is None}
    (findings,) = run(BY_EXPOSURE, frame, keywords, [learners])
    return ExposureEffects(findings)._warned()

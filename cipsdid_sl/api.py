"""The functions that serve every kind of study: `table`, `load` and `sensitivity`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .designs import ENTRY_POINTS
from .files import PathLike
from .options import as_list
from .results.base import BaseResult
from .results.table import ResultsTable, make_table
from .robustness.cases import check_restriction, magnitudes, sensitivity_table
from .robustness.given_estimates import given_case
from .settings import confidence_level
from .storage.files import read_findings


def sensitivity(
    estimates: Any,
    covariance: Any,
    m: Any = None,
    restriction: str = "relative",
    event_time: int | None = 0,
    *,
    level: float = 0.95,
) -> pd.DataFrame:
    """Give intervals that allow for violations of parallel trends, for any package's event study.

    The method is Rambachan and Roth's.

    Parameters
    ----------
    estimates : pandas.Series
        By event time, with 0 for the first treated period. All are relative to one base period,
        which is left out or is 0 with no variance.
    covariance : pandas.DataFrame
        With those event times down and across.
    m, restriction
        As in `EventStudy.sensitivity`.
    event_time : int or None
        The effect in question, or None for the mean of all from 0.
    level : float
        Of the intervals.

    Returns
    -------
    pandas.DataFrame
        A row for each m, with its interval and the `breakdown` value: the least m at which the
        interval holds 0.

    Examples
    --------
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
    case = given_case(estimates, covariance, event_time, check_restriction(restriction), level)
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

    Parameters
    ----------
    results : dict or list
        Results of any kind, or saved files. A dict names the columns; in a list, each is named by
        its outcome. A comparison has a column for each stack.
    effects : list of str, optional
        The effects to show. By default, those that the summaries lead with.
    adjust : {"holm", "bh"}, optional
        Adds p-values, adjusted across each row by Holm's method or by Benjamini and Hochberg's.
    stars : bool
        Whether to mark estimates whose p-values are under 0.1, 0.05 and 0.01.
    title, label : str, optional
        The caption, and the label by which LaTeX refers to the table.

    Returns
    -------
    ResultsTable
        An estimate that the data do not support is shown as a dash.

    Examples
    --------
    >>> import cipsdid_sl as cd
    >>> sample = cd.synthetic.pension()
    >>> result = cd.estimate(sample.frame, **sample.columns, learners="glm", delta=1)
    >>> made = cd.table({"Everyone": result, "Couples": result.evaluate(with_peers=True)})
    >>> made.to_frame().columns.tolist()
    ['(1) Everyone', '(2) Couples']
    """
    is_named = isinstance(results, Mapping)
    given = results.items() if is_named else [(None, result) for result in as_list(results)]
    named = []
    for name, result in given:
        named.append((name, load(result) if isinstance(result, (str, os.PathLike)) else result))
    options = {"effects": effects, "adjust": adjust, "stars": stars, "title": title, "label": label}
    return make_table(named, options)


def load(path: PathLike) -> Any:
    """Open a saved result, without R, the data or any refitting.

    Parameters
    ----------
    path : str or Path
        A file that `save` wrote, or a folder that `--out` did. Opening it runs no code.

    Returns
    -------
    Result, EventStudy or ExposureEffects
        With the numbers that it was saved with.

    Examples
    --------
    >>> import tempfile
    >>> import cipsdid_sl as cd
    >>> sample = cd.synthetic.paper_design(300)
    >>> result = cd.estimate(sample.frame, **sample.columns, learners="glm")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/result.cipsdid")
    ...     cd.load(f"{folder}/result.cipsdid").tidy().equals(result.tidy())
    True
    """
    classes = (entry.result_class() for entry in ENTRY_POINTS)
    kinds = {kind._design.name: kind for kind in classes if issubclass(kind, BaseResult)}
    findings = read_findings(path, {name: kind._design for name, kind in kinds.items()})
    return kinds[findings.design.name](findings)

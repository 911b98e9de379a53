"""An event study's further tables: of its cells, and of its effects by cohort and by period."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.analysis import Analysis
from ...analysis.estimation import estimate_cell, pool
from ...analysis.series import WITHOUT_BAND, effect_labels
from ...analysis.tables import stack_rows, tidy
from ...arrays import Array
from ...estimator.families import Family
from ...estimator.reasons import as_words
from ...threads import map_on_threads
from .cells import EventCell
from .poolings import by_calendar, by_event_time, families


def _cell_rows(
    analysis: Analysis, family: Family, subgroup: Any, cell: EventCell
) -> list[dict[str, Any]]:
    among, size = analysis.subgroups[subgroup], len(family.values)
    found = {} if cell.problem else estimate_cell(analysis, family, cell, among)
    rows, counts = [], cell.counts(among)
    censored = counts.pop("censored")  # it goes last, so that the other columns keep their places
    for effect in family.effects:
        numbers: Array = np.full((len(WITHOUT_BAND), size), np.nan)
        reason: Array = np.full(size, cell.problem)
        if own := found.get(effect):
            numbers = np.array([own.estimate, own.std_error, *own.interval(), own.p_value])
            reason = as_words(own.support.reason)
        row = {"policy": family.name, "parameter": family.values, **effect_labels(effect, subgroup)}
        row |= {**counts, "fitted": not cell.problem, **dict(zip(WITHOUT_BAND, numbers + 0.0))}
        rows.append(row | {"supported": reason == "", "reason": reason, "censored": censored})
    return rows


def cells(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for family, own in families(analysis):
        for subgroup in analysis.subgroups:
            work = partial(_cell_rows, analysis, family, subgroup)
            for part in map_on_threads(work, own, analysis.sample.n_units):
                rows += part
    return stack_rows(rows)


def pooled(analysis: Analysis, by: str) -> pd.DataFrame:
    over_time = (by_event_time(analysis, *own) for own in families(analysis))
    poolings = [by_calendar(own, by) for own in over_time if own.cells]
    return tidy([series for pooling in poolings for series in pool(analysis, pooling)])


def at_observed(table: pd.DataFrame) -> pd.DataFrame:
    """Name the cells' groups as what they are there: SATU's targets are untreated."""
    renamed = table.rename(columns={"treated": "targets", "untreated": "comparisons"})
    return renamed.drop(columns="censored", errors="ignore")

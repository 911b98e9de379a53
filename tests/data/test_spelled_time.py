"""However its periods and starts are written, a panel gives the same sample, or a question."""

import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cipsdid_sl as cd
from cipsdid_sl.conventions import ALL_CORRECTIONS
from cipsdid_sl.data.changes import build_samples
from cipsdid_sl.data.columns.column import Column
from cipsdid_sl.data.roles import Roles
from cipsdid_sl.data.time.periods import Periods
from cipsdid_sl.designs.event_study.sample import build_waves

from ..reading.files import write_stata
from ..samples import assert_same, study
from . import spellings

PANEL = cd.synthetic.staggered(25).frame.sample(frac=1, random_state=0).reset_index(drop=True)
YEARS = sorted(set(PANEL["year"]))
ROLES = dict(cluster="household", unit="member", time="year", outcome="income")
EXAMPLES = 120
one_of = st.sampled_from


@st.composite
def calendars(draw):
    """Six periods' names, and the names of a start in each."""
    step = draw(one_of([1, 3, 12]))
    days = spellings.first_days(draw(st.integers(1996, 2021)), draw(st.integers(1, 12)), step)
    of_span, of_day = one_of(spellings.BY_MONTHS[step]), one_of(spellings.DAYS + spellings.COUNTS)
    name_of = draw(of_span | of_day)
    names = list(map(name_of, days))
    way = draw(one_of(["alike", "alike", "a day within", "in other words"]))
    later = datetime.timedelta(draw(st.integers(0, 27)) * (way == "a day within"))
    is_day = name_of in spellings.DAYS + spellings.COUNTS
    write = name_of if is_day and draw(st.booleans()) else draw(one_of(spellings.DAYS))
    return names, names if way == "alike" else [write(day + later) for day in days]


def stored(table, **columns):
    """Each column is its values, the names in their order, and a way to store them."""
    labels = {}
    for name, (values, names, storage) in columns.items():
        column, labels[name] = storage(values, names)
        table = table.assign(**{name: column.set_axis(table.index)})
    if not any(labels.values()):
        return table
    plain = {name: table[name] for name in labels if not labels[name]}
    with tempfile.TemporaryDirectory() as folder:
        labels = {name: each for name, each in labels.items() if each}
        path = write_stata(table.drop(columns=list(plain)), Path(folder) / "a", labels, version=118)
        read = cd.read_table(path)
    for name, column in plain.items():
        read[name] = column.set_axis(read.index)
    return read


def answered(build, order):
    """The result, if need be after a question about the order. None after one about the starts."""
    try:
        try:
            return build(None)
        except cd.InputError as question:
            if "periods=" not in str(question):
                raise
        return build(order)
    except cd.InputError as question:
        assert "olumn 'first_year'" in str(question)


def waves(table, periods=None, **roles):
    roles = {"treatment": None, "first_treated": "first_year", **ROLES, **roles}
    return build_waves(
        table, Roles(**roles, periods=periods), "auto", ALL_CORRECTIONS, False
    ).digest


def two_periods(table, periods=None):
    roles = Roles(**ROLES, treatment="enrolled", periods=periods)
    return build_samples(table, roles, "auto", ALL_CORRECTIONS)[0].digest


EXPECTED = waves(PANEL)


@settings(max_examples=EXAMPLES)
@given(
    calendars() | one_of(spellings.WAVES).map(lambda names: (names, names)),
    one_of([0, "never", "Never treated"]),
    one_of(spellings.STORAGES),
    one_of(spellings.STORAGES),
)
def test_a_panel_with_starts(written, never, of_periods, of_starts):
    names, starts = written
    if len(set(map(str, names))) < 6 or any(str(name) in ("0", "00") for name in names):
        return  # the writing has lost what tells them apart
    name_of, start_of = dict(zip(YEARS, names)), {0: never, **dict(zip(YEARS, starts))}
    table = stored(
        PANEL,
        year=([name_of[year] for year in PANEL["year"]], names, of_periods),
        first_year=([start_of[year] for year in PANEL["first_year"]], starts, of_starts),
    )
    found = answered(lambda periods: waves(table, periods), names)
    has_codes = {of_periods, of_starts} & {spellings.encoded, spellings.labelled}
    assert found == EXPECTED or (found is None and (has_codes or starts != names))


@settings(max_examples=EXAMPLES)
@given(
    calendars().map(lambda written: written[0][:2]) | one_of(spellings.PAIRS),
    one_of(spellings.STORAGES),
    st.booleans(),
)
def test_two_periods(names, storage, is_group_flag):
    """With a flag that is the same in both periods, only their names can tell the order."""
    table = PANEL.query("year in (2012, 2014)").reset_index(drop=True)
    if is_group_flag:
        table = table.assign(enrolled=1 * (table["first_year"] == 2014))
    values = [names[int(year == 2014)] for year in table["year"]]
    written = stored(table, year=(values, list(names), storage))
    assert answered(lambda periods: two_periods(written, periods), names) == two_periods(table)


PLAIN = [*spellings.DAYS[:2], *spellings.DAYS[6:], *spellings.MONTHS[:8]]


@pytest.mark.parametrize("write", PLAIN)
def test_plain_dates_bring_no_question(write):
    names = dict(zip(YEARS, map(write, spellings.first_days(2019, 9, 1))))
    within = dict(zip(YEARS, (f"{day:%Y-%m}-17" for day in spellings.first_days(2019, 9, 1))))
    table = PANEL.assign(year=PANEL["year"].map(names))
    for starts in (names, within):
        assert waves(table.assign(first_year=PANEL["first_year"].map(starts))) == EXPECTED


@pytest.mark.parametrize("first", [-3, 0, 1, 80, 1990])
def test_counting_brings_no_question(first):
    for count in (*range(2, 15), 24, 52, 99, 100, 101):
        periods = Periods.from_column(Column("wave", pd.Series(first + np.arange(count))))
        assert not periods.doubt, count


def test_the_same_sample_gives_the_same_estimates():
    table = cd.synthetic.staggered(150).frame
    names = dict(zip(YEARS, spellings.WAVES[9]))
    options = dict(treatment=None, first_treated="first_year", folds=2, horizons=(-2, 1))
    written = table.assign(**{name: table[name].map(names) for name in ("year", "first_year")})
    assert_same(study(written, **options), study(table, **options))
    assert np.isfinite(study(written, **options).overall()["estimate"]).all()

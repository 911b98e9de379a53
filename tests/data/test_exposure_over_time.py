"""Exposure in long input: the period that a column is read from, and people who move."""

import numpy as np
import pandas as pd
import pytest

from ..samples import (
    ARMS,
    LONG,
    RINGS,
    as_long,
    assert_same,
    by_exposure,
    kilometres,
    towns,
)

FRAME, LINKS = towns(400)
PANEL = as_long(FRAME)
IS_FIRST = PANEL["year"] == 2011
WIDE_RESULT = by_exposure(FRAME, **ARMS)


def with_arms(first, second=PANEL["arm"]):
    return PANEL.assign(arm=np.where(IS_FIRST, first, second))


@pytest.mark.parametrize(
    "table",
    [PANEL, with_arms(np.nan), with_arms(PANEL["arm"], np.nan), with_arms(0)],
    ids=["constant", "only after", "only before", "switches on"],
)
def test_a_column_of_exposure_equals_that_of_wide_input(table):
    found = by_exposure(table, **ARMS, **LONG)
    assert_same(found, WIDE_RESULT)
    assert found.warnings == WIDE_RESULT.warnings


@pytest.mark.parametrize("spell", [int, bool, lambda level: "yes" if level else "no"])
def test_units_that_were_already_exposed_are_counted(spell):
    table = with_arms(PANEL["id"] <= 30, PANEL["arm"] > 0)
    found = by_exposure(table.assign(arm=table["arm"].map(spell)), **ARMS, **LONG)
    assert_same(found, by_exposure(FRAME.assign(arm=(FRAME["arm"] > 0).map(spell)), **ARMS))
    assert "'arm' has 30 units already exposed in the first period (year 2011)" in found.warnings[0]
    assert "Exposure in 'arm' is read from year 2013, after treatment." in found.notes


@pytest.mark.parametrize("switches_on", [False, True])
def test_an_earlier_level_stands_for_a_later_one_only_if_nobodys_changes(switches_on):
    table = as_long(FRAME, group_flag=True).assign(arm=with_arms(0)["arm"])
    table = table if switches_on else table.assign(arm=PANEL["arm"])
    table = table.assign(arm=table["arm"].mask(~IS_FIRST & (table["id"] == 2)))
    levels = by_exposure(table[IS_FIRST | (table["id"] != 3)], **ARMS, **LONG).exposures()
    assert levels.tolist() == FRAME["arm"].drop([1, 2] if switches_on else []).tolist()


@pytest.mark.parametrize("kind", [int, float, str, "category", "Int64"])
def test_units_with_no_later_row_lack_a_level_that_switches_on(kind):
    table = as_long(FRAME, group_flag=True).assign(arm=with_arms(0)["arm"].astype(kind))
    found = by_exposure(table[IS_FIRST | (table["id"] > 20)], **ARMS, **LONG)
    assert found.exposures().tolist() == FRAME["arm"][20:].tolist()
    assert "'arm' (20)" in found.warnings[0]


def test_true_and_false_are_levels_as_in_a_text_file(tmp_path):
    table = FRAME.assign(arm=FRAME["arm"] > 0)
    table.to_csv(tmp_path / "towns.csv", index=False)
    found = by_exposure(table, **ARMS)
    assert found.levels["exposure"].tolist() == ["False", "True"]
    assert_same(found, by_exposure(tmp_path / "towns.csv", **ARMS), 1e-12)
    assert_same(by_exposure(table.astype({"arm": "boolean"}), **ARMS, unexposed=False), found)
    assert len(found.contrast(True, False))


MOVERS = FRAME.index[FRAME["d"] == 1][:6]
AFTER = FRAME.copy()
AFTER.loc[MOVERS, ["district", "lat", "lon"]] = FRAME.loc[
    MOVERS + 7, ["district", "lat", "lon"]
].to_numpy() + [0, 0.02, 0]
MOVING = pd.concat([PANEL[IS_FIRST], as_long(AFTER)[~IS_FIRST]])
TOUCHED = FRAME["district"].isin([*FRAME["district"][MOVERS], *AFTER["district"][MOVERS]])


def levels_by_id(table, **options):
    found = by_exposure(table, cluster="district", **LONG, **options)
    assert any("still expose others" in note for note in found.notes)
    assert not any("not in the table" in warning for warning in found.warnings)
    return found.exposures().tolist()


@pytest.mark.parametrize("missing", ["auto", "drop-unit"])
def test_those_left_out_for_a_move_expose_others_from_their_later_place(missing):
    kept = ~TOUCHED if missing == "auto" else ~FRAME.index.isin(MOVERS)
    order = FRAME[kept].index
    km = kilometres(AFTER) + np.diag(np.full(len(FRAME), np.inf))
    rings = np.digitize(km[FRAME["d"] == 1].min(axis=0), [15, 30])
    expected = np.array(["0 to 15 km", "15 to 30 km", "over 30 km"])[rings]
    assert levels_by_id(MOVING, **RINGS, missing=missing) == expected[order].tolist()

    ends = LINKS.to_numpy() - 1
    treated = np.bincount(ends.ravel(), FRAME["d"].to_numpy()[ends[:, ::-1]].ravel(), len(FRAME))
    expected = np.array(["none", "one", "more"])[treated.clip(max=2).astype(int)]
    assert levels_by_id(MOVING, edges=LINKS, missing=missing) == expected[order].tolist()


def test_a_mover_with_no_later_place_exposes_its_earlier_one():
    only_first = MOVING.assign(lat=MOVING["lat"].where(MOVING["year"] == 2011))
    unmoved = MOVING.assign(lat=PANEL["lat"], lon=PANEL["lon"])
    assert levels_by_id(only_first, **RINGS) == levels_by_id(unmoved, **RINGS)


def test_a_mover_that_is_dropped_alone_exposes_the_cluster_that_it_joined():
    peers = AFTER.groupby("district")["d"].transform("sum") - AFTER["d"]
    expected = np.where(peers.drop(MOVERS) > 0, "some", "none")
    assert levels_by_id(MOVING, missing="drop-unit") == expected.tolist()

"""Value labels, missing-value codes and categories, against the same data without them."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from .building import same, sample

IN_R = [pytest.param(kind, marks=pytest.mark.r) for kind in ("sav", "rds")]
SCALE = {1: "Poor", 2: "Fair", 3: "Good"}


@pytest.fixture
def frame(frame):
    """Values that every format stores exactly, and a scale from 1 to 3."""
    scale = {f"s{t}": 1 + (frame[f"y{t}"] > -0.5) + 1 * (frame[f"y{t}"] > 0.5) for t in "01"}
    return (frame * 64).round().div(64).assign(**scale)


def with_value(frame, name, value):
    return frame.assign(**{name: frame[name].mask(frame["hh"] == 5, value)})


@pytest.mark.parametrize("kind", ["dta", *IN_R])
def test_labels_in_each_format(frame, save, kind):
    clean = frame.assign(y0=1.0 * (frame["y0"] > 0), y1=1.0 * (frame["y1"] > 0), z=frame["hh"] % 3)
    coded = clean.assign(y0=2 - clean["y0"], y1=2 - clean["y1"], d=1 - clean["d"])
    coded = with_value(with_value(coded, "y1", 9), "x", -8)
    answers = {1: "Yes", 2: "No", 9: "Don't know"}
    labels = dict(y0=answers, y1=answers, x={-8: "Refused"}, d={0: "Treated", 1: "Control"})
    labels["z"] = {0: "Other", 1: "South", 2: "Other"}
    table = cd.read_table(save(coded, labels, kind))
    for options, message in [
        ({}, r"0 \('Treated'\), 1 \('Control'\).*--treated-value"),
        (dict(treated_value=0), r"""9 \("Don't know"\).*missing_values=\[9\]"""),
        (dict(treated_value=0, missing_values=9), r"-8 \('Refused'\)"),
    ]:
        with pytest.raises(cd.InputError, match=message):
            sample(table, **options)
    clean["z"] = clean["z"].map(labels["z"])
    expected = sample(with_value(clean, "y1", np.nan))
    for treated, missing in ((0, [9, -8]), ("treated", ["don’t know", "Refused"])):
        found = sample(table, treated_value=treated, missing_values=missing)
        assert same(found, expected) and found.origin.columns["treated_value"] == "0 (Treated)"


@pytest.mark.parametrize("kind", IN_R)
def test_values_that_the_file_declares_missing(frame, save, kind):
    coded = with_value(with_value(frame, "y1", 98), "x", -95)
    path = save(coded, {"y1": {98: "Refused"}}, kind, missing={"y1": [98, 99], "x": (-99, -90)})
    found = sample(path)
    assert same(found, sample(frame[frame["hh"] != 5]))
    assert sorted(found.origin.missing.values()) == [2, 2]


@pytest.mark.parametrize(
    "code,labels",
    [
        (9, {**SCALE, 9: "Vet ikke"}),
        (-1, {**SCALE, -1: "Ei tietoa"}),
        (4, {**SCALE, 4: "4. Not applicable"}),
        (0, {0: "NIU"}),
        (5555, {5555: "Bilmiyor"}),
        (7, SCALE),
        (3, {1: "Yes", 2: "No", 3: "Maybe"}),
    ],
)
def test_codes_that_are_no_quantity(frame, save, code, labels):
    path = save(with_value(frame, "s1", code), {"s0": labels, "s1": labels})
    with pytest.raises(cd.InputError, match=f"the code {code}.*--missing-values {code}"):
        sample(path, pre="s0", post="s1")


@pytest.mark.parametrize(
    "shift,labels",
    [
        (0, SCALE),
        (0, {1: "1", 2: "2.0", 3: "3"}),
        (0, {1: "Not at all", 3: "Very much", 9: "Refused"}),
        (-2, {-1: "Worse", 0: "Same", 1: "Better"}),
        (-1, {0: "No", 1: "Sometimes", 2: "Yes"}),
        (6, {7: "Good", 8: "Better", 9: "Best"}),
        (96, {99: "99 or more"}),
    ],
)
def test_scales_stay_numbers(frame, save, shift, labels):
    frame = frame.assign(y0=frame["s0"] + shift, y1=frame["s1"] + shift)
    assert same(sample(save(frame, {"y0": labels, "y1": labels})), sample(frame))


def test_labels_that_are_numbers(frame, save):
    repeated = save(frame, {"s0": {1: "1", 2: "2", 3: "3"}})
    assert same(sample(repeated, covariates=["s0"]), sample(frame, covariates=["s0"]))
    amounts = save(frame, dict.fromkeys(["s0", "s1"], {1: "1", 2: "2", 3: "10"}))
    expected = frame.assign(y0=frame["s0"].replace(3, 10), y1=frame["s1"].replace(3, 10))
    assert same(sample(amounts, pre="s0", post="s1"), sample(expected))


def test_labels_outlast_merge_and_rename(frame, save):
    labels = {"s0": SCALE, "s1": SCALE, "x": {99: "Refused"}}
    table = cd.read_table(save(with_value(frame, "x", 99), labels))
    renamed = table.rename(columns={"s0": "before", "x": "age"})
    merged = renamed.merge(pd.DataFrame({"hh": frame["hh"].unique(), "more": 1}))
    roles = dict(post="s1", covariates=["z"])
    assert same(sample(merged, pre="before", **roles), sample(frame, pre="s0", **roles))
    with pytest.raises(cd.InputError, match=r"'age' has the code 99 \('Refused'\)"):
        sample(renamed, covariates=["age"])


def test_periods_of_an_outcome_with_different_codings(frame, save):
    path = save(frame, {"s0": SCALE, "s1": {1: "Good", 2: "Fair", 3: "Poor"}})
    with pytest.raises(cd.InputError, match="'Good' has the code 3 in column 's0', but 1"):
        sample(path, pre="s0", post="s1")
    clean = frame.assign(y0=1 * (frame["y0"] > 0), y1=1 * (frame["y1"] > 0))
    before = {"y0": {1: "Yes", 2: "No"}}
    for after, labels in [
        (2 - clean["y1"], {}),
        (clean["y1"], {}),
        (1 + clean["y1"], {"y1": {1: "No", 2: "Yes"}}),
    ]:
        path = save(clean.assign(y0=2 - clean["y0"], y1=after), {**before, **labels})
        assert same(sample(path), sample(clean))


def test_a_labelled_flag_is_named_and_unused_labels_are_not(frame, save):
    labels = {"d": {0: "Refused", 1: "Enrolled"}, "s0": {3: "Don't know"}}
    found = sample(cd.read_table(save(frame, labels)))
    assert same(found, sample(frame)) and found.origin.notes == ()
    assert found.origin.columns["treated_value"] == "1 (Enrolled)"


def test_clusters_with_one_label_stay_apart(frame, save):
    labels = {"hh": {number: f"Family {number % 7}" for number in range(1, 301)}}
    assert same(sample(save(frame, labels)), sample(frame))


@pytest.mark.parametrize("value,given", [(-9, -9), (-9, ["-9.0"]), ("no idea", "No idea")])
def test_missing_values_in_a_plain_table(frame, value, given):
    coded = with_value(frame.astype({"y1": object}), "y1", value).infer_objects()
    assert same(sample(coded, missing_values=given), sample(with_value(frame, "y1", np.nan)))


def test_missing_values_spare_identifiers_unless_named(frame):
    frame = frame.assign(x=frame["x"] + 0.001, z=frame["z"] + 0.001)
    found = sample(frame, missing_values=9)
    assert same(found, sample(frame)) and "9 in 'hh' is kept" in found.origin.notes[0]
    for given in ({"HH": 9}, ["hh=9"]):
        assert same(sample(frame, missing_values=given), sample(frame[frame["hh"] != 9]))
    with pytest.raises(cd.InputError, match="missing_values.* names 'h'"):
        sample(frame, missing_values={"h": 9})


def test_categorical(frame):
    frame["area"] = frame["hh"] % 4
    words = frame.assign(area="area " + frame["area"].astype(str))
    assert same(
        sample(frame, covariates=["area"], categorical="AREA"), sample(words, covariates=["area"])
    )
    with pytest.raises(cd.InputError, match="'area', which is not a covariate"):
        sample(frame, categorical=["area"])


def test_the_limit_on_covariates(frame):
    many = pd.DataFrame({f"c{index}": frame["hh"] % 60 for index in range(34)})
    with pytest.raises(cd.InputError, match="2,006 columns.*limit is 2,000"):
        sample(frame.join(many), covariates=list(many), categorical=list(many))

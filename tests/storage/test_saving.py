import io
import json
import re
import tracemalloc
import zipfile
from itertools import product

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from ..samples import FIXTURES, RINGS, assert_same, by_exposure, households, run, study, towns


def test_a_saved_result_opens_whole(frame, tmp_path):
    frame = frame.assign(early=frame["x"] ** 2, county="é" + (frame["hh"] % 40).astype(str))
    frame.loc[0, "x"] = np.nan
    options = dict(placebo="early", se_cluster="county", repeats=2, peer_law="fitted", alpha=0.5)
    result = run(
        frame, **options, title="Synthetic", learners=cd.NativeSuperLearner(["glm", "mean"])
    )
    result.save(tmp_path / "saved")
    loaded = cd.load(tmp_path / "saved")
    assert_same(loaded, result)
    assert_same(loaded.evaluate(7).placebo, result.evaluate(7).placebo)
    pd.testing.assert_frame_equal(loaded.contrast(2, 1), result.contrast(2, 1))
    pd.testing.assert_frame_equal(loaded.diagnostics.folds, result.diagnostics.folds)
    first, second = (re.sub('base64,[^"]*', "", each.to_html()) for each in (loaded, result))
    assert first == second and repr(loaded) == repr(result)
    names = zipfile.ZipFile(tmp_path / "saved").namelist()
    assert all(name.endswith((".json", ".npy")) for name in names)


def test_format_version_1():
    loaded = cd.load(FIXTURES / "format-1.cipsdid")
    found = pd.concat([loaded.tidy(), loaded.evaluate(3).tidy()], ignore_index=True)
    expected = pd.read_csv(FIXTURES / "format-1.csv")
    # SciPy's t quantile differs between versions in its ninth digit.
    pd.testing.assert_frame_equal(found, expected, rtol=0, atol=1e-7, check_dtype=False)
    assert loaded.settings["peer_law"] == "fitted" and loaded.settings["repeats"] == 2
    assert len(loaded.placebo.contrast(2, 1)) == 3
    assert "SL.mean" in loaded.to_html() and "Synthetic" in loaded.to_latex()


def test_a_newer_format(tmp_path):
    with zipfile.ZipFile(tmp_path / "newer", "w") as archive:
        manifest = {"format": "cipsdid-sl result", "format_version": 99}
        archive.writestr("manifest.json", json.dumps(manifest))
    with pytest.raises(cd.InputError, match="version 99.*Upgrade"):
        cd.load(tmp_path / "newer")


def flip_a_number(raw):
    at = raw.index(b"result/panel/change.npy") + 400
    return raw[:at] + bytes([raw[at] ^ 1]) + raw[at + 1 :]


@pytest.mark.parametrize("damage", [lambda raw: b"", lambda raw: raw[:-900], flip_a_number])
def test_a_damaged_file(tmp_path, damage):
    (tmp_path / "damaged").write_bytes(damage((FIXTURES / "format-1.cipsdid").read_bytes()))
    with pytest.raises(cd.InputError, match="is damaged"):
        cd.load(tmp_path / "damaged")


def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "saved").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(cd.InputError, match="No space"):
        result.save(tmp_path / "saved")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def rich_result():
    """With all that format version 2 added."""
    frame = households(150).assign(early=lambda f: f["x"] ** 2, w=lambda f: 1 + f["hh"] % 3)
    frame = frame.assign(
        y1=frame["y1"].mask(frame.index % 7 == 0), z=np.where(frame["z"] > 0, "é", "b")
    )
    options = dict(weights="w", by="z", observed=True, placebo="early", peer_law="fitted", folds=2)
    return run(frame, **options, effects=["DATT", "SATU"], reference=1, title="Synthetic")


def tables_of(result):
    other = result.evaluate(3, by=None, average="units", reference=None)
    parts = [result.tidy(), result.observed, result.equality(), other.tidy(), result.sensitivity(1)]
    return pd.concat(parts, ignore_index=True)


def tables_of_study(found):
    parts = [found.tidy(), found.overall(), found.pretest(), found.cells(), found.sensitivity(1)]
    if found.observed is not None:
        parts += [found.observed, found.pooled("cohort"), found.pooled("period"), found.equality()]
    return pd.concat(parts, ignore_index=True)


def rich_study():
    panel = cd.synthetic.staggered(200).frame.assign(sex=lambda f: f["member"] % 2)
    options = dict(by="sex", observed=True, base=2, folds=2)
    return study(panel, horizons=(-2, 1), effects=["DATT", "SATU"], **options)


def rich_exposures():
    frame = towns()[0].assign(early=lambda f: f["x"] ** 2, side=lambda f: f["id"] % 2)
    return by_exposure(frame, **RINGS, by="side", placebo="early", repeats=2, title="Synthetic")


def tables_of_exposures(found):
    parts = [found.tidy(), found.contrast(15, 30), found.support(), found.equality(), found.levels]
    return pd.concat([*parts, found.placebo.tidy()], ignore_index=True)


KINDS = {
    "": (rich_result, tables_of),
    "-events": (rich_study, tables_of_study),
    "-exposure": (rich_exposures, tables_of_exposures),
}


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_opens_whole(name, tmp_path):
    make, tables = KINDS[name]
    fresh = make()
    fresh.save(tmp_path / "saved")
    loaded = cd.load(tmp_path / "saved")
    pd.testing.assert_frame_equal(tables(loaded), tables(fresh))
    assert repr(loaded) == repr(fresh) and loaded.settings == fresh.settings
    assert loaded.to_latex() == fresh.to_latex()


@pytest.mark.parametrize("version,kind", [(2, ""), (2, "-events"), *product((3, 4), KINDS)])
def test_format_versions_2_to_4(version, kind, tmp_path):
    name = f"format-{version}{kind}"
    loaded = cd.load(FIXTURES / f"{name}.cipsdid")
    loaded.save(tmp_path / "again")
    assert repr(cd.load(tmp_path / "again")) == repr(loaded)
    found = KINDS[kind][1](loaded)
    found = pd.read_csv(io.StringIO(found.to_csv(index=False)))
    expected = pd.read_csv(FIXTURES / f"{name}.csv")
    if version == 2 and kind:  # the counts by event time are new
        found.loc[found["cohort"].isna(), "treated"] = np.nan
    pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-7, atol=1e-7)


def test_a_study_in_format_version_2_knows_its_gaps():
    """That version has them only in the words of a warning."""
    counts = cd.load(FIXTURES / "format-2-gaps.cipsdid").sample
    assert (counts["dropped_units"], counts["incomplete_covariates"]) == (7, 1)


def test_format_version_1_answers_new_questions_and_saves_again(tmp_path):
    loaded = cd.load(FIXTURES / "format-1.cipsdid")
    assert loaded.settings["weighting"] == "raw" and loaded.observed is None
    assert len(loaded.evaluate(1, average="units", effects=["SATU"]).sensitivity(1)) == 1
    loaded.save(tmp_path / "again")
    again = cd.load(tmp_path / "again")
    assert_same(again, loaded)
    assert_same(again.evaluate(3), loaded.evaluate(3))


def altered(source, target, name, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for member in old.namelist():
            new.writestr(
                member, change(old.read(member)) if member.endswith(name) else old.read(member)
            )
    return target


def as_array(change):
    def rewritten(raw):
        buffer = io.BytesIO()
        np.save(buffer, change(np.load(io.BytesIO(raw))))
        return buffer.getvalue()

    return rewritten


def claiming_billions(raw):
    buffer = io.BytesIO()
    header = {"descr": "<i8", "fortran_order": False, "shape": (10**10,)}
    np.lib.format.write_array_header_1_0(buffer, header)
    return buffer.getvalue()


@pytest.mark.parametrize("version", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "name,change",
    [
        ("0-outcome.npy", as_array(lambda values: values[:-1])),
        ("0-outcome.npy", as_array(lambda values: values * np.nan)),
        ("result/panel/rows.npy", as_array(lambda values: np.zeros(5_000_000, dtype=int))),
        ("sizes.npy", as_array(lambda values: values + 10**9)),
        ("sizes.npy", claiming_billions),
        ("splits.npy", as_array(lambda values: values + 10**9)),
        ("std_error.npy", as_array(lambda values: values.astype(str))),
        ("manifest.json", lambda raw: raw.replace(b'"level": 0.95', b'"level": "high"')),
    ],
)
def test_wrong_sizes_and_shapes_are_refused_before_memory_is_taken(tmp_path, version, name, change):
    path = altered(FIXTURES / f"format-{version}.cipsdid", tmp_path / "altered", name, change)
    tracemalloc.start()
    try:
        with pytest.raises(cd.InputError, match="is damaged"):
            cd.load(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()

import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from ..samples import FIXTURES, assert_same, run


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

"""Stored work is reused only where it is the same work."""

from dataclasses import dataclass, fields

import numpy as np
import pytest

import cipsdid_sl as cd
from cipsdid_sl.settings import Settings

from ..samples import assert_same, households, run

OTHER_VALUES = {
    "truncation": ["paper", 0.2],
    "observed": [False],
    "folds": [3],
    "repeats": [2],
    "seed": [1],
    "level": [0.9],
}
CHANGES = [
    (item.name, value)
    for item in fields(Settings)
    for value in item.metadata["option"].choices or OTHER_VALUES[item.name]
    if value != item.default and value != "error"
]
BASE = dict(folds=2, peer_law="fitted", observed=True, missing="weight", delta=2)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    frame, folder = households(330, shared=0.5), tmp_path_factory.mktemp("fits")
    frame["y1"] = (frame["y0"] + (frame["y1"] > frame["y0"])).mask(frame.index % 9 == 0)
    run(frame, **BASE, checkpoint=folder)
    return frame, folder


@pytest.mark.parametrize("name,value", CHANGES)
def test_no_setting_brings_back_a_stale_fit(stored, name, value):
    frame, folder = stored
    options = {**BASE, name: value}
    reused, fresh = run(frame, **options, checkpoint=folder), run(frame, **options)
    assert_same(reused, fresh)
    assert reused.diagnostics.risks == fresh.diagnostics.risks


@dataclass
class Batch:
    key: str

    @property
    def learners(self):
        return cd.NativeSuperLearner(["glm", "mean"])

    def __call__(self):
        return np.full((1, 1, 1), float(self.key))


def test_a_batch_may_make_its_learners_anew_each_time(tmp_path):
    batches = [Batch(str(number)) for number in range(20)]
    for _ in range(2):
        found = cd.toolkit.run_batches(batches, tmp_path, n_jobs=1)
        assert [each.item() for each in found] == list(range(20))
    assert len(list(tmp_path.iterdir())) == 20

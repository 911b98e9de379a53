"""A learner's hash is the same in every process, so that its stored fits are found again."""

import os
import subprocess
import sys
import threading
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from sklearn.linear_model import Ridge

import cipsdid_sl as cd
from cipsdid_sl.learners.identity import hash_of

from ..samples import ROOT, run

CODE = """
from cipsdid_sl.learners.identity import hash_of

KINDS = {"a", "b", "c", "d", "e"}
for extra in ("f", "g"):
    print(hash_of(lambda kind: kind in KINDS or kind in {"u", "v", "w", "x", "y"}, {extra}))
"""


def test_the_order_of_a_set_does_not_enter_but_its_members_do():
    def hashes(seed):
        environment = {**os.environ, "PYTHONHASHSEED": seed}
        return subprocess.check_output([sys.executable, "-c", CODE], cwd=ROOT, env=environment)

    first = hashes("1")
    assert hashes("2") == first and len(set(first.split())) == 2


@pytest.mark.parametrize(
    "wrap", [property, cached_property, lambda function: property(len, function)]
)
def test_the_code_of_a_property_enters(wrap):
    def learner(function):
        return type("Own", (), {"penalty": wrap(function)})()

    first = hash_of(learner(lambda *given: 1))
    assert first == hash_of(learner(lambda *given: 1)) != hash_of(learner(lambda *given: 2))


def test_annotations_do_not_enter():
    namespace = {"lock": threading.Lock()}  # Python 3.14 makes such a function for every class
    annotated = type("Own", (), {"__annotate_func__": lambda format: namespace})
    assert hash_of(annotated()) == hash_of(type("Own", (), {})())


class Locking(Ridge):
    lock = threading.Lock()


@dataclass(frozen=True)
class Batch:
    learners: object
    key: str

    def __call__(self):
        return np.zeros((1, 1, 1))


def reuse_warnings(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return [warning for warning in caught if "reused" in str(warning.message)]


def test_a_learner_that_cannot_be_described_warns_once_and_is_fitted_again(frame, tmp_path, fits):
    def analyse(learner, **options):
        return reuse_warnings(lambda: run(frame, learners=learner, folds=2, **options))

    (warning,) = analyse(Locking(), checkpoint=tmp_path)
    assert issubclass(warning.category, cd.CipsdidWarning) and "Locking" in str(warning.message)
    first = len(fits)
    assert len(analyse(Locking(), checkpoint=tmp_path)) == 1 and len(fits) == 2 * first
    assert not analyse(Locking()) and not analyse(Ridge(), checkpoint=tmp_path)


def test_batches_warn_once_even_in_a_command(tmp_path):
    learner = Locking()

    def command():
        cd.toolkit.run_batches([Batch(learner, "a"), Batch(learner, "b")], tmp_path, n_jobs=1)

    assert len(reuse_warnings(lambda: cd.toolkit.guarded(command))) == 1

"""A learner's hash is the same in every process, so that its stored fits are found again."""

import os
import subprocess
import sys

from ..samples import ROOT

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

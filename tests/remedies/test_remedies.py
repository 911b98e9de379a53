"""Every remedy that a refusal offers is tried on the input that brought it."""

import ast
import re
import sys
import tempfile
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest

import cipsdid_sl as cd

from . import clusters, columns, exposure, files, given_estimates, learners, results, settings, time

KINDS = columns, clusters, time, files, settings, learners, results, given_estimates, exposure
REFUSALS = [each for kind in KINDS for each in kind.REFUSALS]
PACKAGE = Path(cd.__file__).parent
ADVICE = re.compile(
    r"(If|To|For a|Or|Add|Check|Choose|Close|Convert|Copy|Export|Fill|Give|Group|Include|Keep|Leave"
    r"|List|Look|Name|Open|Otherwise|Read|Recode|Remove|Rename|Replace|Run|Save|Say|Set|Try|Unpack"
    r"|Use|Write)\b"
)
# Words of the refusals that no input brings. Their remedies are to install something or mend the
# machine, and the tests of installation, workers and writing see that they are given.
NOT_ABOUT_INPUT = (
    *("r_bridge", "join(faults)", "doctor.py", "Dask worker", "Dask scheduler", "Dask client"),
    *(
        "needs Dask",
        "needs pyarrow",
        "--upgrade pyreadstat",
        "reading {needs}",
        "pd.__version__",
        "from a newer cipsdid-sl",
    ),
    *("there is no drive", "permission is denied", "Close any program"),
    "takes no sample_weight",  # `for_stack` has refused it already
)


@cache
def refused(index):
    """The error, and the file and line of each InputError that led to it."""
    refusal, places, original = REFUSALS[index], set(), cd.InputError.__init__

    def record(error, *arguments, **keywords):
        frame = sys._getframe(1)
        places.add((Path(frame.f_code.co_filename), frame.f_lineno))
        original(error, *arguments, **keywords)

    with tempfile.TemporaryDirectory() as folder, patch.object(cd.InputError, "__init__", record):
        with pytest.raises(cd.InputError, match=refusal.says) as caught:
            refusal.attempt(Path(folder))
    return caught.value, places


def marked(index, refusal):
    return pytest.param(index, id=refusal.says, marks=[pytest.mark.r] * refusal.needs_r)


@pytest.mark.parametrize("index", [marked(*each) for each in enumerate(REFUSALS)])
def test_each_remedy_works(index, tmp_path):
    refusal, (error, _) = REFUSALS[index], refused(index)
    message = str(error)
    for remedy in error.remedies:  # so that a command can leave out advice that it cannot follow
        assert set(re.findall(r"(\w+)= \(--", remedy.text)) <= set(remedy.keywords), remedy
    for words, remedy in refusal.remedies.items():
        assert words in message
        refusal.attempt(tmp_path, remedy)

    # Where the remedy depends on the cause, another case has the same message and the other cause.
    alike = [each for each in REFUSALS if re.search(each.says, message)]
    tried = {words for each in alike for words in each.remedies}
    for sentence in filter(ADVICE.match, re.split(r"(?<=[.?]) (?=[A-Z])", message)[1:]):
        choices = len(re.split(r"[,;] or |; if ", sentence))
        assert sum(words in sentence for words in tried) >= choices, f"Untried: {sentence}"


@pytest.mark.r
def test_every_refusal_in_the_code_has_a_case():
    reached = {place for index in range(len(REFUSALS)) for place in refused(index)[1]}
    unreached = [
        f"{path.relative_to(PACKAGE).as_posix()}: {ast.unparse(call)}"
        for path in sorted(PACKAGE.rglob("*.py"))
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "InputError"
        if not any((path, line) in reached for line in range(call.lineno, call.end_lineno + 1))
    ]
    untried = [each for each in unreached if not any(words in each for words in NOT_ABOUT_INPUT)]
    assert not untried, "\n".join(untried)

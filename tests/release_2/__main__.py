import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from .. import recorded
from .analyses import LASTING, PROVISIONAL


def first_tables(analysis, preset):
    with TemporaryDirectory() as folder:
        return next(analysis(Path(folder), preset))


for name, cases in {"lasting": LASTING, "provisional": PROVISIONAL}.items():
    tables = {case: first_tables(*how) for case, how in cases.items()}
    recorded.write(Path(sys.argv[1], f"release-2-{name}.json"), tables)

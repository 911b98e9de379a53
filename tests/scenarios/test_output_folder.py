"""`--out` never replaces a user's data, whichever command writes to it."""

import pytest

from cipsdid_sl.designs import ENTRY_POINTS

from .analyses import WIDE
from .survey import YEARS, as_long, links_between

COLUMNS = "--cluster household --unit person --treatment treated --outcome y --time year".split()
QUICK = "--folds 2 --n-jobs 1 --learners glm".split()


@pytest.mark.parametrize("entry", ENTRY_POINTS, ids=lambda entry: entry.command)
def test_no_file_that_is_written_can_replace_the_data(entry, cli, tmp_path):
    data, out = tmp_path / "data.csv", tmp_path / "out"
    as_long(WIDE, YEARS).to_csv(data, index=False)
    options = [*COLUMNS, "--by", "urban", "--out", out, *QUICK]
    options += ["glm"] if entry.several_stacks else []
    options += [] if "placebo" in entry.lacks else ["--placebo", 2009]
    assert cli(entry.command, data, *options).code == 0
    tables = list(out.glob("*.csv"))
    assert len(tables) >= 5
    for path in tables:
        path.write_bytes(data.read_bytes())
        done = cli(entry.command, path, *options)
        assert done.code == 2 and "overwrite the data file" in done.err, path.name
        assert path.read_bytes() == data.read_bytes()


def test_nor_a_file_of_links(cli, tmp_path, no_fitting):
    as_long(WIDE).to_csv(data := tmp_path / "data.csv", index=False)
    links_between(WIDE).to_csv(links := tmp_path / "contrasts.csv", index=False)
    done = cli("exposure", data, *COLUMNS, *QUICK, "--edges", links, "--out", tmp_path)
    assert done.code == 2 and "overwrite the data file" in done.err

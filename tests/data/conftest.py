import pytest

from ..reading.files import write_rds, write_spss, write_stata

WRITERS = {"dta": write_stata, "sav": write_spss, "rds": write_rds}


@pytest.fixture
def save(tmp_path):
    """Write a table with value labels."""

    def call(frame, labels, kind="dta", **options):
        return WRITERS[kind](frame, tmp_path / f"data.{kind}", labels, **options)

    return call

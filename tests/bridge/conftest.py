import pytest

import cipsdid_sl as cd


@pytest.fixture
def wrappers(tmp_path):
    """A stack with a source file of its own."""

    def stack(code, *library, **options):
        (tmp_path / "wrappers.R").write_text(code, encoding="utf-8")
        return cd.RSuperLearner(library, source=tmp_path / "wrappers.R", **options)

    return stack

import pytest


@pytest.fixture(autouse=True)
def as_in_a_worker(monkeypatch):
    """Without this, scikit-learn counts physical cores, and warns on a machine that hides them."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

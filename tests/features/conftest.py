import pytest


@pytest.fixture(autouse=True)
def usual_precision(monkeypatch):
    monkeypatch.delenv("CRIBLESS_PRECISION", raising=False)

import pytest


@pytest.fixture
def undiagnosed(monkeypatch):
    """A failed audit looks for no cause, which is slow."""
    monkeypatch.setattr("certify.commands.audit.diagnose.causes.add_diagnosis", lambda *given: None)

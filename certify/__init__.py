"""Re-run fixed-point and splitting algorithms rigorously, and check their theorems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from certify.commands.audit import audit
    from certify.commands.check import check, run
    from certify.commands.errata import errata
    from certify.commands.explain import explain
    from certify.commands.fixtures import fixtures
    from certify.commands.prove import prove
    from certify.commands.verify import verify
    from certify.engine.problem import Problem
    from certify.engine.report import ClaimResult, Report
    from certify.engine.running import Run
    from certify.errors import BadInput
    from certify.formats.problems import load
    from certify.formats.writing import save

__all__ = [
    "BadInput",
    "ClaimResult",
    "Problem",
    "Report",
    "Run",
    "audit",
    "check",
    "errata",
    "explain",
    "fixtures",
    "load",
    "prove",
    "run",
    "save",
    "verify",
]

# Each job is imported when it is first used, so that the command starts quickly.
_HOMES = {
    "BadInput": "errors",
    "ClaimResult": "engine.report",
    "Problem": "engine.problem",
    "Report": "engine.report",
    "Run": "engine.running",
    "audit": "commands.audit",
    "check": "commands.check",
    "errata": "commands.errata",
    "explain": "commands.explain",
    "fixtures": "commands.fixtures",
    "load": "formats.problems",
    "prove": "commands.prove",
    "run": "commands.check",
    "save": "formats.writing",
    "verify": "commands.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'certify' has no attribute {name!r}")
    return getattr(import_module(f"certify.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

"""Re-run fixed-point and splitting algorithms rigorously, and check their theorems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from certify.auditor import audit
    from certify.engine.problem import Problem
    from certify.engine.report import ClaimResult, Report
    from certify.engine.running import Run
    from certify.errors import BadInput
    from certify.formats.problems import load
    from certify.generator import fixtures
    from certify.jobs import check, run
    from certify.misprints import errata
    from certify.prover import prove
    from certify.teaching import explain
    from certify.verifier import verify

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
    "verify",
]

# Each job is imported when it is first used, so that the command starts quickly.
_HOMES = {
    "BadInput": "errors",
    "ClaimResult": "engine.report",
    "Problem": "engine.problem",
    "Report": "engine.report",
    "Run": "engine.running",
    "audit": "auditor",
    "check": "jobs",
    "errata": "misprints",
    "explain": "teaching",
    "fixtures": "generator",
    "load": "formats.problems",
    "prove": "prover",
    "run": "jobs",
    "verify": "verifier",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'certify' has no attribute {name!r}")
    return getattr(import_module(f"certify.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

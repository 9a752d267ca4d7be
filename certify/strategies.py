"""Hypothesis strategies for problems with a planted solution. Hypothesis must be installed."""

from collections.abc import Iterable
from typing import Any

from hypothesis import strategies

from certify.commands.fixtures.random_problems import BUILDERS, random_operator, random_problem

__all__ = ["operators", "problems"]

_SEEDS = strategies.integers(0, 2**32 - 1)


def problems(
    algorithms: str | Iterable[str] | None = None, min_size: int = 1, max_size: int = 4
) -> strategies.SearchStrategy[dict[str, Any]]:
    """Problem documents whose hypotheses hold. They shrink toward small sizes and seeds."""
    names = [algorithms] if isinstance(algorithms, str) else list(algorithms or BUILDERS)
    sizes = strategies.integers(min_size, max_size)
    return strategies.builds(random_problem, strategies.sampled_from(names), sizes, _SEEDS)


def operators(min_size: int = 1, max_size: int = 4) -> strategies.SearchStrategy[dict[str, Any]]:
    """Operator documents, each of a cutter."""
    return strategies.builds(random_operator, strategies.integers(min_size, max_size), _SEEDS)

"""Change each sign and constant in the claims' source, one at a time."""

import ast
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

from certify.symbolic.algebra import Formal, formal
from certify.symbolic.proofs import expansions

STRINGS = ((0, 1), (1,))
SWAPS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.USub: ast.UAdd}


@pytest.fixture(autouse=True)
def free_projection(monkeypatch):
    """The closed form makes long polynomials, and no identity depends on it."""
    for module in ("refimpl.haugazeau", "refimpl.kyfan"):
        monkeypatch.setattr(f"{module}.nearest_in_both", lambda *v: formal().free("nearest", *v))


def number_variables_by(monkeypatch, variables):
    """So that the slacks of two runs can be compared."""

    def arithmetic(split):
        made = Formal(split)
        made._variables = variables
        return made

    monkeypatch.setattr("certify.symbolic.proofs.Formal", arithmetic)


def slacks(found):
    return [expansion.relation.slack.value.key() for expansion in found]


def baseline(monkeypatch, algorithm, filename):
    """The lines that the unchanged check runs, its slacks and its variables."""
    lines, variables = set(), {}
    number_variables_by(monkeypatch, variables)

    def trace(frame, event, argument):
        if frame.f_code.co_filename != filename:
            return None
        lines.add(frame.f_lineno)
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        found = list(expansions(algorithm, STRINGS))
    finally:
        sys.settrace(previous)
    return lines, slacks(found), variables


def mutations(function):
    """Each node is changed while it is yielded."""
    for node in ast.walk(function):
        if isinstance(node, ast.BinOp | ast.UnaryOp) and type(node.op) in SWAPS:
            old, node.op = node.op, SWAPS[type(node.op)]()
            yield node
            node.op = old
        elif isinstance(node, ast.Constant) and type(node.value) is int:
            node.value += 1
            yield node
            node.value -= 1


@pytest.mark.parametrize(
    "paper", ["decoupling", "split", "kyfan", "haugazeau", "descent", "classical"]
)
def test_a_changed_claim_fails_its_symbolic_check(paper, monkeypatch):
    module, registry = (
        import_module(f"certify.algorithms.{paper}.claims"),
        import_module(f"certify.algorithms.{paper}.registration"),
    )
    registration = compile(Path(registry.__file__).read_bytes(), registry.__file__, "exec")
    source = Path(module.__file__).read_text(encoding="utf-8")
    tree = ast.parse(source)
    runs = [baseline(monkeypatch, algorithm, module.__file__) for algorithm in registry.ALGORITHMS]
    caught, survivors = 0, []
    for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
        for node in mutations(function):
            index = next((i for i, run in enumerate(runs) if node.lineno in run[0]), None)
            # What a claim carries between steps is tested as an induction, with the identities.
            if index is None or "c.carr" in source.splitlines()[node.lineno - 1]:
                continue
            number_variables_by(monkeypatch, dict(runs[index][2]))
            mutant, registered, original, found = ModuleType(paper), {}, runs[index][1], []
            monkeypatch.setattr(f"certify.algorithms.{paper}.claims", mutant)
            try:
                exec(compile(tree, module.__file__, "exec"), vars(mutant))
                exec(registration, registered)
                for expansion in expansions(registered["ALGORITHMS"][index], STRINGS):
                    found.append(expansion)
                    if not expansion.holds:
                        break
            except (IndexError, ValueError, TypeError):  # an index was changed, and not a number
                continue
            if not found[-1].holds:
                caught += 1
            elif slacks(found) != original:
                survivors.append((function.name, ast.unparse(node)))
    assert caught >= 15
    assert survivors == []

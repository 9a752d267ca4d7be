"""Mutation testing: `python -m tests.mutation [file ...]` prints the mutants that no test notices.

The tests run once, to learn which of them call each function. Each mutant then runs in a forked
process, with that function's code swapped, against those tests: the quickest first, and sooner
those that have killed before.
"""

import argparse
import ast
import gc
import os
import signal
import sys
import time
import tomllib
from collections import Counter, defaultdict
from itertools import takewhile
from pathlib import Path
from types import CodeType, FunctionType

import pytest
from _pytest.runner import runtestprotocol

PAPERS = ("decoupling", "split", "kyfan", "haugazeau", "descent", "classical")
ARITHMETIC = ("enclosure", "balls", "arrays", "rigorous", "exact", "krawczyk", "radicals")
ARITHMETIC += ("rationals", "sparse", "elimination")
ENGINE = ("verdict", "context", "checking", "summary", "tally", "start", "true_orbit", "orbit")
TARGETS = [
    *(f"certify/engine/{name}.py" for name in ENGINE),
    "certify/analysis/ranges.py",
    "certify/analysis/hypotheses.py",
    *(f"refimpl/{name}.py" for name in PAPERS),
    *(f"certify/arithmetic/{name}.py" for name in ARITHMETIC),
    *(f"certify/algorithms/{name}/claims.py" for name in PAPERS),
    *(f"certify/algorithms/{name}/registration.py" for name in PAPERS),
    "certify/algorithms/kyfan/hypotheses.py",
    "certify/algorithms/descent/averaging.py",
]
SUITES = [
    "tests/core",
    "refimpl",
    "tests/campaign",
    "tests/theorems/test_papers.py",
    "tests/prove/test_prove_problems.py",
]
QUICK = "not afiro and not memory and not threads and not two_hundred"
HARMLESS = Path(__file__).with_name("harmless_mutants.toml")
BUDGET = float(os.environ.get("MUTATION_SECONDS", "5"))  # of tests, for each mutant
SWAPS = {
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult,
    ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.And: ast.Or, ast.Or: ast.And, ast.USub: ast.UAdd,
}  # fmt: skip


def changes(node):
    """Each (attribute, new value) that makes a mutant of the node."""
    if type(getattr(node, "op", None)) in SWAPS:
        yield "op", SWAPS[type(node.op)]()
    if isinstance(node, ast.Compare):
        for i, op in enumerate(node.ops):
            if type(op) in SWAPS:
                yield "ops", [*node.ops[:i], SWAPS[type(op)](), *node.ops[i + 1 :]]
    if isinstance(node, ast.Constant) and type(node.value) is int:
        yield "value", node.value + 1
    if isinstance(node, ast.Name) and node.id in ("min", "max", "all", "any"):
        yield "id", {"min": "max", "max": "min", "all": "any", "any": "all"}[node.id]


def codes(code):
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes(constant)


def described(node, parents):
    """The least expression around the node that tells it from others."""
    shown = parents[node] if isinstance(node, ast.Constant | ast.Name) else node
    shown = parents[shown] if len(ast.unparse(shown)) < 8 else shown
    return ast.unparse(shown).split("\n")[0].rstrip(":")


def difference(before, after):
    """Both texts, cut down to where they differ."""
    shared = takewhile(lambda pair: pair[0] == pair[1], zip(before, after, strict=False))
    first = max(len(list(shared)) - 20, 0)
    return f"{before[first : first + 42]} → {after[first : first + 42]}"


def mutants(path):
    """Each mutant's line and name, the code objects that it replaces, and its whole module."""
    tree = ast.parse(Path(path).read_text(encoding="utf-8"))
    original = list(codes(compile(tree, path, "exec")))[1:]
    parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
    seen = Counter()
    for node in list(parents):
        for attribute, value in list(changes(node)):
            before, old = described(node, parents), getattr(node, attribute)
            setattr(node, attribute, value)
            module = compile(tree, path, "exec")
            pairs = zip(original, list(codes(module))[1:], strict=False)
            changed = {a: b for a, b in pairs if a != b and a.co_flags & 1}  # functions only
            text = difference(before, described(node, parents))
            setattr(node, attribute, old)
            if changed:
                seen[name := f"{next(iter(changed)).co_name}: {text}"] += 1
                yield node.lineno, f"{name} ({seen[name]})".removesuffix(" (1)"), changed, module


def harmless():
    """The mutants that were read and cannot make a verdict wrong, by file and name."""
    groups = tomllib.loads(HARMLESS.read_text(encoding="utf-8")).values()
    return {(path, name) for group in groups for path, names in group.items() for name in names}


class Mutation:
    def __init__(self, paths):
        self.paths = [os.path.abspath(path) for path in paths]
        self.costs, self.scores = {}, Counter()

    def pytest_runtestloop(self, session):
        callers = self.survey(session.items)
        live = [
            f
            for f in gc.get_objects()
            if type(f) is FunctionType and f.__code__.co_filename in self.paths
        ]
        gc.freeze()
        counts, excused = Counter(), harmless()
        for path in map(os.path.relpath, self.paths):
            self.scores.clear()
            for line, name, changed, module in mutants(os.path.abspath(path)):
                if (path, name) in excused:
                    counts["harmless"] += 1
                elif self.kills(callers[list(changed)[-1]] or session.items, live, changed, module):
                    counts["killed"] += 1
                else:
                    counts["survived"] += 1
                    print(f"{path}:{line}: {name}", flush=True)
            print(f"# after {path}: {dict(counts)}", flush=True)
        session.testsfailed = counts["survived"]
        return True

    def survey(self, items):
        callers = defaultdict(list)
        for item in items:
            seen, begin = {}, time.process_time()
            sys.settrace(lambda frame, *_, seen=seen: seen.update({id(frame.f_code): frame.f_code}))
            passed = passes(item)
            sys.settrace(None)
            self.costs[item] = time.process_time() - begin
            for code in seen.values() if passed else ():
                if code.co_filename in self.paths:
                    callers[code].append(item)
        return callers

    def kills(self, tests, live, changed, module):
        tests = sorted(tests, key=lambda item: self.costs[item] / (1 + 9 * self.scores[item]))
        if child := os.fork():
            code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            self.scores.update(tests[code - 1 : code] if code > 0 else ())
            return code != 0
        for function in live:
            function.__code__ = changed.get(function.__code__, function.__code__)
        if "ALGORITHMS" in module.co_names:  # a registration runs when it is imported
            register(module)
        signal.setitimer(signal.ITIMER_VIRTUAL, 3 * BUDGET + 5)  # a hang is a kill
        for place, item in enumerate(tests, start=1):
            if not passes(item):
                os._exit(min(place, 255))
            if time.process_time() > BUDGET:
                break
        os._exit(0)


def register(module):
    from certify.algorithms.registry import ALGORITHMS

    try:
        exec(module, names := {})
    except Exception:
        os._exit(255)
    ALGORITHMS.update({algorithm.name: algorithm for algorithm in names["ALGORITHMS"]})


def passes(item):
    return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=None))


def main():
    from hypothesis import Phase, settings

    import tests.conftest  # noqa: F401

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=TARGETS)
    parser.add_argument("--tests", nargs="+", default=SUITES)
    arguments = parser.parse_args()
    settings.register_profile("mutation", settings.get_profile("seeded"), phases=[Phase.generate])
    options = ["-qs", "--tb=no", "--assert=plain", "--hypothesis-profile=mutation", "-k", QUICK]
    return pytest.main([*options, *arguments.tests], plugins=[Mutation(arguments.files)])


if __name__ == "__main__":
    sys.exit(main())

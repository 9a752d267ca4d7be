"""What saved files refer to by name. `python -m tests.verify.declared` records this revision's."""

from pathlib import Path

from certify import load
from certify.algorithms.methods.quantities import quantities
from certify.algorithms.registry import every_algorithm
from certify.arithmetic.exact import Flint
from certify.engine.context import Setting
from certify.engine.report import REVISION
from certify.formats.problems import examples


def names():
    """By "algorithm kind", the names of that kind."""
    found = {}
    for name, algorithm in every_algorithm().items():
        for claim in algorithm.claims:
            found.setdefault(f"{name} {claim.role}", set()).add(claim.id)
        found[f"{name} quantity"] = set(quantities(algorithm))
    for problem in filter(lambda problem: problem.algorithm, map(load, examples())):
        with Flint() as arithmetic:
            assumed = problem.algorithm.assumes(Setting(problem, arithmetic))
            found[f"{problem.algorithm.name} hypothesis"].update(a.id for a in assumed)
    return found


def record_of(revision):
    return Path(__file__).with_name("samples") / f"revision-{revision}.txt"


def recorded(revision):
    rows = (line.split(" = ") for line in record_of(revision).read_text("utf-8").splitlines())
    return {key: set(listed.split()) for key, listed in rows}


if __name__ == "__main__":
    lines = (f"{key} = {' '.join(sorted(found))}\n" for key, found in sorted(names().items()))
    record_of(REVISION).write_text("".join(lines), "utf-8")

"""An exact answer against PEPit's float one, each as a whole process."""

import json
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.timing import process

GRADIENT = {
    "parts": {"f": {"is": "function", "convex": True, "smooth": 1}},
    "state": ["x"],
    "step": "x_next = x - grad_f(x)",
    "solution": ["grad_f(x_star) = 0"],
}
PEPIT_GRADIENT = """
from PEPit import PEP
from PEPit.functions import SmoothConvexFunction
problem = PEP()
f = problem.declare_function(SmoothConvexFunction, L=1)
star = f.stationary_point()
x = problem.set_initial_point()
problem.set_initial_condition((x - star) ** 2 <= 1)
for _ in range({steps}):
    x = x - f.gradient(x)
problem.set_performance_metric(f(x) - f(star))
assert abs(problem.solve(verbose=0) - 1 / (4 * {steps} + 2)) < 1e-3
"""
TSENG = {"algorithm": "tseng", "parameters": {"gamma": "1/2"}, "constants": {"L": 1}}
PEPIT_TSENG = """
from PEPit import PEP
from PEPit.operators import LipschitzStronglyMonotoneOperatorCheap as Lipschitz, MonotoneOperator
from PEPit.primitive_steps import proximal_step
problem = PEP()
A, B = problem.declare_function(MonotoneOperator), problem.declare_function(Lipschitz, mu=0, L=1)
star = (A + B).stationary_point()
x = problem.set_initial_point()
problem.set_initial_condition((x - star) ** 2 <= 1)
y = proximal_step(x - B.gradient(x) / 2, A, 1 / 2)[0]
after = y - (B.gradient(y) - B.gradient(x)) / 2
problem.set_performance_metric((after - star) ** 2 + 3 / 4 * (y - x) ** 2)
assert abs(problem.solve(verbose=0) - 1) < 1e-3
"""


def seconds(*arguments):
    return process([sys.executable, *arguments])[0]


def ours(theorem, *options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "theorem.json")
        path.write_text(json.dumps(theorem), encoding="utf-8")
        return seconds("-m", "certify", "prove", str(path), "--json", *options)


def measure():
    yield "prove Tseng's step", "PEPit", ours(TSENG) / seconds("-c", PEPIT_TSENG), "≤ 1"
    for steps, target in ((5, "≤ 1"), (10, "≤ 5")):
        theirs = seconds("-c", PEPIT_GRADIENT.format(steps=steps))
        for work, c in (("prove the bound", f"1/{4 * steps + 2}"), ("find the exact bound", "c")):
            claim = {"formula": f"f(x_next) - f(x_star) <= {c}*sq(x0 - x_star)", "from": steps - 1}
            claims = [claim | {"sharpest": c} if c == "c" else claim]
            time = ours({"method": GRADIENT, "claims": claims}, "--steps", str(steps))
            yield f"{work} of {steps} gradient steps", "PEPit", time / theirs, target

"""Method files that are not bundled, and shorthands for problems that use one."""

import tomllib

from tests.core.support import affine, box

GOLDEN_RATIO = '''
[method]
title = "The golden-ratio algorithm"
source = "Malitsky (2020)"
parameters = ["lambda"]
state = ["x", "xbar", "old"]
start = { xbar = "x", old = "x" }
step = """
phi = (1 + sqrt(5))/2
xbar_next = ((phi - 1)*x + xbar)/phi
x_next = prox_g(xbar_next - lambda*F(x), lambda)
old_next = x
"""
solution = ["-F(x_star) in sub_g(x_star)"]
require = ["0 < lambda*L <= (1 + sqrt(5))/4"]

[method.parts]
F = { is = "operator", monotone = true, lipschitz = "L" }
g = { is = "function", convex = true }

[[method.claims]]
id = "lyapunov"
from = 1
let = { ahead = "((phi - 1)*x_next + xbar_next)/phi" }
formula = """(1 + phi)*sq(ahead - x_star) + phi/2*sq(x_next - x)
    <= (1 + phi)*sq(xbar_next - x_star) + phi/2*sq(x - old) - phi*sq(x - xbar_next)"""
'''

GAME = affine([[0, 1], [-1, 0]], ["-1/2", "1/3"])
SQUARE = box(0, 1)


def table(text):
    return tomllib.loads(text)["method"]


def quadratic(matrix, linear=0):
    return {"type": "quadratic", "matrix": matrix, "linear": linear}


def indicator(region):
    return {"type": "indicator", "set": region}


def verdicts(report):
    return {claim.id: claim.verdict for claim in report.claims}


def failing(report):
    return {id: verdict for id, verdict in verdicts(report).items() if verdict != "proved"}

"""Each bundled method's exact orbit on its example, against the textbook loop in `fractions`."""

from decimal import Decimal, localcontext
from fractions import Fraction as F
from itertools import count, islice

import numpy as np
import pytest

import certify
from refimpl.methods import BUNDLED
from tests.core.support import affine, example

STEPS = 6


def v(*entries):
    return np.array([F(a) for a in entries], dtype=object)


def soft(x, t):
    return v(*(max(a - t, 0) + min(a + t, 0) for a in x))


def clip(x, low=0, high=1):
    bounds = np.broadcast_arrays(x, low, high)
    return v(*(min(max(a, int(lo)), int(hi)) for a, lo, hi in zip(*bounds, strict=True)))


def on_halfspace(x, a, b):
    return x if a @ x <= b else x - (a @ x - b) / (a @ a) * a


def solved(matrix, right):
    rows = [[F(a) for a in [*row, b]] for row, b in zip(matrix, right, strict=True)]
    for j, pivot in enumerate(rows):
        pivot[:] = [a / pivot[j] for a in pivot]
        for row in rows:
            if row is not pivot:
                row[:] = [a - row[j] * b for a, b in zip(row, pivot, strict=True)]
    return v(*(row[-1] for row in rows))


H, LINEAR = np.array([v(2, 1), v(1, 2)]), v(-4, "-1/2")
D, NOISY = np.array([v(-1, 1, 0), v(0, -1, 1)]), v(3, 2, -2)


def slope(x):
    return H @ x + LINEAR


def game(x):
    return v(x[1] - F(1, 2), F(1, 3) - x[0])


def turn(x):
    return v((3 * x[0] - 4 * x[1]) / 5 + 2, (4 * x[0] + 3 * x[1]) / 5)


def proximal_gradient():
    x = v(-2, 3)
    while True:
        yield {"x": x}
        x = soft(x - slope(x) / 3, F(1, 3))


def backtracking():
    x, t = v(-2, 3), F(2)
    while True:
        yield {"x": x, "t": t}
        # For a quadratic, the test is that the curvature along the step is at most 1/t.
        while t * ((d := soft(x - t * slope(x), t) - x) @ H @ d) > d @ d:
            t /= 2
        x = x + d


def proximal_point():
    x = v(2, 1)
    while True:
        yield {"x": x}
        x = solved([[1, 1], [-1, 1]], x - game(v(0, 0)))


def tseng():
    x = v(1, 1)
    while True:
        yield {"x": x}
        y = clip(x - game(x) / 2)
        x = y + (game(x) - game(y)) / 2


def forward_reflected_backward():
    x, old = v(1, 1), v(1, 1)
    while True:
        yield {"x": x, "old": old}
        x, old = clip(x - F(4, 5) * game(x) + F(2, 5) * game(old)), x


def popov():
    x, y = v(1, 1), v(1, 1)
    while True:
        yield {"x": x, "y": y}
        y = clip(x - game(y) / 4)
        x = clip(x - game(y) / 4)


def subgradient_extragradient():
    x = v(2, -1)
    while True:
        yield {"x": x}
        y = clip(u := x - game(x) / 2)
        x = on_halfspace(x - game(y) / 2, u - y, (u - y) @ y)


def halpern():
    x = v(3, 0)
    for k in count():
        yield {"x": x}
        x = (v(3, 0) + (k + 1) * turn(x)) / (k + 2)


def inertial_mann():
    x, old = v(3, 0), v(3, 0)
    while True:
        yield {"x": x, "old": old}
        w = (5 * x - old) / 4
        x, old = (w + turn(w)) / 2, x


def admm():
    z, u = v(1, -1), v(0, 0)
    while True:
        yield {"z": z, "u": u}
        x = solved(np.eye(3, dtype=int).tolist() + 2 * D.T @ D, NOISY + 2 * D.T @ (z - u))
        z = soft(D @ x + u, F(1, 2))
        u = u + D @ x - z


def linearized_admm():
    x, z, u = v(0, 1, 0), v(1, -1), v(0, 0)
    while True:
        yield {"x": x, "z": z, "u": u}
        x = (4 * x - D.T @ (D @ x - z + u) + NOISY) / 5
        z = soft(D @ x + u, 1)
        u = u + D @ x - z


def pdhg():
    x, y, xbar = v(0, 1, 0), v(0, 0), v(0, 1, 0)
    while True:
        yield {"x": x, "y": y, "xbar": xbar}
        y = clip(y + D @ xbar / 2, -1, 1)
        x, old = (2 * x - D.T @ y + NOISY) / 3, x
        xbar = 2 * x - old


def condat_vu():
    x, y = v(0, 1, 0), v(0, 0)
    while True:
        yield {"x": x, "y": y}
        p = clip(x - (x - NOISY + D.T @ y) / 3, 0, 4)
        q = clip(y + D @ (2 * p - x) / 2, -1, 1)
        x, y = (x + 3 * p) / 4, (y + 3 * q) / 4


def davis_yin():
    z = v(-2, 3)
    while True:
        yield {"z": z}
        x = clip(z)
        z = z - x + soft(2 * x - z - (H @ x - v(4, "5/2")) / 2, F(1, 2))


def dykstra():
    x, p, q = v(2, 3), v(0, 0), v(0, 0)
    while True:
        yield {"x": x, "p": p, "q": q}
        y = clip(x + p)
        p = x + p - y
        x = on_halfspace(y + q, v(1, 2), 1)
        q = y + q - x


def adaptive_cq():
    x = v(0, 0)
    K = np.array([v(1, 2), v(3, -1), v(1, 1)])
    while True:
        yield {"x": x}
        r = K @ x - clip(K @ x, [2, 1, 0], [3, 2, 2])
        g = K.T @ r
        x = clip(x - (r @ r) / (g @ g) * g) if g.any() else x


def relaxed_decoupling():
    x, y = v(3, 0), v(0, 1)
    while True:
        yield {"x": x, "y": y}
        p = solved([[4, 1], [-1, 2]], 3 * x + y + v(1, 0))  # T(p) + 3(p - x) = y
        x, y = v((3 * p[0] - x[0]) / 2, 0), y - F(3, 2) * v(0, p[1])


@pytest.mark.parametrize("name", sorted({*BUNDLED} - {"fista"}))
def test_the_exact_orbit_is_the_textbook_one(name):
    due = [
        {key: list(map(str, a)) if np.ndim(a) else str(a) for key, a in state.items()}
        for state in islice(globals()[name.replace("-", "_")](), STEPS + 1)
    ]
    assert certify.run(name, STEPS, "exact").iterates == due
    assert due[1] != due[2]


def test_fistas_enclosures_hold_the_textbook_orbit():
    x = y = v(-2, 3)
    t, slop = F(1), F(1, 10**50)
    for state in certify.run("fista", STEPS, "ball", 40).iterates:
        for real, value in zip([*state["x"], *state["y"], state["t"]], [*x, *y, t], strict=True):
            low, high = map(F, [real, real] if isinstance(real, str) else real)
            assert low - slop <= value <= high + slop < low + F(1, 10**35)
        with localcontext(prec=70):
            following = F((1 + (1 + 4 * (Decimal(t.numerator) / t.denominator) ** 2).sqrt()) / 2)
        x, old = soft(y - slope(y) / 3, F(1, 3)), x
        y, t = x + (t - 1) / following * (x - old), following


def orbit(document, entry):
    return [state[entry] for state in certify.run(document, STEPS, "exact").iterates]


@pytest.mark.parametrize("entry", ["x", "y"])
def test_relaxed_decoupling_at_one_is_decoupling(entry):
    relaxed = example("relaxed-decoupling", parameters={"t": 1})
    plain = relaxed | {"algorithm": "decoupling", "parameters": {"r": 3, "e": 2}}
    assert orbit(relaxed, entry) == orbit(plain, entry) != orbit("relaxed-decoupling", entry)


def test_davis_yin_without_c_is_douglas_rachford_with_a_and_b_exchanged():
    A, B = affine([[1, 2], [-2, 0]], [1, -3]), example("davis-yin")["problem"]["A"]
    zero = affine([[0, 0], [0, 0]])
    three = example("davis-yin", problem={"A": A, "B": B, "C": zero}, parameters={"t": "3/2"})
    two = three | {"algorithm": "douglas-rachford", "start": {"x": three["start"]["z"]}}
    assert orbit(three, "z") == orbit(two | {"problem": {"A": B, "B": A}}, "x")
    assert orbit(three, "z") != orbit(two | {"problem": {"A": A, "B": B}}, "x")


def test_fista_without_momentum_is_the_proximal_gradient_method():
    document = certify.load("fista").document
    method = document["method"] | {
        "step": document["method"]["step"].replace("sqrt(1 + 4*t^2)", "1")
    }
    still = {key: value for key, value in document.items() if key != "algorithm"} | {
        "method": method
    }
    assert orbit(still, "x") == orbit("proximal-gradient", "x")


def test_inertial_mann_without_inertia_is_mann():
    inertial = example("inertial-mann", parameters={"alpha": 0})
    mann = inertial | {"algorithm": "mann", "parameters": {"t": "1/2"}}
    assert orbit(inertial, "x") == orbit(mann | {"problem": {"S": inertial["problem"]["T"]}}, "x")

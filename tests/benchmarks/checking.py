"""`check` on alternating CQ, against the same step and claims written by hand."""

import sys
from pathlib import Path

import flint
import mpmath
import numpy as np

import certify
from tests.benchmarks.timing import per_step, process

BITS = 256  # the length of the states that `check` keeps


def data(n):
    generator = np.random.default_rng(n)
    A, B = generator.integers(-9, 10, (2, n, n))
    x_star = generator.integers(-1, 2, n)
    y_star = np.ones(n, dtype=int)
    B[:, 0] += A @ x_star - B @ y_star
    bounds = [int(np.linalg.norm(M, 2) ** 2) + 1 for M in (A, B)]
    return A, B, x_star, y_star, bounds, generator.integers(-9, 10, (2, n))


def with_check(n):
    A, B, x_star, y_star, bounds, (x, y) = data(n)
    box = {"type": "box", "lower": -2, "upper": 2}
    problem = certify.load(
        {
            "algorithm": "alternating-cq",
            "problem": {"A": A, "B": B, "C": box, "Q": box},
            "parameters": {"gamma": f"1/{max(bounds) + 1}"},
            "start": {"x": x, "y": y},
            "solution": {"x": x_star, "y": y_star},
        }
    )

    def run(steps):
        assert certify.check(problem, steps).verdict == "proved"

    return run


def by_hand(n, matrix, vector, scalar, times, sq, clip, recentre):
    """The step, both cutter slacks, (⋆) and (2.3), with no ties or witnesses to take care of."""
    A, B, x_star, y_star, (lambda_A, lambda_B), start = data(n)
    A, At, B, Bt = map(matrix, (A, A.T, B, B.T))
    x_star, y_star = vector(x_star), vector(y_star)
    gamma = scalar(1) / (max(lambda_A, lambda_B) + 1)

    def run(steps):
        x, y = map(vector, start)
        for _ in range(steps):
            By = times(B, y)
            p = times(A, x) - By
            u = x - times(At, p) * gamma
            x_next = clip(u)
            s = times(A, x_next) - By
            v = y + times(Bt, s) * gamma
            y_next = clip(v)
            dx, dy, dx_next, dy_next = (
                sq(x - x_star),
                sq(y - y_star),
                sq(x_next - x_star),
                sq(y_next - y_star),
            )
            before = dx + dy - gamma * sq(times(A, x - x_star))
            after = dx_next + dy_next - gamma * sq(times(A, x_next - x_star))
            moves = sq(x_next - u), sq(y_next - v)
            gain = gamma * ((1 - gamma * lambda_A) * sq(p) + (1 - gamma * lambda_B) * sq(s))
            slacks = (
                sq(u - x_star) - moves[0] - dx_next,
                sq(v - y_star) - moves[1] - dy_next,
                before - gain - moves[0] - moves[1] - after,
                before - (1 - gamma * lambda_A) * dx - dy,
            )
            assert not any((slack < 0) is True for slack in slacks)
            x, y = recentre(x_next), recentre(y_next)

    return run


def with_mpmath(n):
    iv = mpmath.iv
    iv.prec = BITS
    convert = np.frompyfunc(lambda a: iv.mpf(int(a)), 1, 1)
    clip = np.frompyfunc(
        lambda a: iv.mpf([min(max(end, iv.mpf(-2)), iv.mpf(2)) for end in (a.a, a.b)]), 1, 1
    )
    recentre = np.frompyfunc(lambda a: a.mid, 1, 1)
    return by_hand(n, convert, convert, iv.mpf, np.matmul, lambda v: v @ v, clip, recentre)


def with_flint(n):
    flint.ctx.prec = BITS
    low, high = flint.arb(-2), flint.arb(2)
    return by_hand(
        n,
        lambda M: flint.arb_mat(M.tolist()),
        lambda v: flint.arb_mat(n, 1, v.tolist()),
        flint.arb,
        lambda M, v: M * v,
        lambda v: (v.transpose() * v)[0, 0],
        lambda v: flint.arb_mat(n, 1, [a.max(low).min(high) for a in v.entries()]),
        lambda v: v.mid(),
    )


def measure():
    for n, factor in ((20, 20), (100, 100)):
        ours = per_step(with_check(n), 300, 1_300)
        plain = per_step(with_mpmath(n), 1, 1 + 400 // n)
        yield (
            f"`check`, a step, n = {n}",
            "the same claims on `mpmath.iv`",
            ours / plain,
            f"at most {1 / factor}",
        )
    yield (
        "`check`, a step, n = 100",
        "the same claims on `arb_mat`",
        ours / per_step(with_flint(100), 10, 510),
        "at most 2",
    )
    check = [str(Path(sys.executable).with_name("fejer")), "check", "saddle", "--steps"]
    bare = process([sys.executable, "-c", "import numpy, flint"], 9)[0]
    yield (
        "`fejer check saddle --steps 50`",
        "`import numpy, flint`",
        process([*check, "50"], 9)[0] / bare,
        "at most 3",
    )
    short, long = process([*check, "5000"]), process([*check, "50000"], 1)
    yield "`check`, 50,000 steps: time", "5,000 steps", long[0] / short[0], "at most 11"
    yield "`check`, 50,000 steps: memory", "5,000 steps", long[1] / short[1], "at most 1.2"

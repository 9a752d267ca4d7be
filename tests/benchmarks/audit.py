"""`fejer audit`, as a whole process, against the plain numpy loop that made its trace."""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import process, seconds

STEPS = 200_000


def numbers(random, *shape):
    """Multiples of 1/64, which a problem file and a double both hold exactly."""
    return np.round(64 * random.standard_normal(shape)) / 64


def box(lower, upper):
    return {"type": "box", "lower": lower.tolist(), "upper": upper.tolist()}


def alternating_cq(random, n):
    A, B, z = numbers(random, n, n), numbers(random, n, n), numbers(random, n)
    B[:, 0] += A @ z - B.sum(axis=1)  # so that Az = B(1, ..., 1)
    low, high, y_low, y_high = z - 1, z + 1, np.zeros(n), np.full(n, 2.0)
    gamma = 2.0 ** np.floor(-2 * np.log2(max(np.linalg.norm(A, 2), np.linalg.norm(B, 2))))
    x0, y0 = 3 * numbers(random, n), 3 * numbers(random, n)

    def loop(trace):
        x, y = trace[0, :n], trace[0, n:] = x0, y0
        for k in range(1, len(trace)):
            By = B @ y
            x = np.clip(x - gamma * (A.T @ (A @ x - By)), low, high)
            y = np.clip(y + gamma * (B.T @ (A @ x - By)), y_low, y_high)
            trace[k, :n], trace[k, n:] = x, y

    return loop, {
        "algorithm": "alternating-cq",
        "problem": {"A": A.tolist(), "B": B.tolist(), "C": box(low, high), "Q": box(y_low, y_high)},
        "parameters": {"gamma": gamma.hex()},
        "start": {"x": x0.tolist(), "y": y0.tolist()},
        "solution": {"x": z.tolist(), "y": [1] * n},
    }


def affine_decoupling(random, n):
    skew, half, r = numbers(random, n, n), n // 2, 64
    M, z, w = skew - skew.T + np.eye(n) / 64, numbers(random, half), numbers(random, half)
    x_star, y_star, x0 = np.tile(z, 2), np.append(w, -w), np.tile(3 * numbers(random, half), 2)
    b, P = y_star - M @ x_star, np.kron(np.full((2, 2), 0.5), np.eye(half))

    def loop(trace):
        inverse = np.linalg.inv(M + r * np.eye(n))
        x, y = trace[0, :n], trace[0, n:] = x0, np.zeros(n)
        for k in range(1, len(trace)):
            x_hat = inverse @ (y + r * x - b)
            x = P @ x_hat
            y = y - r * (x_hat - x)
            trace[k, :n], trace[k, n:] = x, y

    return loop, {
        "algorithm": "decoupling",
        "problem": {
            "T": {"type": "affine", "matrix": M.tolist(), "offset": b.tolist()},
            "L": {"type": "consensus", "copies": 2},
        },
        "parameters": {"r": r, "e": 0},
        "start": {"x": x0.tolist(), "y": [0] * n},
        "solution": {"x": x_star.tolist(), "y": y_star.tolist()},
    }


def string_averaging(random, n):
    """Twelve half-spaces in three strings. All of them pass through the solution."""
    normals, z = numbers(random, 12, n), numbers(random, n)
    x0, offsets = z + normals.sum(axis=0), normals @ z
    strings, squares = np.arange(12).reshape(3, 4), (normals**2).sum(axis=1)
    legs = [[(normals[i], offsets[i], squares[i]) for i in string] for string in strings]

    def loop(trace):
        x = trace[0] = x0
        for k in range(1, len(trace)):
            total = 0
            for string in legs:
                v = x
                for a, offset, square in string:
                    v = v - max(a @ v - offset, 0) / square * a
                total = total + v
            x = trace[k] = total / len(legs)

    sets = [
        {"type": "halfspace", "normal": a.tolist(), "offset": offset}
        for a, offset in zip(normals, offsets.tolist(), strict=True)
    ]
    return loop, {
        "algorithm": "string-averaging",
        "problem": {"U": [{"type": "projection", "set": one} for one in sets]},
        "parameters": {"control": {"type": "strings", "strings": (strings + 1).tolist()}},
        "start": {"x": x0.tolist()},
        "solution": {"x": z.tolist()},
    }


def prepared(make, n, steps, folder):
    """The loop, and the command that audits its trace."""
    loop, document = make(np.random.default_rng(n), n)
    trace = np.empty((steps + 1, n * len(document["start"])))
    loop(trace)
    np.save(folder / "trace.npy", trace)
    (folder / "problem.json").write_text(json.dumps(document))
    files = [str(folder / name) for name in ("problem.json", "trace.npy")]
    return partial(loop, trace), [sys.executable, "-m", "certify", "audit", *files, "--json"]


def measure():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for n, target in ((20, 1), (100, 2)):
            for make in (alternating_cq, affine_decoupling, string_averaging):
                loop, command = prepared(make, n, STEPS, folder)
                work = f"`audit`, {make.__name__.replace('_', ' ')}, {STEPS:,} steps, n = {n}"
                # In turns, so that both sides meet the machine at its quietest.
                rounds = [(seconds(loop, 1), process(command, 1)[0]) for _ in range(3)]
                theirs, ours = map(min, zip(*rounds, strict=True))
                yield work, "the numpy loop", ours / theirs, f"at most {target}"
        few, many = (
            process(prepared(alternating_cq, 20, steps, folder)[1])
            for steps in (STEPS // 10, STEPS)
        )
        yield "`audit`, time of ten times the steps", "itself", many[0] / few[0], "at most 11"
        yield "`audit`, memory of ten times the steps", "itself", many[1] / few[1], "at most 1.2"

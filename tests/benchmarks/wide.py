"""`fejer audit` on problems of real size, against the numpy scripts that made their traces."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import process, seconds

LASSO = """
import sys, numpy as np
folder = sys.argv[1]
A, b = np.load(f"{folder}/A.npy"), np.load(f"{folder}/b.npy")
gamma = 1 / np.linalg.norm(A, 2) ** 2
trace = np.zeros((1001, A.shape[1]))
for k in range(1000):
    v = trace[k] - gamma * (A.T @ (A @ trace[k] - b))
    trace[k + 1] = np.sign(v) * np.maximum(np.abs(v) - gamma / 10, 0)
np.save(f"{folder}/trace.npy", trace)
"""

DENOISING = """
import sys, numpy as np
folder = sys.argv[1]
image = np.load(f"{folder}/image.npy")
tau = sigma = 0.35
x, xbar, y = image, image, np.zeros((2, *image.shape))
trace = np.empty((201, *image.shape))
trace[0] = x
for k in range(200):
    y[0, :-1] += sigma * (xbar[1:] - xbar[:-1])
    y[1, :, :-1] += sigma * (xbar[:, 1:] - xbar[:, :-1])
    y /= np.maximum(1, np.sqrt(y[0] ** 2 + y[1] ** 2) / 0.1)
    adjoint = -y[0] - y[1]
    adjoint[1:] += y[0, :-1]
    adjoint[:, 1:] += y[1, :, :-1]
    x_next = (x - tau * adjoint + tau * image) / (1 + tau)
    x, xbar = x_next, 2 * x_next - x
    trace[k + 1] = x
np.save(f"{folder}/trace.npy", trace)
"""


def audit_command(folder, problem, *options):
    (folder / "problem.json").write_text(json.dumps(problem))
    files = [str(folder / name) for name in ("problem.json", "trace.npy")]
    return [sys.executable, "-m", "certify", "audit", *files, *options]


def lasso_problem(matrix, gamma, n):
    return {
        "algorithm": "proximal-gradient",
        "problem": {
            "f": {"type": "least-squares", "matrix": matrix, "rhs": "b.npy"},
            "g": {"type": "l1", "weight": "1/10"},
        },
        "parameters": {"gamma": gamma},
        "start": {"x": {"shape": [n, 1], "entries": []}},
    }


def lasso(folder, rows=500, columns=1000):
    """The script, and the command that audits its trace."""
    random = np.random.default_rng(0)
    A = random.normal(size=(rows, columns)) / np.sqrt(rows)
    planted = random.normal(size=columns) * (random.random(columns) < 0.05)
    np.save(folder / "A.npy", A)
    np.save(folder / "b.npy", A @ planted + random.normal(size=rows) / 100)
    problem = lasso_problem("A.npy", 1 / np.linalg.norm(A, 2) ** 2, columns)
    return [sys.executable, "-c", LASSO, str(folder)], audit_command(folder, problem)


def denoising(folder, side=256):
    i, j = np.indices((side, side)) / side
    clean = 0.2 + 0.5 * ((i - 0.4) ** 2 + (j - 0.5) ** 2 < 0.08) + 0.3 * (j > 0.7)
    np.save(folder / "image.npy", clean + np.random.default_rng(0).normal(size=clean.shape) / 10)
    np.save(folder / "y.npy", np.zeros(2 * side * side))
    problem = {
        "algorithm": "pdhg",
        "problem": {
            "f": {"type": "least-squares", "matrix": 1, "rhs": "image.npy"},
            "g": {"type": "group-l2", "stack": 2, "weights": 0.1},
            "K": {"type": "differences", "shape": [side, side]},
        },
        "parameters": {"tau": 0.35, "sigma": 0.35},
        "start": {"x": "image.npy", "y": "y.npy"},
    }
    command = audit_command(folder, problem, "--claims", "step")
    return [sys.executable, "-c", DENOISING, str(folder)], command


def tseng(folder, n=20, steps=200_000):
    """A monotone affine operator on a box. The loop, and the command."""
    random = np.random.default_rng(0)
    skew = np.round(64 * random.normal(size=(n, n))) / 64
    M, b, x0 = skew - skew.T + np.eye(n) / 1024, random.normal(size=n), random.uniform(-1, 1, n)
    gamma, trace = 2 ** np.floor(-np.log2(np.linalg.norm(M, 2))) / 2, np.empty((steps + 1, n))

    def loop():
        x = trace[0] = x0
        for k in range(1, len(trace)):
            Bx = M @ x + b
            y = np.clip(x - gamma * Bx, -1, 1)
            x = trace[k] = y - gamma * (M @ y + b - Bx)

    loop()
    np.save(folder / "trace.npy", trace)
    problem = {
        "algorithm": "tseng",
        "problem": {
            "A": {"type": "normal-cone", "set": {"type": "box", "lower": -1, "upper": 1}},
            "B": {"type": "affine", "matrix": M.tolist(), "offset": b.tolist()},
        },
        "parameters": {"gamma": gamma},
        "start": {"x": x0.tolist()},
    }
    return loop, audit_command(folder, problem)


def sparse_lasso(folder, nonzeros, steps=50):
    """Twenty nonzeros a column, so that the unknowns grow with them."""
    from scipy import sparse

    random, n = np.random.default_rng(0), nonzeros // 20
    places = random.integers(n // 2, size=nonzeros), np.repeat(np.arange(n), 20)
    A = sparse.csr_array((random.normal(size=nonzeros) / 5, places), (n // 2, n))
    b, gamma, trace = random.normal(size=n // 2), 1 / 64, np.zeros((steps + 1, n))
    for k in range(steps):
        v = trace[k] - gamma * (A.T @ (A @ trace[k] - b))
        trace[k + 1] = np.sign(v) * np.maximum(np.abs(v) - gamma / 10, 0)
    sparse.save_npz(folder / "A.npz", A, compressed=False)
    np.save(folder / "b.npy", b)
    np.save(folder / "trace.npy", trace)
    return audit_command(folder, lasso_problem("A.npz", gamma, n), "--claims", "step")


def measure():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for make, work in (
            (lasso, "all claims, no solution given: LASSO, 500 by 1,000, 1,000 steps"),
            (denoising, "`--claims step`: denoising of a 256 by 256 image, 200 steps, only x"),
        ):
            script, command = make(folder)
            subprocess.run(script, check=True)
            rounds = [(process(script, 1)[0], process(command, 1)[0]) for _ in range(3)]
            theirs, ours = map(min, zip(*rounds, strict=True))
            yield f"`audit`, {work}", "the numpy script", ours / theirs, "at most 10"
        loop, command = tseng(folder)
        rounds = [(seconds(loop, 1), process(command, 1)[0]) for _ in range(3)]
        theirs, ours = map(min, zip(*rounds, strict=True))
        yield (
            "`audit`, `tseng`, 200,000 steps, n = 20",
            "the numpy loop",
            ours / theirs,
            "at most 1",
        )
        few, many = (process(sparse_lasso(folder, count), 1) for count in (10**6, 10**7))
        for i, what in enumerate(("time", "memory")):
            yield (
                f"`audit`, {what} of ten times the nonzeros",
                "itself",
                many[i] / few[i],
                "at most 12",
            )

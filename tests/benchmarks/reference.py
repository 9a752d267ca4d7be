"""`refimpl` in float64, against SupPy and PyProximal, a step at a time."""

from itertools import islice

import numpy as np
import pylops
import pyproximal
from suppy.feasibility import CQAlgorithm
from suppy.projections import BoxProjection, HalfspaceProjection, StringAveragedProjection

import refimpl
from refimpl import parts
from tests.benchmarks.timing import seconds

N, STEPS = 100, 2_000


def ratio(method, theirs, x0):
    """Both sides must end at the same point, or the comparison means nothing."""

    def ours():
        return next(islice(refimpl.iterate(method, x0), STEPS - 1, None)).x_next

    assert np.allclose(ours(), theirs())
    turns = [(seconds(ours, 1), seconds(theirs, 1)) for _ in range(25)]
    return min(a for a, _ in turns) / min(b for _, b in turns)


def repeated(step, x0):
    def run():
        x = x0.copy()
        for _ in range(STEPS):
            x = step(x)
        return x

    return run


def measure():
    generator = np.random.default_rng(0)
    A, (x0, b), ones = generator.normal(size=(N, N)), 9 * generator.normal(size=(2, N)), np.ones(N)
    gamma = 1 / np.linalg.norm(A, 2) ** 2

    cq = CQAlgorithm(
        A, BoxProjection(-ones, ones), BoxProjection(b - 1, b + 1), algorithmic_relaxation=gamma
    )
    method = refimpl.CQ(A, parts.Box(-ones, ones), parts.Box(b - 1, b + 1), gamma)
    yield (
        "`refimpl`, CQ, n = 100",
        "SupPy",
        ratio(method, repeated(lambda x: cq.step(x)[0], x0), x0),
        "at most 1",
    )

    normals = np.vstack([A[:10], -A[:10]])  # ten opposite pairs that do not meet, so x keeps moving
    strings = [[i + 10 * side for i in range(j, j + 2) for side in (0, 1)] for j in range(0, 10, 2)]
    averaged = StringAveragedProjection([HalfspaceProjection(a, -1.0) for a in normals], strings)
    U = [parts.Projection(parts.HalfSpace(a, -1)) for a in normals]
    method = refimpl.StringAveraging(U, parts.Strings(strings))
    yield (
        "`refimpl`, string averaging, n = 100",
        "SupPy",
        ratio(method, repeated(averaged.project, x0), x0),
        "at most 1",
    )

    smooth, l1 = pyproximal.L2(Op=pylops.MatrixMult(A), b=b), pyproximal.L1(sigma=1.0)
    method = refimpl.ForwardBackward(
        parts.Subdifferential(parts.L1Norm()), parts.Affine(A.T @ A, -A.T @ b), gamma
    )

    def proximal_gradient():
        return pyproximal.optimization.primal.ProximalGradient(
            smooth, l1, x0.copy(), tau=gamma, niter=STEPS
        )

    yield (
        "`refimpl`, forward-backward, n = 100",
        "PyProximal",
        ratio(method, proximal_gradient, x0),
        "at most 1",
    )

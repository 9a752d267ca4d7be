"""Correct float runs of planted problems, at any scale and precision."""

import json
from contextlib import suppress
from fractions import Fraction
from itertools import count, islice

import numpy as np

import certify
from certify.commands.fixtures.random_problems import random_problem
from refimpl.arithmetic import FLOAT64, Float64
from refimpl.driver import steps_from
from refimpl.errors import StepError

LENGTHS = {"offset", "lower", "upper", "rhs", "center", "radius", "total", "q", "x", "y"}
LENGTHS |= {"vector", "linear", "weight"}  # a function f becomes s²f(x/s)


def scaled(item, s, power=0):
    """The problem whose orbit is s times as large."""
    if isinstance(item, dict):
        powers = dict.fromkeys(LENGTHS, 1) | {"constant": 2}
        powers |= {"matrix": 1, "offset": 2} if item.get("type") == "max-affine" else {}
        return {key: scaled(value, s, powers.get(key, 0)) for key, value in item.items()}
    if isinstance(item, list):
        return [scaled(value, s, power) for value in item]
    return str(Fraction(str(item)) * s**power) if power and "inf" not in str(item) else item


def planted(algorithm, seed=0, scale=1, size=3):
    documents = (random_problem(algorithm, size, 1000 * seed + i) for i in count())
    scalable = (d for d in documents if not any(w in json.dumps(d) for w in ("huber", "formula")))
    return certify.load(scaled(next(scalable), Fraction(scale)))


class Float32(Float64):
    epsilon = 2.0**-23

    def number(self, value):
        return np.float32(super().number(value))

    def rational(self, value):
        return super().rational(float(value))

    def vector(self, values):
        return super().vector(values).astype(np.float32)

    def entries(self, v):
        return list(v)

    def matrix(self, rows):
        return super().matrix(rows).astype(np.float32)

    def identity(self, n):
        return np.eye(n, dtype=np.float32)


def float_run(problem, steps, single=False):
    """A row for each state. An anchored run ends early if rounding parts its cuts."""
    with Float32() if single else FLOAT64, np.errstate(all="ignore"):
        method, start = problem.started()
        rows = [np.concatenate(start)]
        with suppress(StepError):
            for record in islice(steps_from(method, start), steps):
                rows.append(np.concatenate(method.next_state(record)))
    return np.array(rows, dtype=np.float32 if single else float)
